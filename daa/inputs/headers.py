"""What a column's title means."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from common.errors import InputError
from daa.inputs.cells import clean_name
from daa.inputs.table import Column

# Titles without case, punctuation and unit. Where a table has several for a role, the earliest here wins.
_TITLES = {
    "client": "client clientname clientid clientmac station stationname stationid stationmac sta staid "
    "stamac device devicename deviceid ue ueid user username userid hostname host name",
    "ap": "ap apname apid accesspoint accesspointname accesspointid apmac bssid wap basestation",
    "utilization": "utilization utilisation beta β util airtime",
    "rate_mbps": "rate phyrate datarate linkrate bitrate txrate linkspeed speed capacity throughput",
    "snr_db": "snr sinr signaltonoise signaltonoiseratio",
    "rssi_dbm": "rssi rss signal signalstrength signallevel rxpower receivedpower level",
    "demand_mbps": "demand clientdemand trafficdemand traffic offeredload requiredrate",
    "slot": "slot timeslot",
    "current": "current currentap associated associatedap connected connectedap servingap",
    "pinned": "pinned pin pinnedap pinnedto",
    "client_x": "clientx x posx xcoord ecoord easting longitude lon lng",
    "client_y": "clienty y posy ycoord ncoord northing latitude lat",
    "ap_x": "apx",
    "ap_y": "apy",
}
_ROLES = {word: (role, rank) for role, words in _TITLES.items() for rank, word in enumerate(words.split())}
_BY_UNIT_ALONE = {"dbm": "rssi_dbm", "mbps": "rate_mbps"}
_UNITS = {
    "rate_mbps": ("bps", "kbps", "mbps", "gbps"),
    "demand_mbps": ("bps", "kbps", "mbps", "gbps"),
    "snr_db": ("db",),
    "rssi_dbm": ("dbm", "db"),
    "utilization": ("%",),
} | dict.fromkeys(("client_x", "client_y", "ap_x", "ap_y"), ("m",))
_ANY_UNIT = {unit for units in _UNITS.values() for unit in units}


def key(title: str) -> str:
    """The title without case or punctuation, and with one spelling of each unit."""
    text = re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKC", title).casefold())
    return re.sub(r"(percent|pct)$", "%", re.sub(r"(bits|bitps|bit|(?<=[kmg])bs)$", "bps", text))


@lru_cache(maxsize=4096)
def _meaning(title: str) -> tuple[str, int, str] | None:
    """The role, the rank of this title among the role's, and the unit."""
    text = key(title)
    if text in _BY_UNIT_ALONE:
        return _BY_UNIT_ALONE[text], len(_ROLES), text
    for unit in ("", *_ANY_UNIT):
        role, rank = _ROLES.get(text.removesuffix(unit), ("", 0))
        if role and (not unit or unit in _UNITS.get(role, ())):
            return role, rank, unit
    return None


def roles_in(titles: Sequence[str]) -> set[str]:
    return {meaning[0] for title in titles if (meaning := _meaning(title))}


def find_columns(row: int, titles: Sequence[str]) -> dict[str, Column]:
    """The column for each role that this header has."""
    found: dict[str, tuple[int, Column]] = {}
    for index, title in enumerate(titles):
        if meaning := _meaning(title):
            role, rank, unit = meaning
            column = Column(index, clean_name(title), unit)
            if role in found and found[role][0] == rank:
                raise InputError(f"row {row}: {found[role][1]} and {column} mean the same; remove one")
            if role not in found or rank < found[role][0]:
                found[role] = rank, column
    return {role: column for role, (_, column) in found.items()}


def is_units(cells: Sequence[str]) -> bool:
    """Whether this is a row of units, as some tables have below the header."""
    keys = {key(cell) for cell in cells}
    return bool(keys & _ANY_UNIT - {"m"}) and not any(word.isdigit() for word in keys)


def with_unit(title: str, cell: str) -> str:
    """The title with its cell from a row of units, where that adds to its meaning."""
    return f"{title} {cell}" if _meaning(f"{title} {cell}") else title
