"""What a column's title means."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from common.errors import InputError
from common.model.radio import MEASURES
from daa.inputs.columns.cells import clean_name
from daa.inputs.columns.identifiers import mac_in
from daa.inputs.parsing.table import Column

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
# What scan logs have besides. These never outrank a title above, and two of one role are no mistake.
_LOG_TITLES = {
    "mac": "apbssid bssidmac bssidaddress bss bsid apmacaddress routermac mac macaddress macaddr macid "
    "hwaddr netid address",
    "ssid": "ssid essid ssidname apssid wifissid networkssid networkname wifiname wlanname network wlan",
    "device": "devicemac clientmacaddress phone phoneid phonename scanner scannerid sensor sensorid receiver "
    "receiverid devicemodel phonemodel",
    "place": "room roomname roomid roomlabel roomno roomnumber location locationname locationid "
    "locationlabel loc locid place placename placeid label spot spotlabel spotname spotid point pointname "
    "pointid referencepoint refpoint rp rpid measurementpoint surveypoint position positionid zone area "
    "raum ort standort salle pièce lieu emplacement sala habitación ubicación ubicacion lugar zona stanza "
    "ruangan lokasi",
    "time": "time timestamp timestampms timestamps timestamputc timems times datetime date ts utc epoch "
    "unixtime firstseen lastseen seen scantime scan scanid scanno scannumber scanindex sample sampleid",
    "channel": "channel chan ch primarychannel channelnumber",
    "frequency": "frequency freq frequencymhz freqmhz frequencyghz freqghz mhz",
    "band": "band bandghz frequencyband freqband radioband wifiband",
    "width": "widthmhz channelwidthmhz channelbandwidthmhz bandwidthmhz bwmhz channelwidth chanwidth chwidth "
    "channelbandwidth width bandwidth bw htmode",
    "rcpi": "rcpi",
    "type": "type radiotype technology",
    "floor": "floor floorid floorno floornumber storey z zm posz",
    "building": "building buildingid buildingname",
    "client_x": "currentlongitude gpslongitude gpslon gpslng longitudedeg long positionx locationx locx "
    "coordx xpos xcoordinate xposition gridx xpx xpixel pixelx xcm xft xmeters xmetres mapx planx",
    "client_y": "currentlatitude gpslatitude gpslat latitudedeg positiony locationy locy "
    "coordy ypos ycoordinate yposition gridy ypx ypixel pixely ycm yft ymeters ymetres mapy plany",
}
_LOG_ROLES = {w: (role, rank) for role, words in _LOG_TITLES.items() for rank, w in enumerate(words.split())}

# Loggers add words of their own, as in "Beacon (BSSID)" or server_time. A digit would make it one of many.
_LOOSE_ROLES = {
    "mac": re.compile(r"(?!.*(connect|current|assoc|serving|count|num|list))\D*bssid\D*"),
    "ssid": re.compile(r"(?!.*(connect|current|assoc|serving|count|num|list))\D*(?<!b)ssid(name)?"),
    "time": re.compile(r"\D*timestamp\D*|(scan|server|local|capture|gps|log|record)(time|ts)\D*"),
}

# A title made only of these words names a quantity, and no AP.
_LEVEL_WORDS = "rssi|rss|signal|strength|level|power|pwr|dbm"
_LEVEL = re.compile(f"(?:{_LEVEL_WORDS}|wifi|wlan|rx|received|avg|average|mean|median|value|in|db|ap)+")
_QUANTITY_WORDS = f"{_LEVEL_WORDS}|noise|quality|snr|sinr|rsrp|rsrq|rcpi|longitude|latitude|altitude"
_QUANTITY = re.compile(
    f"(?:{_QUANTITY_WORDS}|wifi|wlan|rx|tx|received|avg|average|mean|median|min|minimum|max|maximum|best|"
    "last|peak|current|gps|std|value|in|db|deg|floor|%|raw|filtered|smoothed|kalman|measured|predicted)+"
)
_AP_LIKE = re.compile(
    rf"(?:w?ap|mac|bssid|bs|beacon|router|accesspoint|wifi)\d+.*|(?:{_LEVEL_WORDS}).+|.+(?:rssi?|signal|dbm)"
)
_BAND_WORDS = r"(?:24|2|5|6)g(?:hz)?|24|band"
_BESIDE_BEST = rf"(?:{_LEVEL_WORDS}|{_BAND_WORDS}|ap|wifi|second|third|\d(?:st|nd|rd)?)"
_BEST = re.compile(
    rf"{_BESIDE_BEST}*(?:best|strongest)(?:server)?{_BESIDE_BEST}+|{_BESIDE_BEST}+(?:best|strongest)"
    rf"|(?:{_LEVEL_WORDS})*(?:max|top|peak)(?:{_LEVEL_WORDS})*(?:{_BAND_WORDS}|[56](?=dbm))(?:{_LEVEL_WORDS})*"
)
_ANGLE = re.compile(
    r"(?<![a-z])(?:[az]o[ad]|doa|azimuth|elevation|angles?|deg|degrees)(?:az|el)?(?![a-z])|°", re.I
)
_BY_UNIT_ALONE = {"dbm": "rssi_dbm", "mbps": "rate_mbps"}
_UNITS = {
    "rate_mbps": ("bps", "kbps", "mbps", "gbps"),
    "demand_mbps": ("bps", "kbps", "mbps", "gbps"),
    "snr_db": ("db",),
    "rssi_dbm": ("dbm", "db"),
    "utilization": ("%",),
} | dict.fromkeys(("client_x", "client_y", "ap_x", "ap_y"), ("m",))
_ANY_UNIT = {unit for units in _UNITS.values() for unit in units}


@lru_cache(maxsize=4096)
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


def essentials(titles: Sequence[str]) -> int:
    """How many of client, AP and a measure this row names."""
    roles = roles_in(titles)
    return ("client" in roles) + ("ap" in roles) + bool(roles.intersection(MEASURES))


@lru_cache(maxsize=4096)
def _log_meaning(title: str) -> tuple[str, int] | None:
    text = key(title)
    if text in _LOG_ROLES:
        return _LOG_ROLES[text]
    if meaning := _meaning(title):
        return meaning[:2] if meaning[0] == "rssi_dbm" else None
    for role, pattern in _LOOSE_ROLES.items():
        # An address that says BSSID is a better guess than a bare "MAC".
        if len(text) < 40 and pattern.fullmatch(text):
            return role, 0 if role == "mac" else len(_LOG_ROLES)
    is_level = len(text) < 40 and _LEVEL.fullmatch(text) and re.search(_LEVEL_WORDS, text)
    return ("rssi_dbm", len(_ROLES) + 1) if is_level else None


def log_role(title: str) -> tuple[str, int]:
    """Its role in a scan log, or an empty one, and its rank among that role's titles."""
    meaning = _log_meaning(title) or _meaning(title)
    return meaning[:2] if meaning else ("", 0)


