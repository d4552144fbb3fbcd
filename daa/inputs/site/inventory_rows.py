"""An inventory's table, as a row for each radio or BSSID."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from typing import NamedTuple

from common.model.channel import Channel
from common.model.names import name_fault
from common.model.wifi_rates import WIDTHS_MHZ
from daa.files import from_text
from daa.inputs.columns.cells import clean_name, is_sheet_error, number, read_share
from daa.inputs.columns.channels import read_band, read_channels, read_frequency, read_width
from daa.inputs.columns.identifiers import mac
from daa.inputs.columns.titles import is_units, key, log_role
from daa.inputs.parsing.side_table import find_header, left_out, rows_below
from daa.inputs.parsing.table import Column, Row, Table, shown

# Where a table has several titles for a role, the earliest here wins.
_TITLES = {
    "bssid": "bssid bssids bss bssidmac apbssid radiomac radiomacaddress baseradiomac mac macaddress macaddr",
    "device_mac": "apmac apmacaddress apmacaddr devicemac basemac ethernetmac",
    "ap": "ap apname apid accesspoint accesspointname accesspointid apref aplabel aptag aphostname "
    "wap wapname name hostname",
    "device": "device devicename deviceid box",
    "radio": "radio radioname",
    "slot": "slot slotid radioslot radioid radioindex",
    "channel": "channel chan ch primarychannel channelnumber channelno channels currentchannel radiochannel "
    "operatingchannel kanal canal",
    "power_db": "powerdb poweroffset poweroffsetdb",
    "background": "background backgroundload backgroundutilization backgroundutilisation backgroundairtime",
    "status": "status state radiostatus operstate operstatus adminstate adminstatus enabled",
    "x": "x apx xm",
    "y": "y apy ym",
}
_ROLES = {word: (role, rank) for role, words in _TITLES.items() for rank, word in enumerate(words.split())}
_AS_IN_A_LOG = {"client_x": "x", "client_y": "y"} | {r: r for r in ("frequency", "band", "width", "floor")}
_OF_A_BAND = {"bssid", "channel", "frequency", "width", "power_db", "background", "status"}
_BAND = r"(?:radio)?(24|2(?=g)|5|6)(?:ghz|g)?(?:radio|band)?"
_NAMING = ("bssid", "device_mac", "ap", "device")
_NOTHING = ("", "0", "na", "none", "auto")
_DOWN = {"down", "disabled", "disable", "off", "offline", "disconnected", "shutdown", "false", "no"}
MOST_POWER_DB = 40
"""No radio's power has a wider range."""


@dataclass(frozen=True, kw_only=True)
class InventoryColumn(Column):
    role: str
    rank: int
    band_ghz: float | None = None
    """Set where a row has such a column for each band."""
    part: tuple[int, int] = (0, 1)
    """Which of how many, under a title such as ch/EIRP."""

    def cell(self, cells: list[str]) -> str:
        which, count = self.part
        parts = cells[self.index].split("/") if count > 1 else []
        return from_text(
            clean_name(parts[which] if len(parts) == count else "" if which else cells[self.index])
        )


class RadioRow(NamedTuple):
    row: int
    columns: dict[str, InventoryColumn]
    bssid: str
    ap: str
    aliases: tuple[str, ...]
    """Whatever else the row calls its AP."""
    radio: str
    slot: str
    device: str
    channel: Channel
    power_db: float | None
    background: float | None
    position: tuple[float, float] | None
    floor: str
    is_up: bool

    @property
    def name(self) -> str:
        return self.bssid or self.ap


def score(head: list[Row]) -> int:
    """The most roles that any of these rows names, if one of them says which AP a row is."""
    roles = ({column.role for column in _columns(cells)} for _, cells in head)
    return max((len(found) for found in roles if found.intersection(_NAMING)), default=0)


