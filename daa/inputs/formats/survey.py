"""Surveys: a row for each client, a column for each AP, cells in dBm."""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from common.errors import InputError
from common.model.network import Ints
from daa.inputs.building.places import number_places
from daa.inputs.columns.cells import clean_name, number
from daa.inputs.columns.identifiers import without_mac
from daa.inputs.columns.levels import MINUS_SIGN
from daa.inputs.columns.reader import ColumnReader
from daa.inputs.columns.titles import find_columns, is_ap_like, is_total, key, log_columns, roles_in
from daa.inputs.entries import Entries
from daa.inputs.formats.survey_columns import (
    ColumnCounts,
    NoEvidence,
    check_evidence,
    check_upright,
    detect_aps,
)
from daa.inputs.formats.survey_layout import choose_columns, find_header
from daa.inputs.parsing.input_file import InputFile
from daa.inputs.parsing.table import Column, Table, listed, shown
from daa.limits import MAX_SURVEY_CELLS, check_limit
from daa.terminal import counted

KIND = "a survey"
IS_SCAN = False

_CLIENT_ROLES = {"demand_mbps", "slot", "current", "pinned", "client_x", "client_y"}
_NAME_TITLES = ("client", "clientname", "clientid", "name", "station", "sta")
# Names only where no two rows share one: a survey's "device" is often the one phone that took it all.
_POSSIBLE_NAME_TITLES = ("id", "point", "pointid", "location", "mac", "label")


def recognize(source: InputFile) -> bool:
    """The last resort. The evidence takes the whole table, so `samples` weighs it."""
    return True


def samples(source: InputFile) -> Entries:
    try:
        return _read(source)
    except NoEvidence as doubt:
        for formula in source.table.formulas:
            if not formula.is_zero:
                raise formula.error() from None
        if _lacks_signs(source):
            raise InputError(f"this may be a survey, but {MINUS_SIGN}") from None
        row, cells = source.table.head[0]
        raise InputError(
            "found neither the header of a links file or scan log (such as client,ap,rssi_dbm) nor a "
            f"survey's columns of readings (-120 to -1 dBm); row {row} has: {listed(cells, 6)}"
            + (f". If it is a survey, name its APs with --columns: {doubt}" if str(doubt) else "")
        ) from None


def _lacks_signs(source: InputFile) -> bool:
    if not source.options.unsigned_levels:
        with suppress(InputError):
            signed = _read(InputFile(source.data, replace(source.options, unsigned_levels=True)))
            aps = signed.names["ap"].names
            return len(aps) > 1 or is_ap_like(aps[0])
    return False


def _read(source: InputFile) -> Entries:
    table, options, levels = source.table, source.options, source.levels
    if not any(levels.readings(cells) for _, cells in table.head):
        raise NoEvidence("")
    header, last = find_header(table.head, levels)
    width = len(header) if header else max(len(cells) for _, cells in table.head)
    if not table.delimiter:
        # A workbook's rows end at their last value.
        width = max(len(cells) for _, cells in table.rows())
    titles = [clean_name(title) for title in header or ()]
    columns = [Column(k, titles[k] if k < len(titles) else "") for k in range(width)]
    labels = [column.title or str(column.index + 1) for column in columns]
    chosen = None if options.columns is None else choose_columns(options.columns, labels)
    data = [row for row in table.head if row[0] > last]

    free = ["" if column.index in (chosen or ()) else column.title for column in columns]
    lettered = [k for k, title in enumerate(free) if title.lower() in ("x", "y")]
    sample = [cell for _, cells in data for k in lettered for cell in cells[k : k + 1]]
    if not options.unsigned_levels and not any(map(levels.is_other, sample)):
        # With nothing but readings, X and Y are APs like A and B, and not coordinates.
        free = ["" if k in lettered else title for k, title in enumerate(free)]
    roles = find_columns(last, [title if roles_in([title]) & _CLIENT_ROLES else "" for title in free])
    axes = {role: found[0] for role, found in log_columns(free).items() if role in ("client_x", "client_y")}
    if len(axes) == 2:
        roles = axes | roles
    table = _without_total(table, width)
    reader = ColumnReader(table, roles, options)
    name_texts: dict[int, list[str]] = {k: [] for k in _name_candidates(free)}
    place_columns = _place_columns(free)
    place_texts: dict[str, list[str]] = {role: [] for role in place_columns}
    counts = ColumnCounts(width, levels)
    for rows, cells in table.blocks(last, width):
        counts.add(rows, cells)
        reader.add(rows, cells)
        for k, texts in name_texts.items():
            texts += (row[k] for row in cells)
        for role, column in place_columns.items():
            place_texts[role] += (row[column.index].strip() for row in cells)
    entries = reader.finish()

    client = _merge_samples(entries, place_texts, bool(options.merge_samples), table.notes)
    name_column = _name_clients(entries, columns, name_texts, client)
    if "floor" in place_texts:
        floors = map(entries.names["floor"].__getitem__, place_texts["floor"])
        entries.arrays["floor"] = np.fromiter(floors, np.int32)
    roles_of = {column.index: role for role, column in entries.columns.items()}
    rest = [column for column in columns if column.index not in roles_of]
    if chosen is None:
        if options.unsigned_levels:
            # Without the sign any number could be a level, so titles decide where they can.
            rest = [column for column in rest if is_ap_like(column.title)] or rest
        aps = detect_aps(rest, counts, table.notes, has_header=header is not None)
    else:
        aps = [columns[k] for k in chosen]
    roles_of |= {column.index: "AP" for column in aps}
    table.check_formulas(last, roles_of)
    left_out = [c for c in columns if c.index not in roles_of and (c.title or counts.count(c, "filled"))]
    if chosen is None:
        check_upright(aps, name_column, left_out, data)
        check_evidence(aps, left_out, counts, data)
    for column in aps:
        if counts.count(column, "text"):
            raise counts.complaint(column)
        known = len(entries.names["ap"].names)
        if entries.names["ap"].read(Column(column.index), [last], [labels[column.index]])[0] < known:
            raise column.error(last, "another column has the same name")
    _add_links(entries, counts, aps)
    if options.ssid:
        ssids = [entries.names["ssid"][without_mac(column.title)] for column in aps]
        entries.arrays["ssid"] = np.array([*ssids, -1])[entries.arrays["ap"]]
    entries.layout = [(column, roles_of.get(column.index, "")) for column in columns]

    table.notes += counts.odd_notes(aps)
    named_by = f"named by {name_column}" if name_column else "named by their data row"
    table.notes.append(
        f"read as a survey of {counted(len(aps), 'AP')} and {counted(len(counts.rows), 'row')}, {named_by}"
    )
    if other := [f"{c.title} as {role}" for role, c in entries.columns.items() if role != "client"]:
        table.notes.append(f"columns that are not APs: {listed(other)}")
    if left_out:
        names = [column.title or str(column) for column in left_out]
        table.notes.append(f"columns left out: {listed(names)}; --columns chooses the APs")
    return entries


