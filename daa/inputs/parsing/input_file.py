"""A file, as bytes, as text, as JSON or as a table. Each view is made when a format first asks for it."""

from functools import cached_property
from typing import Any

from common.errors import InputError
from daa.inputs.columns.levels import CellLevels
from daa.inputs.columns.titles import essentials, log_essentials
from daa.inputs.options import InputOptions
from daa.inputs.parsing import json_text
from daa.inputs.parsing.delimited import read_delimited, to_utf8
from daa.inputs.parsing.renaming import Renaming
from daa.inputs.parsing.table import Row, Table
from daa.inputs.parsing.workbook import is_workbook, read_workbook

_START_BYTES = 2**16


class InputFile:
    def __init__(self, data: bytes, options: InputOptions, place: str | None = None) -> None:
        self.data = data
        self.options = options
        self.place = place
        """Where it was measured, if it is one of several files that are read together."""
        self.renaming = Renaming(options.own_renames)
        self.levels = CellLevels(options)
        self.is_workbook = is_workbook(data)
        self.notes: list[str] = []
        """What was assumed or left out so far."""

    def replace_text(self, text: bytes) -> None:
        """For reading the table again from its start."""
        vars(self).pop("table", None)
        vars(self)["text"] = text

    def close(self) -> None:
        """Frees the file. Its table refers back to this object, so only a collection would."""
        vars(self).clear()

    @cached_property
    def text(self) -> bytes:
        """In UTF-8. Empty for a workbook."""
        return b"" if self.is_workbook else to_utf8(self.data, self.options.encoding, self.notes)

    @cached_property
    def start(self) -> str:
        """Enough of the text to recognize it by, with plain line ends."""
        start = self.text[:_START_BYTES].decode("utf-8-sig", "ignore")
        return start.replace("\r\n", "\n").replace("\r", "\n")

    @cached_property
    def documents(self) -> list[Any]:
        """The JSON values in the file, one after the other. Empty if it is not JSON."""
        return json_text.parse(self.text) if json_text.begins(self.text) else []

    @cached_property
    def table(self) -> Table:
        if self.is_workbook:
            table = read_workbook(self.data, self.options.sheet, self._score)
        elif self.documents:
            table = json_text.as_table(self.documents)
        else:
            table = read_delimited(self.text, "utf-8", self._score)
        self.notes += table.notes
        table.notes = self.notes
        if not table.head:
            raise InputError("the file is empty; row 1, column 1 should start a header or the readings")
        return self.renaming.table(table)

    def _score(self, head: list[Row]) -> int:
        """How much these rows look like the top of a network's file: a header outweighs any readings."""
        rows = [self.renaming.titles(cells) for _, cells in head]
        named = max((3 if log_essentials(cells) == 3 else essentials(cells) for cells in rows), default=0)
        return (named << 32 if named > 1 else 0) + sum(len(self.levels.readings(cells)) for cells in rows)