def radio_rows(table: Table) -> Iterator[RadioRow]:
    header = find_header(table, score, "a column ap or bssid (another title needs --rename TITLE=ap)")
    columns = _columns(header[1])
    table.notes += left_out(table, header, {column.index for column in columns})
    reader = _RowReader(columns, table.notes)
    for count, (row, cells) in enumerate(rows_below(table, header)):
        has_units = not count and (is_units(cells) or not {"mhz", "ghz", "m"}.isdisjoint(map(key, cells)))
        if not has_units or any(c.cell(cells) for c in columns if c.role in _NAMING):
            yield from reader.read(row, cells)
        else:
            shares = [replace(c, unit="%") if key(c.cell(cells)) == "%" else c for c in columns]
            reader = _RowReader(shares, table.notes)


@lru_cache(maxsize=4096)
def _meaning(title: str) -> tuple[str, int, float | None] | None:
    """The role, the rank of this title among the role's, and the band that it is for."""
    text = key(title).removesuffix("%")
    if text in _ROLES:
        return *_ROLES[text], None
    role, rank = log_role(text)
    if role in _AS_IN_A_LOG:
        return _AS_IN_A_LOG[role], len(_ROLES) + rank, None
    if len(text) < 40 and (band := re.search(_BAND, text)):
        rest = _meaning(text[: band.start()] + text[band.end() :])
        if rest and rest[0] in _OF_A_BAND:
            return rest[0], rest[1], read_band(f"{band[1]}g")
    return None


def _columns(titles: list[str]) -> list[InventoryColumn]:
    """The best of each role first."""
    found = []
    for index, title in enumerate(titles):
        parts = [title] if _meaning(title) else title.split("/")
        for which, part in enumerate(parts):
            if meaning := _meaning(part):
                role, rank, band = meaning
                unit, place = "%" * key(part).endswith("%"), (which, len(parts))
                found.append(
                    InventoryColumn(
                        index, clean_name(title), unit, role=role, rank=rank, band_ghz=band, part=place
                    )
                )
    return sorted(found, key=lambda column: column.rank)


class _RowReader:
    def __init__(self, columns: list[InventoryColumn], notes: list[str]) -> None:
        self._notes = notes
        self._doubted: set[int] = set()
        self._bands = sorted({column.band_ghz for column in columns if column.band_ghz})
        self._all = {
            band: [c for c in columns if c.band_ghz in (None, band)] for band in (None, *self._bands)
        }
        self._best: dict[float | None, dict[str, InventoryColumn]] = {band: {} for band in self._all}
        for band, best in self._best.items():
            for column in sorted(self._all[band], key=lambda column: not column.band_ghz):
                best.setdefault(column.role, column)

    def read(self, row: int, cells: list[str]) -> Iterator[RadioRow]:
        def is_used(band: float) -> bool:
            own = [c for c in self._all[band] if c.band_ghz]
            return any(key(c.cell(cells)) not in _NOTHING for c in own)

        bands: list[float | None] = [*filter(is_used, self._bands)]
        for band in bands or [None]:
            yield from self._radios(row, cells, band)

    def _radios(self, row: int, cells: list[str], band: float | None) -> Iterator[RadioRow]:
        columns = dict(self._best[band])
        texts = {role: self._text(column, row, cells) for role, column in columns.items()}
        for role, stand_in in (("bssid", "device_mac"), ("ap", "device")):
            if role not in columns and stand_in in columns:
                columns[role], texts[role] = columns[stand_in], texts[stand_in]
        # Every row that says N/A must not become one radio, or one box.
        for role in ("radio", "device", "slot", "floor", *["bssid"] * ("ap" in columns)):
            if role in texts and key(texts[role]) in ("", "na", "none", "0" * 12):
                texts[role] = ""
        naming = "bssid" if "ap" not in columns or texts.get("bssid") else "ap"
        if naming not in columns or is_sheet_error(columns[naming].cell(cells)):
            return
        for role in (naming, "radio") if texts.get("radio") else (naming,):
            if fault := name_fault(texts[role]):
                raise columns[role].error(row, f"the name '{shown(texts[role])}' {fault}")
        bssids = _bssids(texts["bssid"], columns["bssid"], row) if naming == "bssid" else [""]
        said = (texts.get(role, "") for role in ("channel", "frequency", "band", "width"))
        channels = _channels(*said, band or _band_of_radio(texts.get("radio", "")))
        x, y = (_coordinate(texts.get(axis, "")) for axis in "xy")
        statuses = [key(c.cell(cells)) for c in self._all[band] if c.role == "status"]
        if band:
            statuses.append(key(texts.get("channel", "")))
        for channel in channels:
            for bssid in bssids:
                yield RadioRow(
                    row,
                    columns,
                    bssid,
                    texts.get("ap", ""),
                    tuple(c.cell(cells) for c in self._all[band] if c.role in _NAMING[1:]),
                    texts.get("radio", ""),
                    texts.get("slot", ""),
                    " ".join((texts.get("device") or texts.get("ap", "")).split()),
                    channel,
                    _power_db(texts["power_db"], columns["power_db"], row) if "power_db" in texts else None,
                    read_share(texts["background"], columns["background"], row)
                    if "background" in texts
                    else None,
                    None if x is None or y is None or math.isnan(x + y) else (x, y),
                    texts.get("floor", ""),
                    _DOWN.isdisjoint(statuses),
                )

    def _text(self, column: InventoryColumn, row: int, cells: list[str]) -> str:
        """Empty for a cell that is not understood, if the row has a meaning without it."""
        text = column.cell(cells)
        if not (fault := _fault(column.role, text)):
            return text
        error = column.error(row, f"'{shown(text)}' {fault}")
        # Under a vaguer title, the column may be about something else.
        if column.role == "width" and "mhz" in key(column.title) and not is_sheet_error(text):
            raise error
        if column.index not in self._doubted:
            self._doubted.add(column.index)
            self._notes.append(f"warning: {error}, so such cells are left out")
        return ""


