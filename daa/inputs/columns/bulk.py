"""Large delimited files, through pyarrow.

It reads only what is plain. At the first cell that is not, it gives up and the ordinary reader starts
again, so every message, and every rule about how a number may be written, exists once.
"""

import re
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from common.errors import InputError
from common.model.names import MAX_NAME_LENGTH
from common.model.network import Ints
from daa.inputs.columns.cells import NameIndex, NumberReader, in_own_unit
from daa.inputs.entries import Entries
from daa.inputs.parsing.table import Column, Table
from daa.limits import MAX_LINKS, check_limit

# Parsed a piece at a time, so that the file is never in memory a third time.
_PIECE_BYTES = 2**23
_PLAIN_NAME = f"^([!-~]([ -~]{{0,{MAX_NAME_LENGTH - 2}}}[!-~])?)?$"
_MISSING = ["", "NA", "N/A", "NULL", "null", "None", "-"]


class _NotPlain(Exception):
    pass


def read_in_bulk(
    table: Table, after: int, width: int, columns: Mapping[str, Column], numbers: NumberReader
) -> Entries | None:
    """The rows below row `after`, or None if the ordinary reader is needed."""
    try:
        entries = _read(table, after, width, columns, numbers.plain_mark())
    except (_NotPlain, InputError, pa.ArrowInvalid):
        return None
    finally:
        pa.default_memory_pool().release_unused()
    entries.check_names()
    check_limit(len(entries.arrays["row"]), MAX_LINKS, "rows")
    return entries


def _read(table: Table, after: int, width: int, columns: Mapping[str, Column], mark: str) -> Entries:
    text = table.text
    ends = [end.end() for end in islice(re.finditer(b"\n", text), after)]
    if not mark or table.delimiter in (" ", mark) or len(ends) < after:
        raise _NotPlain
    # Rows are numbered by their lines, which a line break inside a cell would upset.
    above = text[: ends[-1]].splitlines()
    if len(above) != after or any(line.count(b'"') % 2 for line in above):
        raise _NotPlain
    count = table.lines - after
    entries = Entries(columns=dict(columns))
    entries.arrays = {role: np.empty(count) for role in columns if role not in entries.names}
    chunks: dict[str, list[Any]] = {role: [] for role in columns if role in entries.names}
    types = {str(c.index): pa.string() if role in chunks else pa.float64() for role, c in columns.items()}
    options = (
        csv.ReadOptions(column_names=[str(k) for k in range(width)]),
        csv.ParseOptions(delimiter=table.delimiter, ignore_empty_lines=False),
        csv.ConvertOptions(
            column_types=types, include_columns=list(types), null_values=_MISSING, decimal_point=mark
        ),
    )
    done = 0
    for piece in _pieces(text, ends[-1]):
        for batch in csv.read_csv(pa.py_buffer(piece), *options).to_batches():
            if done + len(batch) > count:
                raise _NotPlain
            for role, column in columns.items():
                cells = batch.column(str(column.index))
                if role in chunks:
                    chunks[role].append(cells)
                    continue
                values = cells.to_numpy(zero_copy_only=False)
                if np.isinf(values).any():
                    raise _NotPlain
                entries.arrays[role][done : done + len(batch)] = in_own_unit(role, column, values)
            done += len(batch)
    if done != count or not count:
        raise _NotPlain
    for role in list(chunks):
        entries.arrays[role] = _indices(chunks.pop(role), entries.names[role], role)
    blank = np.ones(count, dtype=bool)
    for role, values in entries.arrays.items():
        blank &= values < 0 if role in entries.names else np.isnan(values)
    entries.arrays["row"] = np.arange(after + 1, after + 1 + count, dtype=np.int32)
    if blank.all():
        raise _NotPlain
    if blank.any():
        entries.keep(~blank)
    return entries


def _pieces(text: bytes, start: int) -> Iterator[memoryview]:
    while start < len(text):
        end = text.find(b"\n", start + _PIECE_BYTES) + 1 or len(text)
        yield memoryview(text)[start:end]
        start = end


def _indices(chunks: list[Any], names: NameIndex, role: str) -> Ints:
    encoded = pa.chunked_array(chunks).dictionary_encode()
    chunks.clear()
    distinct = encoded.chunks[-1].dictionary
    # Python's reader skips a space before an opening quote, and pyarrow's does not.
    if pc.any(pc.match_substring_regex(distinct, '^ +"')).as_py():
        raise _NotPlain
    cells = distinct.to_pylist()
    if role == "client" and pc.all(pc.match_substring_regex(distinct, _PLAIN_NAME)).as_py():
        # Nothing looks a client up by name here, so a million of them need no dictionary.
        index = np.arange(len(cells))
        if "" in cells:
            empty = cells.index("")
            del cells[empty]
            index[empty:] -= 1
            index[empty] = -1
        names.names = cells
    else:
        index = np.fromiter(map(names.__getitem__, cells), np.int64, len(cells))
    codes: Ints = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
    return index[codes]
