"""Scan logs: a row for each sample, with who or where measured, what was heard, and its level."""

from dataclasses import replace

import numpy as np

from common.errors import InputError
from common.model.radio import MEASURES
from daa.inputs.building.places import number_places, position_names
from daa.inputs.columns.cells import BadName
from daa.inputs.columns.reader import NoRows
from daa.inputs.columns.titles import essentials, key, log_columns
from daa.inputs.entries import Entries, Mask, firsts
from daa.inputs.formats.damaged_rows import TOLERATED, RowRepairer
from daa.inputs.formats.rows import Header, find_header, link_columns, missing_column, read_rows
from daa.inputs.parsing.input_file import InputFile
from daa.inputs.parsing.table import Column, listed, rename_option, shown
from daa.terminal import counted

KIND = "a scan log"
IS_SCAN = True

_WIFI = {"wifi", "wlan", "80211", "w"}
_OTHER_RADIOS = {"ble", "bt", "bluetooth", "gsm", "lte", "cdma", "wcdma", "umts", "nr", "cell", "zigbee"}
_RATES = ("utilization", "rate_mbps")


def recognize(source: InputFile) -> bool:
    header = find_header(source)
    if header is None:
        return False
    columns, others = link_columns(source, header), log_columns(header.titles)
    if essentials(header.titles) == 3:
        is_sampled = "time" in others or bool(source.place)
        return _names_network(header, columns) or (is_sampled and not columns.keys() & _RATES)
    heard = "ap" in columns or others.keys() & {"mac", "ssid"}
    return bool(heard and columns.keys() & {*MEASURES, "rcpi"})


def samples(source: InputFile) -> Entries:
    entries = read(source)
    types = set(map(key, entries.names["type"].names))
    if types & _OTHER_RADIOS and types <= _WIFI | _OTHER_RADIOS:
        keep_wifi(entries, source.notes)
    name_clients(entries, source.place, source.notes)
    return entries


def read(source: InputFile) -> Entries:
    """The samples, which have no clients yet."""
    header = find_header(source)
    assert header is not None
    columns = _columns(source, header)
    repairer = RowRepairer(source.table, header.titles, header.last, columns, source.levels)
    table = replace(source.table, rows=repairer.rows)
    try:
        try:
            entries = read_rows(source, table, header, columns)
        except BadName:
            repairer.checks_names = True
            entries = read_rows(source, table, header, columns)
    except NoRows:
        repairer.report(0, source.notes)
        raise
    repairer.report(len(entries.arrays["row"]), source.notes)
    entries.over_time = True
    return entries


def _names_network(header: Header, columns: dict[str, Column]) -> bool:
    """Whether a column "name" is what each AP calls itself, as it is in a log of several places."""
    others = log_columns(header.titles)
    places = [*others.get("device", ()), *others.get("place", ()), *filter(None, [columns.get("client_x")])]
    ap = columns.get("ap") or next(iter(others.get("mac", ())), None)
    if "client" not in columns or key(columns["client"].title) != "name" or ap is None or not places:
        return False
    return header.determines(ap, columns["client"]) and not header.determines(columns["client"], places[0])


def _columns(source: InputFile, header: Header) -> dict[str, Column]:
    columns = link_columns(source, header)
    others = {
        role: filled[0]
        for role, candidates in log_columns(header.titles).items()
        if (filled := [column for column in candidates if header.is_filled(column)] or candidates[:1])
    }
    if _names_network(header, columns):
        columns.setdefault("ssid", columns.pop("client"))
    if essentials(header.titles) < 3:
        # An AP's name may be that of a box with two radios, or of its network.
        bssids = [Column(k, title.strip()) for k, title in enumerate(header.titles) if key(title) == "bssid"]
        if bssids and header.is_filled(bssids[0]):
            columns["ap"] = bssids[0]
    if "rssi_dbm" in columns:
        # Beside a level, a scan's rate is the most that the AP offers, or the speed of whoever drove.
        columns = {role: column for role, column in columns.items() if role not in _RATES}
    for role in ("client_x", "client_y", "type", "floor", "building", "place"):
        if role in others and (role != "place" or header.is_filled(others[role])):
            columns.setdefault(role, others[role])
    has_place = "place" in columns or columns.keys() >= {"client_x", "client_y"}

    devices = [columns.pop("client", None), others.get("device")]
    if "ap" in columns and "mac" in others and key(others["mac"].title).startswith("mac"):
        # Beside the AP's own column, a bare "MAC" is the client's, unless it may be a named AP's address.
        addresses = header.cells(others["mac"])
        lists_clients = len(set(addresses)) == len(addresses) > len(set(header.cells(columns["ap"])))
        if key(columns["ap"].title) in ("bssid", "apmac") or not has_place or lists_clients:
            devices.append(others["mac"])
    device = next((column for column in devices if column and header.is_filled(column)), None)
    if source.place and device and len(set(header.cells(device))) == 1 and not has_place:
        # The one phone that went to every place.
        device = None
    if device:
        columns["client"] = device
    elif not has_place and not source.place:
        if not header.sample:
            raise NoRows
        raise InputError(
            f"row {header.row}: nothing says who or where measured, so this is one spot's view, with nothing "
            f"to balance. It needs a column client, device, room or location, or a position; it has "
            f"{listed(header.titles)}. If one has another title, say --rename TITLE=room. "
            "If there is a file for each place, give them all"
        )

    if "ap" not in columns and "mac" in others:
        columns["ap"] = others["mac"]
        one_each = (
            device and header.determines(device, columns["ap"]) and header.determines(columns["ap"], device)
        )
        if one_each and key(columns["ap"].title).startswith(("mac", "address")):
            raise missing_column(header, "ap")
        if device and "ssid" not in columns and key(columns["ap"].title).startswith(("mac", "address")):
            source.notes.append(
                f"warning: {columns['ap']} is taken as the AP; if it has the clients that fixed receivers "
                f"heard, say {rename_option(columns['ap'].title, 'client')} "
                f"{rename_option(device.title, 'ap')}"
            )
    if "ssid" in columns and not ("ap" in columns and header.is_filled(columns["ap"])):
        columns["ap"] = columns["ssid"]
        source.notes.append(
            "warning: no column gives the BSSID, so each SSID counts as one AP. That joins the APs of one "
            "network, and counts neighbours' networks; --ssid chooses among them"
        )
    return columns