def _without_total(table: Table, width: int) -> Table:
    [(count, (last, cells))] = deque(enumerate(table.rows(), 1), maxlen=1)
    # Now that the rows are counted, and before the long work on their cells.
    check_limit((count - len(table.head)) * width, MAX_SURVEY_CELLS, "cells in the survey")
    if not is_total(cells[0]):
        return table
    table.notes.append(f"row {last} ('{shown(cells[0])}') is left out")
    return replace(
        table,
        rows=lambda: (row for row in table.rows() if row[0] != last),
        formulas=[formula for formula in table.formulas if formula.row != last],
    )


def _place_columns(titles: Sequence[str]) -> dict[str, Column]:
    """Those that say where a row was measured, beside its coordinates."""
    found = log_columns(titles)
    found["place"] = [
        *found.get("place", ()),
        *(Column(k) for k, t in enumerate(titles) if key(t) in _NAME_TITLES),
    ]
    return {role: found[role][0] for role in ("place", "floor", "building") if found.get(role)}


def _merge_samples(entries: Entries, texts: dict[str, list[str]], merge: bool, notes: list[str]) -> Ints:
    """For each row, the row that stands for its client."""
    own = np.arange(len(entries.arrays["row"]))
    spots = Entries({role: np.unique(cells, return_inverse=True)[1] for role, cells in texts.items()})
    spots.arrays |= entries.arrays
    if entries.arrays.keys() >= {"client_x", "client_y"}:
        roles, unknown = (
            ["client_x", "client_y"],
            np.isnan(spots.arrays["client_x"] + spots.arrays["client_y"]),
        )
    elif "place" in texts and merge:
        roles, unknown = ["place"], np.array(texts["place"]) == ""
    elif merge:
        raise InputError(
            "--merge-samples needs each row's position: columns x and y, or one such as location"
        )
    else:
        return own
    place, first = number_places(spots, [*roles, "slot"])
    leader = np.where(unknown, own, first[place])
    places = int((leader == own).sum())
    if places < len(own):
        what = f"{counted(len(own), 'row')} are {counted(places, 'place')}"
        notes.append(
            f"{what}, and each place is one client"
            if merge
            else f"{what}, and each row is a client; --merge-samples makes each place one"
        )
    return leader if merge else own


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
    entries: Entries, columns: list[Column], candidates: dict[int, list[str]], leader: Ints
) -> Column | None:
    leaders, client = np.unique(leader, return_inverse=True)
    rows = entries.arrays["row"][leaders].tolist()
    slots = entries.arrays.get("slot", np.zeros(len(leader)))[leaders].tolist()
    taken = {column.index for column in entries.columns.values()}
    for k, every in candidates.items():
        column, title, texts = columns[k], key(columns[k].title), [every[j] for j in leaders.tolist()]
        first_rows: dict[tuple[float, str], int] = {}
        problem = None
        for row, slot, name in zip(rows, slots, map(clean_name, texts), strict=True):
            first = first_rows.setdefault((slot, name), row)
            if not name or first != row:
                problem = row, f"'{shown(name)}' is also in row {first}" if name else "the name is missing"
                break
        if problem and title in _NAME_TITLES:
            raise column.error(*problem)
        titled = title in _NAME_TITLES + _POSSIBLE_NAME_TITLES or "client" in roles_in([title])
        if not problem and k not in taken and (titled or all(number(text) is None for text in texts)):
            entries.columns["client"] = column
            entries.arrays["client"] = entries.names["client"].read(column, rows, texts)[client]
            return column
    entries.names["client"].names = [str(j + 1) for j in leaders.tolist()]
    entries.arrays["client"] = client
    return None


def _add_links(entries: Entries, counts: ColumnCounts, aps: list[Column]) -> None:
    """After the clients' own entries, one for each reading."""
    ap_of_column = np.full(len(counts.of_kind["heard"]), -1)
    ap_of_column[[column.index for column in aps]] = np.arange(len(aps))
    owner, column, rssi_dbm = (np.concatenate(part) for part in zip(*counts.readings, strict=True))
    kept = ap_of_column[column] >= 0
    clients = len(counts.rows)
    source = np.concatenate((np.arange(clients), owner[kept]))
    entries.arrays = {role: values[source] for role, values in entries.arrays.items()}
    entries.arrays["ap"] = np.concatenate((np.full(clients, -1), ap_of_column[column[kept]]))
    entries.arrays["rssi_dbm"] = np.concatenate((np.full(clients, np.nan), rssi_dbm[kept]))
