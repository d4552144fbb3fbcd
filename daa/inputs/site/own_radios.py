"""Which of a file's APs are the site's own, and which of them are one radio."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from common.errors import InputError
from common.model.channel import BANDS_GHZ, Channel
from daa.inputs.building.links import LEVELS, collapse
from daa.inputs.building.members import find_members
from daa.inputs.columns.identifiers import mac, mac_in
from daa.inputs.entries import Entries
from daa.inputs.parsing.table import listed, shown, some
from daa.inputs.site.bssid_groups import compare, find_twins
from daa.inputs.site.channels import measured_channels, row_bands
from daa.inputs.site.inventory import Inventory, OwnAp
from daa.terminal import counted


@dataclass
class OwnRadios:
    """What is known of the network's APs, by name."""

    names: list[str]
    """Also of those that are switched off."""
    channels: dict[str, Channel] = field(default_factory=dict)
    background: dict[str, float] = field(default_factory=dict)
    power_db: dict[str, float] = field(default_factory=dict)
    devices: dict[str, str] = field(default_factory=dict)
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)
    floors: dict[str, str] = field(default_factory=dict)
    parts: dict[str, list[str]] = field(default_factory=dict)
    """The file's names for each AP that has been merged or renamed."""
    listed: dict[str, list[OwnAp]] = field(default_factory=dict)
    """What the inventory has for each."""


def find_radios(
    entries: Entries, inventory: Inventory | None, merge_bssids: bool, notes: list[str]
) -> OwnRadios:
    """Leaves the entries with one name for each own radio, and no link to any other."""
    for role in ("ap", "client") if entries.over_time else ("ap",):
        _unify_spellings(entries, role, notes)
    owners: list[OwnAp | None] = [None] * len(entries.names["ap"].names)
    if inventory is not None:
        owners = _keep_own(entries, inventory, notes)
    names, member = entries.names["ap"].names, find_members(entries).of_entry
    channels = [
        channel if own is None else own.channel.completed(channel)
        for own, channel in zip(owners, measured_channels(entries), strict=True)
    ]
    if mixed := list(_in_several_bands(entries)):
        notes.append(
            f"warning: the readings of {listed([names[i] for i in mixed], 4)} are from several bands, "
            "and count as one radio's; an --inventory with a channel for each band keeps them apart"
        )
    first_names: dict[OwnAp, str] = {}
    new_names = [
        name if own is None else own.name if own.is_radio else first_names.setdefault(own, name)
        for name, own in zip(names, owners, strict=True)
    ]
    for pair in compare(entries, member, owners) if inventory is not None else ():
        if pair.clients > 2 and 4 * pair.agreeing < pair.clients:
            notes.append(
                f"warning: the inventory makes {listed([names[pair.one], names[pair.other]])} one radio, "
                "but their readings disagree; each radio of the site needs a name of its own"
            )
            break
    # Where the inventory names a radio, it has the last word.
    twins = find_twins(entries, member, channels, [not (own and own.is_radio) for own in owners])
    if twins and not merge_bssids:
        notes.append(
            f"warning: {counted(sum(map(len, twins)), 'AP')} look like {counted(len(twins), 'radio')} "
            f"({some([listed([names[i] for i in group], 4) for group in twins])}). That counts a radio's "
            "airtime several times, and makes the load too low; --merge-bssids counts it once"
        )
    elif merge_bssids and not twins:
        notes.append(
            "--merge-bssids found no APs with neighbouring addresses, agreeing readings and one channel"
        )
    for group in twins if merge_bssids else ():
        for i in group:
            new_names[i] = new_names[group[0]]

    radios = _describe(names, new_names, channels, owners)
    if merged := {name: parts for name, parts in radios.parts.items() if parts[1:]}:
        texts = [f"{shown(name)} is {listed(parts, 4)}" for name, parts in merged.items()]
        count = sum(map(len, merged.values()))
        notes.append(f"merged {count:,} APs into {counted(len(merged), 'radio')} ({some(texts)})")
        if entries.measures[0] not in LEVELS:
            collapse(entries, member, entries.measures[0])  # Each BSSID's own rates must still agree.
        entries.is_merged = True
    if radios.parts:
        entries.rename("ap", new_names)
    return radios


def _unify_spellings(entries: Entries, role: str, notes: list[str]) -> None:
    names = entries.names[role].names
    first: dict[str, str] = {}
    unified = [first.setdefault(mac(name) or name, name) for name in names]
    if len(first) < len(names):
        pair = next([new, old] for new, old in zip(unified, names, strict=True) if new != old)
        notes.append(f"an address is one name however it is spelt, as in {listed(pair)}")
        entries.rename(role, unified)


