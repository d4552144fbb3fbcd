"""Links files: a row for each AP that a client can reach."""

import numpy as np

from common.errors import InputError
from common.model.radio import MEASURES
from daa.inputs.entries import Entries
from daa.inputs.headers import find_columns, is_units, key, roles_in, with_unit
from daa.inputs.survey_layout import readings
from daa.inputs.table import Row, Table, listed, shown


def essentials(cells: list[str]) -> int:
    """How many of client, AP and a measure this row names."""
    roles = roles_in(cells)
    return ("client" in roles) + ("ap" in roles) + bool(roles.intersection(MEASURES))


def find_header(head: list[Row]) -> Row | None:
    header = max(head, key=lambda row: essentials(row[1]), default=None)
    if header is None or essentials(header[1]) < 2:
        return None
    # A survey may have a column such as "level" beside the names and several APs' readings.
    titles = header[1]
    heard = {k for _, cells in head for k in readings(cells) if not roles_in(titles[k : k + 1])}
    return header if essentials(titles) == 3 or len(heard) < 2 else None


def read_links(table: Table, header: Row, decimal: str | None) -> Entries:
    number, titles = header
    last = number
    below = next((row for row in table.head if row[0] > number), None)
    if below and (is_units(below[1]) or not any(map(key, below[1]))):
        last, units = below
        titles = [with_unit(title, unit) for title, unit in zip(titles, units + titles, strict=False)]
    columns = find_columns(number, titles)
    for meaning, present in (
        ("client", "client" in columns),
        ("ap", "ap" in columns),
        ("rate_mbps, snr_db, rssi_dbm or utilization", columns.keys() & MEASURES),
    ):
        if not present:
            raise InputError(f"row {number}: the header has no column {meaning}; it has {listed(titles)}")

    measures = [measure for measure in MEASURES if measure in columns]
    # The most direct measure gives β, and the rawest says which signal is strongest.
    for unused in measures[1:-1]:
        del columns[unused]
    used = {column.index for column in columns.values()}
    left_out = [title.strip() for k, title in enumerate(titles) if k not in used and title.strip()]
    for title in left_out:
        if key(title).startswith("demand") and "demand_mbps" not in columns and measures[0] != "utilization":
            raise InputError(f"row {number}: the unit of '{shown(title)}' is unknown; give demand_mbps")
    if left_out:
        table.notes.append(f"columns left out: {listed(left_out)}")

    entries = Entries(table, columns, decimal)
    for rows, cells in table.blocks(last, len(titles)):
        entries.read(rows, cells)
    entries.finish()
    _check_rows(entries)
    return entries


def _check_rows(entries: Entries) -> None:
    client, ap = entries.arrays["client"], entries.arrays["ap"]
    for measure in (measure for measure in MEASURES if measure in entries.columns):
        values = entries.arrays[measure]
        given = ~np.isnan(values)
        entries.refuse("client", given & (client < 0), "the client is missing; every link needs one")
        entries.refuse("ap", given & (ap < 0), "the AP is missing; if this row is a total, delete it")
        entries.refuse(
            measure,
            ~given & (client >= 0) & (ap >= 0),
            "the value is missing; if the client cannot reach this AP, delete the row",
        )
        if measure == "rssi_dbm":
            entries.refuse(
                measure, values > 0, "a signal level in dBm is negative; is the minus sign missing?"
            )
        elif measure != "snr_db":
            entries.refuse(measure, values < 0, "the value is negative")
    entries.refuse("client", (client < 0) & (ap < 0), "the row has neither a client nor an AP")
    if not ((client >= 0) & (ap >= 0)).any():
        raise InputError("no row has both a client and an AP")
