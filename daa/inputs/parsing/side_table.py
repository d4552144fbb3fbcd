"""The tables that go with a network, an inventory and a contention file, however they are saved."""

import re
from collections.abc import Collection, Iterator

from common.errors import InputError
from daa.inputs.columns.titles import is_total, key
from daa.inputs.parsing import json_text
from daa.inputs.parsing.aligned import read_aligned
from daa.inputs.parsing.delimited import read_delimited, to_utf8
from daa.inputs.parsing.table import Row, Score, Table, listed, shown
from daa.inputs.parsing.workbook import is_workbook, read_workbook

_COLOURS = re.compile(rb"\x1b\[[\d;]{0,20}[mK]")
"""What a terminal's log has around the text."""


def read_side_table(data: bytes, encoding: str | None, score: Score) -> Table:
    if is_workbook(data):
        return read_workbook(data, None, score)
    notes: list[str] = []
    text = _COLOURS.sub(b"", to_utf8(data, encoding, notes))
    if json_text.begins(text):
        table = json_text.as_table([json_text.flattened(json_text.parse(text))])
    else:
        table = read_delimited(text, "utf-8", score)
        if (table.delimiter == " " or not score(table.head)) and not _is_regular(table, score):
            table = read_aligned(text, score) or table
    table.notes[:0] = notes
    return table


def _is_regular(table: Table, score: Score) -> bool:
    """Whether every word is a cell, as is shown by each row having as many as the header."""
    if not score(table.head):
        return False
    header, titles = max(table.head, key=lambda row: score([row]))
    padded = read_aligned(table.text, score)
    is_as_good = padded is not None and score(padded.head) >= score(table.head) and b'"' not in table.text
    return not is_as_good and all(len(cells) == len(titles) for row, cells in table.head if row > header)


def rows_below(table: Table, header: Row) -> Iterator[Row]:
    """Without rules, repeats of the header and a last row of totals. Each is as wide as the header."""
    last: Row | None = None
    for rows, block in table.blocks(header[0], len(header[1])):
        for row, cells in zip(rows, block, strict=True):
            if any(map(key, cells)) and cells != header[1]:
                if last:
                    yield last
                last = row, cells
    if last and is_total(last[1][0]):
        table.notes.append(f"row {last[0]} ('{shown(last[1][0])}') is left out")
    elif last:
        yield last


def find_header(table: Table, score: Score, needs: str) -> Row:
    if not score(table.head):
        has = f"; row {table.head[0][0]} has: {listed(table.head[0][1], 6)}" if table.head else ""
        raise InputError(f"it needs a header with {needs}{has}")
    return max(table.head, key=lambda row: score([row]))


def left_out(table: Table, header: Row, used: Collection[int]) -> list[str]:
    """A note about the other columns, if there are any. Those that are used must have their values."""
    table.check_formulas(header[0], used)
    titles = [title.strip() for k, title in enumerate(header[1]) if k not in used and title.strip()]
    return [f"columns left out: {listed(titles)}"] * bool(titles)
