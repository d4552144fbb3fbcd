"""The list of a site's own APs: which they are, which are one radio, and what is known of each."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import islice
from pathlib import Path
from typing import TypeVar

from common.errors import InputError
from common.model.channel import Channel
from daa.files import from_text, read_limited
from daa.inputs.columns.channels import read_band
from daa.inputs.columns.identifiers import spelling
from daa.inputs.columns.titles import key
from daa.inputs.formats.refused import check_magic
from daa.inputs.parsing.renaming import Renaming
from daa.inputs.parsing.side_table import read_side_table
from daa.inputs.parsing.table import HEAD_ROWS, listed, shown
from daa.inputs.site.ekahau import is_ekahau, read_ekahau
from daa.inputs.site.inventory_rows import RadioRow, radio_rows, score
from daa.limits import MAX_APS, MAX_SIDE_FILE_BYTES, check_limit, within_memory
from daa.terminal import counted

T = TypeVar("T")

_NUMBERED_RADIO = re.compile(r"(radio|dot11radio|wifi|wlan|phy|slot|r)?\d")
_WITH_BAND = re.compile(r"(.+?)[ _(:-]+((?:2[.,]?4|2|5|6) ?(?:ghz|g)?)\)?", re.I)


@dataclass(frozen=True, slots=True)
class OwnAp:
    """One radio of the site."""

    name: str
    """Its `radio`, or else its address or name as the inventory spells it."""
    is_radio: bool = False
    """Whether `name` is a `radio`, which then replaces the names that measurements give it."""
    channel: Channel = field(default_factory=Channel)
    background: float | None = None
    """The share of its airtime that nobody can steer."""
    power_db: float | None = None
    """Against the power at which it was measured."""
    device: str = ""
    """The box that it is in, whose radios fail together."""
    position: tuple[float, float] | None = None
    floor: str = ""


@dataclass(frozen=True)
class Inventory:
    aps: tuple[OwnAp, ...]
    notes: tuple[str, ...]
    _index: Mapping[str, Sequence[OwnAp]] = field(repr=False)

    def radios(self, name: str) -> Sequence[OwnAp]:
        """Those that this BSSID, in any spelling, or this name stands for. A box's name may be several."""
        found = self._index.get(spelling(from_text(name)), ())
        if not found and (banded := _WITH_BAND.fullmatch(name)):
            box, band = self._index.get(spelling(banded[1]), ()), read_band(banded[2])
            return [own for own in box if len(box) > 1 and own.channel.band_ghz == band]
        return found

    def find(self, name: str) -> OwnAp | None:
        """The one radio that the name stands for. None for a stranger's."""
        radios = self.radios(name)
        return radios[0] if len(radios) == 1 else None


def read_inventory(path: str | Path, encoding: str | None = None, rename: Iterable[str] = ()) -> Inventory:
    """Raises InputError with the row and column of a mistake."""
    data, renaming = read_limited(path, MAX_SIDE_FILE_BYTES), Renaming(rename)
    try:
        with within_memory():
            check_magic(data)
            return _read(data, encoding, renaming)
    except InputError as error:
        raise InputError(f"the inventory {path}: {error}") from None


def _read(data: bytes, encoding: str | None, renaming: Renaming) -> Inventory:
    if is_ekahau(data):
        table = read_ekahau(data)
    else:
        table = renaming.table(read_side_table(data, encoding, lambda head: score(renaming.rows(head))))
    for pair in renaming.unused:
        old = shown(pair.rpartition("=")[0].strip())
        raise InputError(f"--rename: no column is titled '{old}', here or in the network's file")
    check_limit(table.lines - HEAD_ROWS, MAX_APS, "rows")
    rows, notes = list(islice(radio_rows(table), MAX_APS + 1)), table.notes
    check_limit(len(rows), MAX_APS, "APs")
    if not rows:
        raise InputError("there are no rows below the header")
    if down := list(dict.fromkeys(_with_part(row.ap or row.name, row) for row in rows if not row.is_up)):
        notes.append(f"left out {counted(len(down), 'radio')} marked as down: {listed(down, 6)}")
    groups = _group([row for row in _with_slots(rows) if row.is_up])
    if not groups:
        raise InputError("every radio is marked as down")
    names = Counter(spelling(group[0].name) for group in groups)
    addresses, own_names, aliases = (defaultdict[str, dict[OwnAp, None]](dict) for _ in range(3))
    aps = []
    for group in groups:
        aps.append(own := _own_ap(group, is_alone=names[spelling(group[0].name)] == 1))
        for row in group:
            (addresses if row.bssid else own_names)[spelling(row.name)][own] = None
            for alias in {own.name, *row.aliases} - {""}:
                aliases[spelling(alias)][own] = None
    # A name that several boxes have, such as their model, stands for none of them.
    of_box = {name: found for name, found in aliases.items() if len({own.device for own in found}) == 1}
    index = {name: [*found] for name, found in (dict(own_names) | of_box | addresses).items()}
    return Inventory(tuple(aps), tuple(notes), index)


