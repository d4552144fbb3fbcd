"""Reading a table's columns into entries."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from common.errors import InputError
from daa.inputs.columns.cells import NumberReader
from daa.inputs.columns.levels import NotHeardMarks, odd_note
from daa.inputs.entries import Entries
from daa.inputs.options import InputOptions
from daa.inputs.parsing.table import Column, Table
from daa.limits import MAX_LINKS, check_limit

_BULK_BYTES = 2**22
"""Below this, importing pyarrow takes longer than it saves."""
_SLOW_BYTES = 2**25


class NoRows(InputError):
    def __init__(self) -> None:
        super().__init__("there are no rows below the header")


class ColumnReader:
    def __init__(self, table: Table, columns: Mapping[str, Column], options: InputOptions) -> None:
        self._table = table
        self._entries = Entries(columns=dict(columns))
        numeric = [column for role, column in columns.items() if role not in self._entries.names]
        self._numbers = NumberReader(table, numeric, options.decimal, NotHeardMarks(options.not_heard).words)
        self._blocks: dict[str, list[NDArray[Any]]] = defaultdict(list)

    def read_all(self, after: int, width: int) -> Entries:
        """One entry for each row below row `after`."""
        if len(self._table.text) >= _BULK_BYTES and (entries := self._in_bulk(after, width)):
            return entries
        for rows, cells in self._table.blocks(after, width):
            self.add(rows, cells)
        return self.finish()

    def _in_bulk(self, after: int, width: int) -> Entries | None:
        try:
            from daa.inputs.columns.bulk import read_in_bulk
        except ImportError:
            if len(self._table.text) >= _SLOW_BYTES:
                self._table.notes.append(
                    "pip install 'daa-mmwave[large]' reads large files several times faster"
                )
            return None
        return read_in_bulk(self._table, after, width, self._entries.columns, self._numbers)

    def add(self, rows: Sequence[int], cells: Sequence[Sequence[str]]) -> None:
        """Adds one entry for each of these rows."""
        entries = self._entries
        self._blocks["row"].append(np.array(rows))
        for role, column in entries.columns.items():
            texts = list(map(itemgetter(column.index), cells))
            self._blocks[role].append(
                entries.names[role].read(column, rows, texts)
                if role in entries.names
                else self._numbers.read(role, column, rows, texts)
            )
        entries.check_names()

    def finish(self) -> Entries:
        if not self._blocks:
            raise NoRows
        if self._numbers.sheet_errors:
            self._table.notes.append(
                odd_note("error", self._numbers.sheet_errors, self._numbers.first_sheet_error)
            )
        self._entries.arrays = {role: np.concatenate(self._blocks.pop(role)) for role in list(self._blocks)}
        check_limit(len(self._entries.arrays["row"]), MAX_LINKS, "rows")
        return self._entries
