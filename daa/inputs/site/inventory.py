"""The list of a site's own APs: which they are, which are one radio, their channels and background load."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from common.errors import InputError
from common.model.names import name_fault
from daa.files import read_limited
from daa.inputs.columns.cells import clean_name, number
from daa.inputs.columns.identifiers import mac
from daa.inputs.columns.titles import is_units, key
from daa.inputs.parsing.delimited import read_delimited
from daa.inputs.parsing.table import Column, Row, Table, listed, shown
from daa.inputs.parsing.workbook import read_workbook
from daa.inputs.site.channels import channel_name
from daa.limits import MAX_APS, MAX_INVENTORY_BYTES

T = TypeVar("T")

# Where a table has several titles for a role, the earliest here wins.
_TITLES = {
    "bssid": "bssid bssids bss bssidmac radiomac apmac mac macaddress",
    "ap": "ap apname apid accesspoint accesspointname",
    "radio": "radio radioname",
    "channel": "channel chan ch primarychannel",
    "background": "background backgroundload backgroundutilization backgroundutilisation backgroundairtime",
}


@dataclass(frozen=True)
class OwnAp:
    """One radio of the site."""

    name: str
    """Its `radio`, or else its address or name as the inventory spells it."""
    is_radio: bool = False
    """Whether `name` is a `radio`, which then replaces the names that measurements give it."""
    channel: str | None = None
    background: float | None = None
    """The share of its airtime that nobody can steer."""


@dataclass(frozen=True)
class Inventory:
    aps: tuple[OwnAp, ...]
    notes: tuple[str, ...]
    _index: Mapping[str, OwnAp] = field(repr=False)

    def find(self, name: str) -> OwnAp | None:
        """The radio that this BSSID, in any spelling, or this name belongs to. None for a stranger's."""
        return self._index.get(_spelling(name))


def read_inventory(path: str | Path, encoding: str | None = None) -> Inventory:
    """Reads delimited text or xlsx. Raises InputError with the row and column of a mistake."""
    data = read_limited(path, MAX_INVENTORY_BYTES)
    try:
        is_workbook = data.startswith(b"PK\x03\x04")
        return _read(
            read_workbook(data, None, _score) if is_workbook else read_delimited(data, encoding, _score)
        )
    except InputError as error:
        raise InputError(f"the inventory {path}: {error}") from None


def _spelling(name: str) -> str:
    return mac(name) or clean_name(name)


def _columns(titles: list[str]) -> dict[str, Column]:
    keys = [key(title).removesuffix("%") for title in titles]
    found = {}
    for role, words in _TITLES.items():
        for k in [keys.index(word) for word in words.split() if word in keys][:1]:
            found[role] = Column(k, clean_name(titles[k]), "%" if key(titles[k]).endswith("%") else "")
    return found if "ap" in found or "bssid" in found else {}


def _score(head: list[Row]) -> int:
    return max((len(_columns(cells)) for _, cells in head), default=0)


def _rows(table: Table) -> Iterator[tuple[int, dict[str, str], dict[str, Column]]]:
    if not _score(table.head):
        has = f"; row {table.head[0][0]} has: {listed(table.head[0][1], 6)}" if table.head else ""
        raise InputError(f"it needs a header with a column ap or bssid{has}")
    header_row, titles = max(table.head, key=lambda row: len(_columns(row[1])))
    columns = _columns(titles)
    used = {column.index for column in columns.values()}
    table.check_formulas(header_row, used)
    if left_out := [title.strip() for k, title in enumerate(titles) if k not in used and title.strip()]:
        table.notes.append(f"columns left out: {listed(left_out)}")
    for rows, block in table.blocks(header_row, len(titles)):
        for row, cells in zip(rows, block, strict=True):
            if row == header_row + 1 and is_units(cells) and "%" in map(key, cells):
                if (share := columns.get("background")) and key(cells[share.index]) == "%":
                    columns["background"] = Column(share.index, share.title, "%")
            elif any(map(key, cells)) and cells != titles:
                yield row, {role: clean_name(cells[c.index]) for role, c in columns.items()}, columns


def _read(table: Table) -> Inventory:
    owners: dict[str, tuple[str, int]] = {}
    aliases: dict[str, set[str]] = {}
    names: dict[str, tuple[str, bool]] = {}
    channels: dict[str, tuple[str, int]] = {}
    backgrounds: dict[str, tuple[float, int]] = {}
    for row, cells, columns in _rows(table):
        role = "bssid" if cells.get("bssid") or "ap" not in cells else "ap"
        for each in (role, "radio") if cells.get("radio") else (role,):
            if fault := name_fault(cells[each]):
                raise columns[each].error(row, f"the name '{shown(cells[each])}' {fault}")
        if role == "bssid" and _is_damaged(cells[role]):
            raise columns[role].error(row, f"'{shown(cells[role])}' is not a MAC address")
        radio = cells.get("radio") or _spelling(cells[role])
        names.setdefault(radio, (cells.get("radio") or cells[role], bool(cells.get("radio"))))
        _agree(owners, _spelling(cells[role]), radio, columns[role], row, "this AP another radio")
        if len(owners) > MAX_APS:
            raise InputError(f"there are more than {MAX_APS:,} APs, which is the limit")
        for alias in (cells.get("ap"), cells.get("radio")):
            if alias:
                aliases.setdefault(_spelling(alias), set()).add(radio)
        if channel := channel_name(cells.get("channel", "")):
            _agree(channels, radio, channel, columns["channel"], row, "this radio another channel")
        if "background" in cells:
            share = _share(cells["background"], columns["background"], row)
            if not math.isnan(share):
                _agree(backgrounds, radio, share, columns["background"], row, "this radio another background")
    if not owners:
        raise InputError("there are no rows below the header")
    aps = {
        radio: OwnAp(
            name,
            is_radio,
            channels[radio][0] if radio in channels else None,
            backgrounds[radio][0] if radio in backgrounds else None,
        )
        for radio, (name, is_radio) in names.items()
    }
    # A box with two radios has one name, which then says too little.
    index = {alias: aps[min(radios)] for alias, radios in aliases.items() if len(radios) == 1}
    index |= {spelling: aps[radio] for spelling, (radio, _) in owners.items()}
    return Inventory(tuple(aps.values()), tuple(table.notes), index)


def _is_damaged(bssid: str) -> bool:
    """A spreadsheet turns an address of bare digits into a number, without its zeros or its last digits."""
    return mac(bssid) is None and len(bssid) > 6 and number(bssid) is not None


def _share(cell: str, column: Column, row: int) -> float:
    share = number(cell, ["%"])
    if share is None:
        raise column.error(row, f"'{shown(cell)}' is not a number")
    if column.unit == "%" and "%" not in cell:
        share /= 100
    if share < 0 or share > 1:
        raise column.error(
            row, f"'{shown(cell)}' is not a share of airtime from 0 to 1; write a fifth as 0.2 or 20%"
        )
    return share


def _agree(
    known: dict[str, tuple[T, int]], name: str, value: T, column: Column, row: int, other: str
) -> None:
    first, first_row = known.setdefault(name, (value, row))
    if first != value:
        raise column.error(row, f"row {first_row} gives {other}")