def _with_slots(rows: list[RadioRow]) -> list[RadioRow]:
    """A controller's "5 GHz" or "radio1" is a radio only within its box, as a slot is."""
    boxes = defaultdict(set)
    for row in rows:
        boxes[row.radio].add(row.ap or row.name)
    everyone, lists_bssids = set().union(*boxes.values()), all(row.bssid and row.ap for row in rows)

    def is_slot(radio: str) -> bool:
        if _NUMBERED_RADIO.fullmatch(key(radio)):
            # A site's own numbers for its radios look the same, but those do not recur in every box.
            return lists_bssids or boxes[radio] == everyone
        return len(radio) > 1 and read_band(radio) is not None

    if not any(len(boxes[radio]) > 1 and is_slot(radio) for radio in boxes):
        return rows
    return [row._replace(radio="", slot=row.radio or row.slot) for row in rows]


def _group(rows: list[RadioRow]) -> list[list[RadioRow]]:
    """The rows of each radio."""
    bands = defaultdict(set)
    for row in rows:
        if row.channel.band_ghz:
            bands[spelling(row.name)].add(row.channel.band_ghz)
    groups: dict[object, list[RadioRow]] = defaultdict(list)
    by_bssid: dict[str, list[RadioRow]] = defaultdict(list)
    for row in rows:
        name = spelling(row.name)
        if row.radio:
            groups[row.radio].append(row)
        elif row.slot:
            groups[row.ap or name, row.slot].append(row)
        else:
            groups[name, row.channel.band_ghz if len(bands[name]) > 1 else None].append(row)
        if row.bssid:
            by_bssid[name].append(row)
    for same in by_bssid.values():
        _agreed(same, "bssid", lambda row: row.radio, "this AP another radio")
    return list(groups.values())


def _own_ap(rows: list[RadioRow], *, is_alone: bool) -> OwnAp:
    """`is_alone` says that no other radio goes by its name."""
    first = rows[0]
    _agreed(rows, "channel", lambda row: str(row.channel) or None, "this radio another channel")
    _agreed(rows, "width", lambda row: row.channel.width_mhz, "this radio another width")
    return OwnAp(
        first.radio or (first.name if is_alone else _with_part(first.name, first)),
        bool(first.radio),
        reduce(Channel.completed, (row.channel for row in rows)),
        _agreed(rows, "background", lambda row: row.background, "this radio another background"),
        _agreed(rows, "power_db", lambda row: row.power_db, "this radio another power"),
        next((row.device for row in rows if row.device), ""),
        next((row.position for row in rows if row.position), None),
        next((row.floor for row in rows if row.floor), ""),
    )


def _with_part(name: str, row: RadioRow) -> str:
    band = f"{row.channel.band_ghz:g} GHz" if row.channel.band_ghz else ""
    return f"{name} {band or row.slot}".strip()


def _agreed(rows: list[RadioRow], role: str, value: Callable[[RadioRow], T | None], other: str) -> T | None:
    """The value that the rows give, provided that it is the same in all that give one."""
    if len(rows) == 1:
        return value(rows[0])
    given = [row for row in rows if value(row) is not None]
    for row in given:
        if value(row) != value(given[0]):
            problem = f"row {given[0].row} gives {other}"
            column = row.columns.get(role)
            raise column.error(row.row, problem) if column else InputError(f"row {row.row}: {problem}")
    return value(given[0]) if given else None