def keep_wifi(entries: Entries, notes: list[str]) -> None:
    types = entries.names["type"].names
    is_wifi = np.array([key(name) in _WIFI for name in types] + [True])[entries.arrays["type"]]
    if not is_wifi.any():
        raise InputError(f"no row is of Wi-Fi: the types are {listed(types)}")
    if not is_wifi.all():
        others = [name for name in types if key(name) not in _WIFI]
        notes.append(f"left out {counted(int((~is_wifi).sum()), 'row')} of other radios: {listed(others)}")
        entries.keep(is_wifi)


def name_clients(entries: Entries, file_place: str | None, notes: list[str]) -> None:
    """The client is the device; failing that the place; failing that the position, or else the file."""
    measure = entries.measures[0]
    nameless = (entries.arrays["ap"] < 0) & ~np.isnan(entries.arrays[measure])
    _leave_out(entries, nameless, f"nothing in {entries.columns['ap']}", notes)
    if "client" in entries.columns:
        unowned = (entries.arrays["client"] < 0) & ~np.isnan(entries.arrays[measure])
        _require(entries, "client", unowned, "device", notes)
        _check_stays(entries, notes)
        notes.append(f"each client is a device, from {entries.columns['client']}")
        return
    if "place" in entries.columns:
        _require(entries, "place", entries.arrays["place"] < 0, "place", notes)
        client, first = number_places(entries, ("place",))
        names = [entries.name("place", entry) for entry in first]
        notes.append(f"each client is a place, from {entries.columns['place']}")
    elif file_place and not entries.columns.keys() >= {"client_x", "client_y"}:
        client, names = np.zeros(len(entries.arrays["row"]), dtype=np.int64), [file_place]
        notes.append("each client is a file")
    else:
        x, y = entries.arrays["client_x"], entries.arrays["client_y"]
        _leave_out(entries, np.isnan(x) | np.isnan(y), "no position", notes)
        client, first = number_places(entries, ("client_x", "client_y"))
        names = position_names(entries, first)
        notes.append(
            f"each client is a position, from {entries.columns['client_x']} and {entries.columns['client_y']}"
        )
    if len(names) == 1 and not file_place:
        remedy = ""
        if "place" in entries.columns and "client_x" in entries.columns:
            remedy = f"; {rename_option(entries.columns['place'].title, 'note')} makes each position a client"
        notes.append(
            f"warning: every sample is from '{shown(names[0])}', so there is only one client{remedy}"
        )
    if len(set(names)) < len(names):
        storeys = [role for role in ("building", "floor") if role in entries.arrays]
        names = [
            "/".join([*(entries.name(role, entry) for role in storeys), name])
            for name, entry in zip(names, first, strict=True)
        ]
    entries.arrays["client"] = np.array([entries.names["client"][name] for name in names])[client]
    entries.check_names()


def _require(entries: Entries, role: str, lacking: Mask, what: str, notes: list[str]) -> None:
    # Where many rows lack it, it is probably written once for each group of them.
    if lacking.mean() > TOLERATED:
        entries.refuse(role, lacking, f"the {what} is missing; every sample needs one")
    _leave_out(entries, lacking, f"no {what}", notes)


def _leave_out(entries: Entries, lacking: Mask, what: str, notes: list[str]) -> None:
    if lacking.all():
        raise InputError(f"every row has {what}")
    if lacking.any():
        first = entries.arrays["row"][lacking.argmax()]
        notes.append(
            f"warning: left out {counted(int(lacking.sum()), 'row')} with {what} (first: row {first})"
        )
        entries.keep(~lacking)


def _check_stays(entries: Entries, notes: list[str]) -> None:
    """A survey is often made with one phone, and then its places are what should be balanced."""
    roles = [role for role in ("place", "client_x", "client_y") if role in entries.arrays]
    client = entries.arrays["client"]
    if not roles or "slot" in entries.arrays:
        return
    place = number_places(entries, roles[:1] if "place" in roles else roles)[0]
    home = place[firsts(client, len(entries.names["client"].names), client >= 0)]
    for entry in np.flatnonzero((client >= 0) & (place != home[client]))[:1]:
        notes.append(
            f"warning: the device '{shown(entries.name('client', entry))}' measured at several places, "
            "and is one client with the median of them all; "
            f"{rename_option(entries.columns['client'].title, 'note')} makes each place a client"
        )
