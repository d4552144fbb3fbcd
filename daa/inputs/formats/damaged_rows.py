"""Loggers write neighbours' SSIDs unquoted and lose power in mid-line. That must not cost a long log."""

from collections.abc import Iterator, Mapping

from common.errors import InputError
from common.model.names import name_fault
from daa.inputs.columns.cells import clean_name
from daa.inputs.columns.identifiers import mac
from daa.inputs.columns.levels import TEXT, CellLevels
from daa.inputs.columns.titles import key
from daa.inputs.entries import NAMES
from daa.inputs.parsing.table import Column, Row, Table, shown, used_width
from daa.terminal import counted

TOLERATED = 0.05
"""The share of a log's rows that may be left out. More suggests that the log is misunderstood."""


class RowRepairer:
    """The rows of a log: without the lines that are not samples, and without those that are damaged."""

    def __init__(
        self, table: Table, titles: list[str], after: int, columns: Mapping[str, Column], levels: CellLevels
    ) -> None:
        self._table, self._titles, self._after, self._columns = table, titles, after, columns
        self._levels = levels
        self._damaged: dict[int, str] = {}
        self._mended: set[int] = set()
        self.checks_names = False
        """That takes time on every row, so it is for a log in which a bad name has been met."""

    def rows(self) -> Iterator[Row]:
        titles, level = self._titles, self._columns.get("rssi_dbm")
        for row, cells in self._table.rows():
            is_plain = len(cells) == len(titles) and level and self._levels[cells[level.index]] != TEXT
            if row > self._after and self.checks_names and (problem := self._bad_name(row, cells)):
                self._damaged[row] = problem
            elif is_plain or row <= self._after:
                yield row, cells
            elif self._is_sample(cells):
                if mended := self._rejoined(cells):
                    self._mended.add(row)
                    yield row, mended
                elif problem := self._problem(row, cells):
                    self._damaged[row] = problem
                else:
                    yield row, cells

    def report(self, kept: int, notes: list[str]) -> None:
        """After a pass over the rows, of which `kept` were samples."""
        if self._mended:
            rows = counted(len(self._mended), "row")
            notes.append(
                f"took an unquoted separator as part of the SSID in {rows} (first: {min(self._mended)})"
            )
        if self._damaged:
            first = self._damaged[min(self._damaged)]
            if len(self._damaged) > TOLERATED * (kept + len(self._damaged)):
                raise InputError(first)
            notes.append(f"warning: left out {counted(len(self._damaged), 'damaged row')} (first: {first})")

    def _bad_name(self, row: int, cells: list[str]) -> str | None:
        for column in (self._columns[role] for role in NAMES if role in self._columns):
            name = clean_name(cells[column.index]) if column.index < len(cells) else ""
            if name and (fault := name_fault(name)):
                return str(column.error(row, f"the name '{shown(name)}' {fault}"))
        return None

    def _is_sample(self, cells: list[str]) -> bool:
        # Logs that were joined repeat their first lines.
        repeats = cells[1:] == self._titles[1:] and key(cells[0]) == key(self._titles[0])
        is_comment = cells[0].startswith("#") and len(cells) < used_width(self._titles)
        return not (repeats or is_comment or cells[0].lstrip("\ufeff").startswith("WigleWifi-"))

    def _rejoined(self, cells: list[str]) -> list[str] | None:
        """The row with its surplus cells put back into the SSID, if just that makes it a sample."""
        surplus, ssid = len(cells) - len(self._titles), self._columns.get("ssid")
        if surplus < 1 or ssid is None or not self._table.delimiter or self._is_whole(cells):
            return None
        end = ssid.index + surplus + 1
        joined = [*cells[: ssid.index], self._table.delimiter.join(cells[ssid.index : end]), *cells[end:]]
        return joined if self._is_whole(joined) else None

    def _is_whole(self, cells: list[str]) -> bool:
        level, ap = self._columns.get("rssi_dbm"), self._columns["ap"]
        return bool(level and self._levels[cells[level.index]] < 0 and mac(cells[ap.index]))

    def _problem(self, row: int, cells: list[str]) -> str | None:
        level = self._columns.get("rssi_dbm")
        if problem := self._table.surplus(row, cells, len(self._titles)):
            return problem
        if level and level.index >= len(cells):
            return str(level.error(row, "the row ends before its level")) if self._table.delimiter else None
        if level and self._levels[cells[level.index]] == TEXT:
            return str(level.error(row, f"'{shown(cells[level.index])}' is not a level in dBm"))
        return None