@lru_cache(maxsize=4096)
def _fault(role: str, text: str) -> str | None:
    if is_sheet_error(text):
        return "is a spreadsheet's error"
    if role in _NAMING[:3] or key(text) in _NOTHING:
        return None
    if role == "width" and not any(read_width(text)):
        return f"is not a width of {', '.join(map(str, WIDTHS_MHZ))} MHz"
    # Some controllers number their bands, and then the channel must tell.
    if role == "band" and not (read_band(text) or re.search(r"\d", text)):
        return "is not a band"
    if role in ("x", "y") and _coordinate(text) is None:
        return "is not a number"
    return name_fault(text) if role in ("device", "floor", "slot") else None


def _coordinate(text: str) -> float | None:
    return number(re.sub(r"(?<=\d) ?m$", "", text)) if text else math.nan


@lru_cache(maxsize=4096)
def _channels(
    channel: str, frequency: str, band: str, width: str, likely_band_ghz: float | None
) -> Sequence[Channel]:
    """From a row's cells. A column of widths outranks the width that a channel's spelling implies."""
    known = (
        read_frequency(frequency),
        Channel(stated_band_ghz=read_band(band) or likely_band_ghz),
        read_width(width),
    )
    return [
        reduce(Channel.completed, (each._replace(width_mhz=None), *known, each))
        for each in read_channels(channel)
    ]


def _band_of_radio(name: str) -> float | None:
    """A radio called 5 or "a" need not be in that band."""
    return read_band(name) if len(name) > 1 and not name.isdecimal() else None


def _bssids(cell: str, column: Column, row: int) -> list[str]:
    parts = re.split(r"[\s,;]+", cell)
    if all(map(mac, parts)):
        return parts
    # A spreadsheet turns an address of bare digits into a number, without its zeros or its last digits.
    if mac(cell) is None and len(cell) > 6 and number(cell) is not None:
        raise column.error(row, f"'{shown(cell)}' is not a MAC address")
    return [cell]


def _power_db(cell: str, column: Column, row: int) -> float | None:
    power_db = number(cell, ["db"])
    if power_db is None or abs(power_db) > MOST_POWER_DB:
        raise column.error(
            row,
            f"'{shown(cell)}' is not a change of power from -{MOST_POWER_DB} to {MOST_POWER_DB} dB, "
            "against the power at which the AP was measured",
        )
    return None if math.isnan(power_db) else power_db