def log_columns(titles: Sequence[str]) -> dict[str, list[Column]]:
    """The columns that may have each of a scan log's roles, or the level; the likeliest first."""
    found: dict[str, list[Column]] = {}
    meanings = ((meaning, k) for k, title in enumerate(titles) if (meaning := _log_meaning(title)))
    for (role, _), k in sorted(meanings):
        found.setdefault(role, []).append(Column(k, clean_name(titles[k])))
    return found


def log_essentials(titles: Sequence[str]) -> int:
    """How many of these the row names: who or where, what was heard, and a measure."""
    roles = roles_in(titles) | log_columns(titles).keys()
    return (
        bool(roles & {"client", "device", "place"} or roles >= {"client_x", "client_y"})
        + bool(roles & {"ap", "mac", "ssid"})
        + bool(roles & {*MEASURES, "rcpi"})
    )


def is_quantity(title: str) -> bool:
    """Whether the title says what is measured and no more, as "Best signal (dBm)" does."""
    text = key(title)
    return len(text) < 40 and bool(_QUANTITY.fullmatch(text) and re.search(_QUANTITY_WORDS, text))


def is_total(cell: str) -> bool:
    return key(cell) in ("total", "totals", "sum", "average", "mean")


def is_best_level(title: str) -> bool:
    """Whether the column has the strongest of all APs, or of a band's, and so is no one AP."""
    text = key(title)
    return len(text) < 40 and bool(_BEST.fullmatch(text))


def is_angle(title: str) -> bool:
    return bool(_ANGLE.search(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", title)))


def is_ap_like(title: str) -> bool:
    """Whether the title is one that surveys give to an AP: an address, WAP007 or "RSSI hall"."""
    return bool(mac_in(title) or _AP_LIKE.fullmatch(key(title))) and not is_quantity(title)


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
