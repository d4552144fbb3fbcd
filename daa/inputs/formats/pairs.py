"""Ragged rows of `id:level` pairs: a row for each client, with only the APs that it hears.

A first cell that is no pair names the client. Otherwise it is named by its data row, from 1.
"""

import io
import re
from collections.abc import Iterator

from common.errors import InputError
from daa.inputs.columns.cells import number
from daa.inputs.columns.identifiers import mac
from daa.inputs.entries import SignalSample
from daa.inputs.parsing.delimited import count_lines
from daa.inputs.parsing.input_file import InputFile
from daa.inputs.parsing.table import shown

KIND = "rows of id:level pairs"
IS_SCAN = False

_NEGATIVE_PAIR = re.compile(r"\w: ?[-−]\d")


def recognize(source: InputFile) -> bool:
    lines = [line for line in source.start.split("\n", 20)[:20] if _is_data(line)]
    rows = [_cells(line) for line in lines if _NEGATIVE_PAIR.search(line)]
    return 2 * sum(all(map(_pair, cells[1:] or cells)) for cells in rows) > len(lines)


def samples(source: InputFile) -> Iterator[SignalSample]:
    count_lines(source.text)
    lines = enumerate(io.TextIOWrapper(io.BytesIO(source.text), "utf-8-sig"), 1)
    for count, (row, line) in enumerate(((row, line) for row, line in lines if _is_data(line)), 1):
        cells = _cells(line)
        is_named = _pair(cells[0]) is None and (":" not in cells[0] or mac(cells[0]) is not None)
        if is_named and len(cells) == 1:
            raise InputError(f"row {row}: '{shown(cells[0])}' is not a pair such as 901:-52")
        for cell in cells[is_named:]:
            if (pair := _pair(cell)) is None:
                raise InputError(f"row {row}: '{shown(cell)}' is not a pair such as 901:-52")
            yield SignalSample(cells[0] if is_named else str(count), *pair, row=row)


def _is_data(line: str) -> bool:
    return bool(line.strip(' \t\n,;"\x1a')) and not line.lstrip().startswith(("#", "```"))


def _cells(line: str) -> list[str]:
    # With semicolons or tabs between the pairs, a comma is a decimal mark.
    separator = next((each for each in ";\t," if each in line), None)
    return [cell for part in line.split(separator) if (cell := part.strip().strip('"'))]


def _pair(cell: str) -> tuple[str, float] | None:
    ap, _, text = cell.rpartition(":")
    level = number(text, ["dbm"]) if ap.strip() and text.strip() and not mac(cell) else None
    return None if level is None else (ap, level)