def _keep_own(entries: Entries, inventory: Inventory, notes: list[str]) -> list[OwnAp | None]:
    """Returns the radio of each AP that remains."""
    _split_bands(entries, inventory)
    names = entries.names["ap"].names
    found = [_radios_of(name, inventory) for name in names]
    if any(len(radios) > 1 for radios in found):
        found = list(map(_narrowed, found, measured_channels(entries)))
    owners = [_as_one(name, radios) for name, radios in zip(names, found, strict=True)]
    if open_ := [(name, radios) for name, radios in zip(names, found, strict=True) if len(radios) > 1]:
        texts = [
            f"{shown(name)} {'/'.join(own.channel.name or '?' for own in radios)}" for name, radios in open_
        ]
        notes.append(
            f"warning: the inventory has several channels for {counted(len(open_), 'AP')} ({some(texts)}), "
            "and the measurements name no band. Give them a column band, or list only the radios that "
            "were measured"
        )
    notes += (f"{note} (in the inventory)" for note in inventory.notes)
    if not any(owners):
        raise InputError(
            f"no AP is in the inventory: the file has {listed(names, 4)}, "
            f"and the inventory {listed([own.name for own in inventory.aps], 4)}"
        )
    present = {own for radios in found for own in radios}
    if absent := [own.name for own in inventory.aps if own not in present]:
        notes.append(
            f"warning: left out {counted(len(absent), 'AP')} that only the inventory has: {listed(absent, 6)}"
        )
    if strangers := [name for name, own in zip(names, owners, strict=True) if own is None]:
        notes.append(f"left out {counted(len(strangers), 'AP')} not in the inventory: {listed(strangers, 6)}")
        entries.unlink(np.array([own is None for own in owners] + [False])[entries.arrays["ap"]], strangers)
    return [own for own in owners if own is not None]


def _radios_of(name: str, inventory: Inventory) -> Sequence[OwnAp]:
    return inventory.radios(name) or inventory.radios(mac_in(name) or "")


def _narrowed(radios: Sequence[OwnAp], measured: Channel) -> Sequence[OwnAp]:
    """Those of a box's radios that the measurements may be of."""
    in_band = [own for own in radios if measured.band_ghz and own.channel.band_ghz == measured.band_ghz]
    return [own for own in in_band if own.channel.name == measured.name] or in_band or radios


def _as_one(name: str, radios: Sequence[OwnAp]) -> OwnAp | None:
    """Of several, what they have in common."""
    if len(radios) < 2:
        return radios[0] if radios else None
    one = radios[0]
    return replace(
        one,
        name=name,
        is_radio=False,
        channel=Channel(),
        background=one.background if all(own.background == one.background for own in radios) else None,
        power_db=one.power_db if all(own.power_db == one.power_db for own in radios) else None,
    )


def _in_several_bands(entries: Entries) -> dict[int, list[float]]:
    """The bands of each AP whose name is that of a box. An address is one radio's, whatever a row says."""
    names = entries.names["ap"].names
    if entries.arrays.keys().isdisjoint(("channel", "frequency", "band")) or all(map(mac_in, names)):
        return {}
    ap, bands, found = entries.arrays["ap"], row_bands(entries), defaultdict(list)
    for band in BANDS_GHZ:
        for i in np.flatnonzero(np.bincount(ap[(bands == band) & (ap >= 0)])).tolist():
            found[i].append(band)
    return {i: heard for i, heard in found.items() if len(heard) > 1 and not mac_in(names[i])}


def _split_bands(entries: Entries, inventory: Inventory) -> None:
    """Where one name was measured in several bands, and the inventory has a radio for each."""
    names, heard = entries.names["ap"].names, _in_several_bands(entries)
    boxes = {i: bands for i, bands in heard.items() if len(inventory.radios(names[i])) > 1}
    if not boxes:
        return
    entries.rename(
        "ap", [f"{name} {boxes[i][0]:g} GHz" if i in boxes else name for i, name in enumerate(names)]
    )
    ap, bands = entries.arrays["ap"].copy(), row_bands(entries)
    for band in BANDS_GHZ:
        own = [
            entries.names["ap"][f"{name} {band:g} GHz" if band in boxes.get(i, ()) else name]
            for i, name in enumerate(names)
        ]
        rows = (bands == band) & (ap >= 0)
        entries.arrays["ap"][rows] = np.array(own)[ap[rows]]


def _describe(
    names: Sequence[str],
    new_names: Sequence[str],
    channels: Sequence[Channel],
    owners: Sequence[OwnAp | None],
) -> OwnRadios:
    radios = OwnRadios(list(dict.fromkeys(new_names)))
    changed = {new for name, new in zip(names, new_names, strict=True) if new != name}
    for name, new, channel, own in zip(names, new_names, channels, owners, strict=True):
        if new in changed:
            radios.parts.setdefault(new, []).append(name)
        if any(channel):
            radios.channels[new] = radios.channels.get(new, channel).completed(channel)
        if own is None:
            continue
        radios.listed.setdefault(new, []).append(own)
        for what, known, value in (
            ("backgrounds", radios.background, own.background),
            ("powers", radios.power_db, own.power_db),
        ):
            if value and known.setdefault(new, value) != value:
                raise InputError(
                    f"the inventory gives the BSSIDs of the radio '{shown(new)}' different {what}"
                )
        if own.device:
            radios.devices.setdefault(new, own.device)
        if own.position:
            radios.positions.setdefault(new, own.position)
        if own.floor:
            radios.floors.setdefault(new, own.floor)
    return radios
