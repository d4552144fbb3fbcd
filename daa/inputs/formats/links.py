"""Links files: a row for each AP that a client can reach."""

import numpy as np

from common.model.radio import MEASURES
from daa.inputs.columns.titles import key
from daa.inputs.entries import Entries
from daa.inputs.formats.rows import find_header, link_columns, missing_column, read_rows
from daa.inputs.parsing.input_file import InputFile

KIND = "a links file"
IS_SCAN = False


def recognize(source: InputFile) -> bool:
    return find_header(source) is not None


def samples(source: InputFile) -> Entries:
    header = find_header(source)
    assert header is not None
    columns = link_columns(source, header)
    for meaning, present in (
        ("rate_mbps, snr_db, utilization or rssi_dbm", columns.keys() & {*MEASURES, "rcpi"}),
        ("ap", "ap" in columns),
        ("client", "client" in columns),
    ):
        if not present:
            raise missing_column(header, meaning)
    if [key(columns[role].title) for role in ("client", "ap")] == ["name", "bssid"]:
        heard = {cell for cell in header.cells(columns["ap"]) if cell}
        if len(heard) > 1 and header.determines(columns["ap"], columns["client"]):
            source.notes.append(
                f"warning: each BSSID has one name in {columns['client']}. If those are networks' names and "
                "not clients', this is one spot's view, with nothing to balance"
            )
    entries = read_rows(source, source.table, header, columns)
    no_client, no_ap = entries.arrays["client"] < 0, entries.arrays["ap"] < 0
    for measure in (measure for measure in MEASURES if measure in entries.columns):
        given = ~np.isnan(entries.arrays[measure])
        if measure == "rssi_dbm" and "rcpi" in columns:
            given |= ~np.isnan(entries.arrays["rcpi"])
        entries.refuse("client", given & no_client, "the client is missing; every link needs one")
        entries.refuse("ap", given & no_ap, "the AP is missing; if this row is a total, delete it")
        entries.refuse(
            measure,
            ~(given | no_client | no_ap),
            "the value is missing; if the client cannot reach this AP, delete the row",
        )
    entries.refuse("client", no_client & no_ap, "the row has neither a client nor an AP")
    return entries
