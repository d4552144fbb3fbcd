"""What a cell says: a name, or a number however it is written."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

import numpy as np

from common.errors import InputError
from common.model.names import name_fault
from common.model.network import Floats, Ints
from common.model.radio import MEASURES
from daa.inputs.parsing.table import Column, Row, Table, shown

NOT_HEARD = -math.inf
"""The value of a measure's cell that holds one of the user's marks, or a spreadsheet's error."""

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--"}
_DASHES = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-"))
_SUFFIX = re.compile(r"(?<=[\d.]) ?(dbm|db|mbps|mbit/s|mb/s|%)$")
_ACCOUNTING = re.compile(r"\((.+)\)|(.+)-")
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ’])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_SHEET_ERROR = re.compile(r"#(?:[^\W\d][\w/.]{1,14}[!?]|N/[ADBV]|NV|#+)|Err:5\d\d")
_TO_MBPS = {"bps": 1e-6, "kbps": 1e-3, "gbps": 1e3}


class StoredNumber(str):
    """A workbook's number as text. Its point is a decimal point, whatever the typed cells use."""


def clean_name(cell: str) -> str:
    name = cell.strip()
    return name if name.isascii() else unicodedata.normalize("NFC", name.strip("\ufeff\u200b").strip())


def is_sheet_error(cell: str) -> bool:
    """Such as #DIV/0! or #N/A, in any language."""
    return bool(_SHEET_ERROR.fullmatch(cell.strip().replace("¡", "").replace("¿", "")))


class BadName(InputError):
    pass


class NameIndex(dict[str, int]):
    """Numbers the names in a column by first appearance. An empty cell is -1."""

    def __init__(self, *, checked: bool = True) -> None:
        super().__init__({"": -1})
        self._checked = checked
        self.names: list[str] = []

    def __missing__(self, cell: str) -> int:
        name = clean_name(cell)
        if name not in self:
            if self._checked and (fault := name_fault(name)):
                raise InputError(f"the name '{shown(name)}' {fault}")
            self[name] = len(self.names)
            self.names.append(name)
        return self.setdefault(cell, self[name])

    def read(self, column: Column, rows: Sequence[int], cells: Sequence[str]) -> Ints:
        try:
            return np.fromiter(map(self.__getitem__, cells), np.int64, len(cells))
        except InputError as error:
            row = next(row for row, cell in zip(rows, cells, strict=True) if cell not in self)
            raise BadName(str(column.error(row, str(error)))) from None


def _normal(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).translate(_DASHES).strip().lower()


def number(cell: str, units: Sequence[str] = (), thousands: str = "") -> float | None:
    """The cell's value, nan for a mark of absence, or None for anything else.

    One of `units` may follow the digits. In 1.234 or 1,234 the mark is decimal unless it is `thousands`.
    """
    text = _normal(cell)
    if text in _MISSING:
        return math.nan
    if accounting := _ACCOUNTING.fullmatch(text):
        text = f"-{accounting[1] or accounting[2]}"
    divisor = 1
    if (suffix := _SUFFIX.search(text)) and suffix[1] in units:
        text, divisor = text[: suffix.start()], 100 if suffix[1] == "%" else 1
    if (grouped := _GROUPED.fullmatch(text)) and (grouped[1] == thousands or not _AMBIGUOUS.fullmatch(text)):
        text = text.replace(grouped[1], "")
    if not _PLAIN.fullmatch(text):
        return None
    value = float(text.replace(",", ".")) / divisor
    return value if math.isfinite(value) else None


def read_share(cell: str, column: Column, row: int) -> float | None:
    """A share of airtime, or None for an empty cell."""
    share = number(cell, ["%"])
    if share is None:
        raise column.error(row, f"'{shown(cell)}' is not a number")
    if column.unit == "%" and "%" not in cell:
        share /= 100
    if share < 0 or share > 1:
        raise column.error(
            row, f"'{shown(cell)}' is not a share of airtime from 0 to 1; write a fifth as 0.2 or 20%"
        )
    return None if math.isnan(share) else share


def in_own_unit(role: str, column: Column, values: Floats) -> Floats:
    """Plain numbers, from the unit in the column's title to the product's own."""
    if role == "utilization" and column.unit == "%":
        return values / 100
    return values * _TO_MBPS[column.unit] if role.endswith("_mbps") and column.unit in _TO_MBPS else values


