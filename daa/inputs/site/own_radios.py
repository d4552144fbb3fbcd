"""Which of a file's APs are the site's own, and which of them are one radio."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from common.errors import InputError
from daa.inputs.building.links import LEVELS, collapse
from daa.inputs.building.members import find_members
from daa.inputs.columns.identifiers import mac, mac_in
from daa.inputs.entries import Entries
from daa.inputs.parsing.table import listed, shown, some
from daa.inputs.site.bssid_groups import compare, find_twins
from daa.inputs.site.channels import channels_in
from daa.inputs.site.inventory import Inventory, OwnAp
from daa.terminal import counted


@dataclass
class OwnRadios:
    """What is known of the network's APs, by name."""

    channels: dict[str, str] = field(default_factory=dict)
    background: dict[str, float] = field(default_factory=dict)
    parts: dict[str, list[str]] = field(default_factory=dict)
    """The file's names for each AP that has been merged or renamed."""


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
        (own and own.channel) or channel for own, channel in zip(owners, channels_in(entries), strict=True)
    ]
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
    for name in entries.names["pinned"].names:
        if entries.names["ap"].get(name) == -1:
            notes.append(f"warning: the pins to '{shown(name)}' are void, since that AP is left out")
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
    names = entries.names["ap"].names
    owners = [inventory.find(name) or inventory.find(mac_in(name) or "") for name in names]
    notes += (f"{note} (in the inventory)" for note in inventory.notes)
    if not any(owners):
        raise InputError(
            f"no AP is in the inventory: the file has {listed(names, 4)}, "
            f"and the inventory {listed([own.name for own in inventory.aps], 4)}"
        )
    present = set(owners)
    if absent := [own.name for own in inventory.aps if own not in present]:
        notes.append(
            f"warning: left out {counted(len(absent), 'AP')} that only the inventory has: {listed(absent, 6)}"
        )
    if strangers := [name for name, own in zip(names, owners, strict=True) if own is None]:
        notes.append(f"left out {counted(len(strangers), 'AP')} not in the inventory: {listed(strangers, 6)}")
        entries.unlink(np.array([own is None for own in owners] + [False])[entries.arrays["ap"]], strangers)
    return [own for own in owners if own is not None]


def _describe(
    names: Sequence[str],
    new_names: Sequence[str],
    channels: Sequence[str | None],
    owners: Sequence[OwnAp | None],
) -> OwnRadios:
    radios = OwnRadios()
    changed = {new for name, new in zip(names, new_names, strict=True) if new != name}
    for name, new, channel, own in zip(names, new_names, channels, owners, strict=True):
        if new in changed:
            radios.parts.setdefault(new, []).append(name)
        if channel:
            radios.channels.setdefault(new, channel)
        if own and own.background and radios.background.setdefault(new, own.background) != own.background:
            raise InputError(
                f"the inventory gives the BSSIDs of the radio '{shown(new)}' different backgrounds"
            )
    return radios
