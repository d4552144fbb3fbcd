"""Surveys: a row for each client, a column for each AP, cells in dBm."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from common.errors import InputError
from common.model.network import Floats, Ints
from daa.inputs.cells import clean_name, number
from daa.inputs.entries import Entries, check_limit
from daa.inputs.headers import find_columns, key, roles_in
from daa.inputs.survey_layout import OTHER, choose_columns, find_header, level
from daa.inputs.table import Column, Table, listed, shown
from daa.limits import MAX_CLIENTS, MAX_LINKS, MAX_SURVEY_CELLS
from daa.terminal import counted

NOT_A_TABLE = (
    "found neither the header of a links file (such as client,ap,rate_mbps,demand_mbps) "
    "nor a survey's columns of readings (-120 to -1 dBm)"
)

_CLIENT_ROLES = {"demand_mbps", "slot", "current", "pinned", "client_x", "client_y"}
_NAME_TITLES = ("client", "clientname", "clientid", "name", "station", "sta")
# Names only where no two rows share one: a survey's "device" is often the one phone that took it all.
_POSSIBLE_NAME_TITLES = ("id", "point", "pointid", "location", "mac", "label")
# Their values can pass for readings: a basement is floor -1, and an unused column is all "not heard".
_NEVER_APS = {"floor", "floorid", "altitude", "height", "noise", "noisedbm", "noisefloor"}
_NEVER_APS |= {"note", "notes", "comment", "comments", "remarks", "temperature"}
_TOTALS = {"total", "totals", "sum", "average", "mean"}
_NEARLY_ALL = 0.8


@dataclass
class _Scan:
    """Every reading in the table, and for each column what else it holds."""

    heard: Ints
    others: Ints
    filled: Ints
    first_other: dict[int, tuple[int, str]] = field(default_factory=dict)
    readings: list[tuple[Ints, Ints, Floats]] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)

    def add(self, rows: Sequence[int], cells: list[list[str]]) -> None:
        levels = np.fromiter(map(level, chain.from_iterable(cells)), np.float64).reshape(len(rows), -1)
        other = levels == OTHER
        for k in np.flatnonzero(other.any(axis=0) & (self.others == 0)).tolist():
            at = int(other[:, k].argmax())
            self.first_other[k] = rows[at], cells[at][k]
        self.heard += (levels < 0).sum(axis=0)
        self.others += other.sum(axis=0)
        self.filled += [sum(map(bool, map(str.strip, column))) for column in zip(*cells, strict=True)]
        row, column = np.nonzero(levels < 0)
        self.readings.append((row + len(self.rows), column, levels[row, column]))
        self.rows += rows
        check_limit(len(self.rows), MAX_CLIENTS, "rows in the survey")
        check_limit(len(self.rows) * len(self.others), MAX_SURVEY_CELLS, "cells in the survey")
        check_limit(int(self.heard.sum()), MAX_LINKS, "readings")

    def complaint(self, column: Column) -> InputError:
        row, cell = self.first_other[column.index]
        return column.error(row, f"'{shown(cell)}' is neither a reading (-120 to -1 dBm) nor \"not heard\"")


def read_survey(table: Table, wanted: Sequence[str] | None, decimal: str | None) -> Entries:
    header, last = find_header(table.head)
    width = len(header) if header else max(len(cells) for _, cells in table.head)
    if not table.delimiter:
        # A workbook's rows end at their last value.
        width = max(len(cells) for _, cells in table.rows())
    titles = [clean_name(title) for title in header or ()]
    columns = [Column(k, titles[k] if k < len(titles) else "") for k in range(width)]
    labels = [column.title or str(column.index + 1) for column in columns]
    chosen = None if wanted is None else choose_columns(wanted, labels)

    free = ["" if column.index in (chosen or ()) else column.title for column in columns]
    lettered = [k for k, title in enumerate(free) if title.lower() in ("x", "y")]
    sample = [cell for row, cells in table.head if row > last for k in lettered for cell in cells[k : k + 1]]
    if OTHER not in map(level, sample):
        # With nothing but readings, X and Y are APs like A and B, and not coordinates.
        free = ["" if k in lettered else title for k, title in enumerate(free)]
    free_roles = [title if roles_in([title]) & _CLIENT_ROLES else "" for title in free]
    entries = Entries(table, find_columns(last, free_roles), decimal)
    name_texts: dict[int, list[str]] = {k: [] for k in _name_candidates(free)}
    scan = _Scan(*np.zeros((3, width), dtype=np.int64))
    for rows, cells in _without_total(table).blocks(last, width):
        scan.add(rows, cells)
        entries.read(rows, cells)
        for k, texts in name_texts.items():
            texts += (row[k] for row in cells)
    entries.finish()

    name_column = _name_clients(entries, columns, name_texts, scan)
    taken = {column.index for column in entries.columns.values()}
    rest = [column for column in columns if column.index not in taken]
    if chosen is None:
        aps = _detect_aps(rest, scan, table.notes, has_header=header is not None)
    else:
        aps = [columns[k] for k in chosen]
    for column in aps:
        if scan.others[column.index]:
            raise scan.complaint(column)
        known = len(entries.names["ap"].names)
        if entries.names["ap"].read(Column(column.index), [last], [labels[column.index]])[0] < known:
            raise column.error(last, "another column has the same name")
    _add_links(entries, scan, aps)

    taken.update(column.index for column in aps)
    left_out = [
        c.title or str(c) for c in columns if c.index not in taken and (c.title or scan.filled[c.index])
    ]
    named_by = f"named by {name_column}" if name_column else "named by their data row"
    table.notes.append(
        f"read as a survey of {counted(len(aps), 'AP')} and {counted(len(scan.rows), 'row')}, {named_by}"
    )
    if other := [f"{c.title} as {role}" for role, c in entries.columns.items() if role != "client"]:
        table.notes.append(f"columns that are not APs: {listed(other)}")
    if left_out:
        table.notes.append(f"columns left out: {listed(left_out)}; --columns chooses the APs")
    return entries


def _without_total(table: Table) -> Table:
    [(last, cells)] = deque(table.rows(), maxlen=1)
    if key(cells[0]) not in _TOTALS:
        return table
    table.notes.append(f"row {last} ('{shown(cells[0])}') is left out")
    return replace(table, rows=lambda: (row for row in table.rows() if row[0] != last))


def _name_candidates(titles: Sequence[str]) -> list[int]:
    """The columns that may name the clients, the likeliest first."""
    certain = [k for k, title in enumerate(titles) if key(title) in _NAME_TITLES]
    possible = [
        k
        for k, title in enumerate(titles)
        if key(title) in _POSSIBLE_NAME_TITLES or "client" in roles_in([title])
    ]
    return certain[:1] or [*possible, 0]


def _name_clients(
    entries: Entries, columns: list[Column], candidates: dict[int, list[str]], scan: _Scan
) -> Column | None:
    slots = entries.arrays.get("slot", np.zeros(len(scan.rows))).tolist()
    taken = {column.index for column in entries.columns.values()}
    for k, texts in candidates.items():
        column, title = columns[k], key(columns[k].title)
        first_rows: dict[tuple[float, str], int] = {}
        problem = None
        for row, slot, name in zip(scan.rows, slots, map(clean_name, texts), strict=True):
            first = first_rows.setdefault((slot, name), row)
            if not name or first != row:
                problem = row, f"'{shown(name)}' is also in row {first}" if name else "the name is missing"
                break
        if problem and title in _NAME_TITLES:
            raise column.error(*problem)
        titled = title in _NAME_TITLES + _POSSIBLE_NAME_TITLES or "client" in roles_in([title])
        if not problem and k not in taken and (titled or all(number(text) is None for text in texts)):
            entries.columns["client"] = column
            entries.arrays["client"] = entries.names["client"].read(column, scan.rows, texts)
            return column
    entries.names["client"].names = [str(j) for j in range(1, len(scan.rows) + 1)]
    entries.arrays["client"] = np.arange(len(scan.rows))
    return None


def _detect_aps(columns: list[Column], scan: _Scan, notes: list[str], *, has_header: bool) -> list[Column]:
    last_filled = np.flatnonzero(scan.filled).max()
    candidates = [
        column
        for column in columns
        if key(column.title) not in _NEVER_APS
        and (column.title or scan.filled[column.index] or (not has_header and column.index < last_filled))
    ]
    aps = [column for column in candidates if not scan.others[column.index]]
    spoilt = [column for column in candidates if scan.others[column.index] and scan.heard[column.index]]
    if not any(scan.heard[column.index] for column in aps):
        if spoilt:
            raise scan.complaint(max(spoilt, key=lambda column: scan.heard[column.index]))
        raise InputError(NOT_A_TABLE)
    if not has_header and len(aps) == 1 and (scan.others[: aps[0].index] > 0).sum() >= 2:
        raise InputError("this looks like a links file with no header; add one, such as client,ap,rssi_dbm")
    # One stray cell is suspect however short the column is.
    suspect = [c for c in spoilt if scan.others[c.index] <= max(1, (1 - _NEARLY_ALL) * len(scan.rows))]
    notes += [
        f"warning: a column that is nearly all readings is left out: {scan.complaint(c)}" for c in suspect
    ]
    return aps


def _add_links(entries: Entries, scan: _Scan, aps: list[Column]) -> None:
    """After the clients' own entries, one for each reading."""
    ap_of_column = np.full(len(scan.others), -1)
    ap_of_column[[column.index for column in aps]] = np.arange(len(aps))
    owner, column, rssi_dbm = (np.concatenate(part) for part in zip(*scan.readings, strict=True))
    kept = ap_of_column[column] >= 0
    clients = len(scan.rows)
    source = np.concatenate((np.arange(clients), owner[kept]))
    entries.arrays = {role: values[source] for role, values in entries.arrays.items()}
    entries.arrays["ap"] = np.concatenate((np.full(clients, -1), ap_of_column[column[kept]]))
    entries.arrays["rssi_dbm"] = np.concatenate((np.full(clients, np.nan), rssi_dbm[kept]))