class NumberReader:
    """Reads the numeric columns of one table, which share a decimal mark."""

    def __init__(
        self, table: Table, columns: Sequence[Column], decimal: str | None, not_heard: Collection[str]
    ) -> None:
        self._table = table
        self._not_heard = not_heard
        self.sheet_errors = 0
        self.first_sheet_error = ""
        self._columns = columns
        self._given = {"point": ".", "comma": ",", None: ""}[decimal]

    @cached_property
    def _decimal_mark(self) -> str:
        """As given, or as in the first number that leaves no doubt; empty if there is none."""
        return self._given or self._first_mark(self._table.rows())

    def plain_mark(self) -> str:
        """A decimal mark that is right if every number parses with it. Empty where the head leaves doubt."""
        mark = self._given or self._first_mark(self._table.head)
        return mark or ("" if self._table.delimiter == ";" and b"." in self._table.text else ".")

    def _first_mark(self, rows: Iterable[Row]) -> str:
        for _, cells in rows:
            for cell in (cells[column.index] for column in self._columns if column.index < len(cells)):
                marks = re.findall("[.,]", cell)
                text = _SUFFIX.sub("", _normal(cell)) if marks and type(cell) is str else ""
                if text and not _AMBIGUOUS.fullmatch(text) and number(text) is not None:
                    repeated = marks.count(marks[-1]) > 1
                    return "," if (marks[-1] == ",") != repeated else "."
        return ""

    def read(self, role: str, column: Column, rows: Sequence[int], cells: Sequence[str]) -> Floats:
        """The values in the product's own unit, with nan for an empty cell."""
        values = self._plain(role, cells)
        if values is None:
            values = np.array([self._one(role, column, *place) for place in zip(rows, cells, strict=True)])
        if role == "utilization" and column.unit == "%":
            return values / np.where(["%" in cell for cell in cells], 1, 100)
        return in_own_unit(role, column, values)

    def _plain(self, role: str, cells: Sequence[str]) -> Floats | None:
        """The fast way, for a block in which Python's own reading of every cell is right."""
        text = "".join(cells)
        plain = cells
        if "," in text and "." not in text and (not role.endswith("_mbps") or self._decimal_mark == ","):
            plain = [cell.replace(",", ".") for cell in cells]
        try:
            numbers = [cell or "nan" for cell in plain] if "" in plain else plain
            values = np.fromiter(map(float, numbers), np.float64, len(cells))
        except ValueError:
            return None
        doubtful = role.endswith("_mbps") and "." in text and self._mark_of(".") != "."
        return None if doubtful or "_" in text or np.isinf(values).any() else values

    def _mark_of(self, seen: str) -> str:
        """The decimal mark, for a number whose only mark is `seen`."""
        # Semicolons suggest a country where a point groups thousands.
        return self._decimal_mark or ("." if seen == "." and self._table.delimiter != ";" else "")

    def _one(self, role: str, column: Column, row: int, cell: str) -> float:
        thousands = ""
        # Only a rate or a demand can be in the thousands.
        if role.endswith("_mbps") and type(cell) is str:
            ambiguous = _AMBIGUOUS.fullmatch(_SUFFIX.sub("", _normal(cell)))
            if ambiguous and not self._mark_of(ambiguous[1]):
                raise column.error(
                    row,
                    f"'{shown(cell)}' may be a decimal or thousands; say --decimal point or --decimal comma",
                )
            if ambiguous and ambiguous[1] != self._mark_of(ambiguous[1]):
                thousands = ambiguous[1]
        units = {"rssi_dbm": ["dbm"], "snr_db": ["db"], "utilization": ["%"]}.get(role, [])
        if role.endswith("_mbps") and column.unit not in _TO_MBPS:
            units = ["mbps", "mbit/s", "mb/s"]
        value = number(cell, units, thousands)
        if value is None and role in MEASURES and cell.strip().casefold() in self._not_heard:
            return NOT_HEARD
        if role in MEASURES and is_sheet_error(cell):
            self.sheet_errors += 1
            self.first_sheet_error = self.first_sheet_error or f"{cell.strip()} in row {row}, {column}"
            return NOT_HEARD
        if value is None and not role.endswith(("_x", "_y", "rcpi")):
            raise column.error(row, f"'{shown(cell)}' is not a number")
        # A position only places a dot on the map, so a bad one is not worth refusing the file.
        return math.nan if value is None else value
