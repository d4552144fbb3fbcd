"""Tables with a row for each link or sample: where the header is, and what each column holds."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from common.errors import InputError
from common.model.radio import MEASURES
from daa.inputs.columns.cells import clean_name, number
from daa.inputs.columns.reader import ColumnReader
from daa.inputs.columns.titles import (
    essentials,
    find_columns,
    is_quantity,
    is_units,
    key,
    log_columns,
    log_essentials,
    roles_in,
    with_unit,
)
from daa.inputs.entries import Entries
from daa.inputs.parsing.input_file import InputFile
from daa.inputs.parsing.table import Column, Row, Table, listed, shown


@dataclass
class Header:
    row: int
    last: int
    """The last row above the data."""
    titles: list[str]
    sample: list[list[str]]
    """The first rows of data."""

    def cells(self, column: Column) -> list[str]:
        return [clean_name(row[column.index]) if column.index < len(row) else "" for row in self.sample]

    def is_filled(self, column: Column) -> bool:
        return any(self.cells(column))

    def determines(self, one: Column, other: Column) -> bool:
        """Whether, in the first rows, each value of one column goes with a single value of the other."""
        seen = defaultdict(set)
        for value, partner in zip(self.cells(one), self.cells(other), strict=True):
            seen[value].add(partner)
        return all(len(partners) == 1 for partners in seen.values())


def find_header(source: InputFile) -> Header | None:
    head = source.table.head
    row, titles = max(
        head, key=lambda row: (essentials(row[1]) == 3, log_essentials(row[1]), essentials(row[1]))
    )
    if essentials(titles) < 3 and not _is_partial(source, titles):
        return None
    below: list[Row] = [later for later in head if later[0] > row]
    last = row
    if below and (is_units(below[0][1]) or not any(map(key, below[0][1]))):
        last, units = below.pop(0)
        titles = [with_unit(title, unit) for title, unit in zip(titles, units + titles, strict=False)]
    return Header(row, last, titles, [cells for _, cells in below])


def _is_partial(source: InputFile, titles: list[str]) -> bool:
    """Whether a header that lacks a client, an AP or a measure by those names is still not a survey's."""
    if source.options.columns or log_essentials(titles) < 2:
        return False
    # A column of readings is an AP even if it is called Zone or Network.
    numeric = ("rssi_dbm", "rcpi", "client_x", "client_y", "floor")
    known = {column.index for role in numeric for column in log_columns(titles).get(role, ())}
    known |= {k for k, title in enumerate(titles) if roles_in([title]) or is_quantity(title)}
    heard = {k for _, cells in source.table.head for k in source.levels.readings(cells)} - known
    # A survey may have a column such as "level" beside the names and its APs' readings.
    has_level = any(_holds_levels(source.table, column) for column in log_columns(titles).get("rssi_dbm", ()))
    return len(heard) < (2 if has_level or essentials(titles) == 2 else 1)


def _holds_levels(table: Table, column: Column) -> bool:
    cells = (cell for _, row in table.head for cell in row[column.index : column.index + 1])
    return any((number(cell, ["dbm"]) or 0) < 0 for cell in cells)


def link_columns(source: InputFile, header: Header) -> dict[str, Column]:
    """The columns whose titles mean the same in a links file and in a scan log."""
    columns = find_columns(header.row, header.titles)
    others = log_columns(header.titles)
    # Some vendors' `rssi` counts up from the noise, and they give dBm under another title.
    levels = others.get("rssi_dbm", [])
    if "rssi_dbm" in columns or not columns.keys() & MEASURES:
        for column in [column for column in levels if _holds_levels(source.table, column)][:1] or levels[:1]:
            columns["rssi_dbm"] = column
    if "rcpi" in others and ("rssi_dbm" in columns or not columns.keys() & MEASURES):
        columns["rcpi"] = others["rcpi"][0]
    # Under a bare title, a width or a bandwidth is a channel's only beside one.
    if "width" in others and not (
        others.keys() & {"channel", "frequency"} or "mhz" in key(others["width"][0].title)
    ):
        del others["width"]
    labels = ("ssid", "channel", "frequency", "band", "width")
    return columns | {role: others[role][0] for role in labels if role in others}


def read_rows(source: InputFile, table: Table, header: Header, columns: dict[str, Column]) -> Entries:
    measures = [measure for measure in MEASURES if measure in columns]
    # The most direct measure gives β, and the rawest says which signal is strongest.
    for unused in measures[1:-1]:
        del columns[unused]
    roles = {column.index: role for role, column in reversed(columns.items())}
    left_out = [title.strip() for k, title in enumerate(header.titles) if k not in roles and title.strip()]
    for title in left_out:
        if key(title).startswith("demand") and "demand_mbps" not in columns and "utilization" not in columns:
            raise InputError(f"row {header.row}: the unit of '{shown(title)}' is unknown; give demand_mbps")
    if left_out:
        table.notes.append(f"columns left out: {listed(left_out)}")
    table.check_formulas(header.last, roles)
    entries = ColumnReader(table, columns, source.options).read_all(header.last, len(header.titles))
    entries.layout = [
        (Column(k, clean_name(title)), roles.get(k, "")) for k, title in enumerate(header.titles)
    ]
    if "rcpi" in columns and "rssi_dbm" not in columns:
        entries.arrays["rssi_dbm"] = np.full(len(entries.arrays["row"]), np.nan)
    return entries


def missing_column(header: Header, meaning: str) -> InputError:
    return InputError(
        f"row {header.row}: the header has no column {meaning}; it has {listed(header.titles)}. "
        "If one has another title, say --rename TITLE=" + meaning.split()[-1]
    )
