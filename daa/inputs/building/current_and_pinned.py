"""The columns `current` and `pinned`, whose cells are either AP names or yes and no."""

from contextlib import suppress

import numpy as np

from common.errors import InputError
from common.model.network import Ints
from daa.inputs.columns.identifiers import mac
from daa.inputs.entries import Entries, Mask, firsts
from daa.inputs.parsing.table import shown

NONE, ANY_AP = -1, -2

_YES = {"yes", "y", "true", "1", "1.0", "x", "*", "✓", "✔", "✔\ufe0f", "✅", "☑", "☑\ufe0f", "connected"}
_NO = {"no", "n", "false", "0", "0.0", "-", "none", "na", "n/a", "nan", "✗", "✘", "❌"}
_NO |= {"disconnected", "not connected"}


def read_current_and_pins(
    entries: Entries, member: Ints, members: int, notes: list[str]
) -> tuple[Ints, Ints]:
    """For each member (a client in a slot), the AP that each column gives, NONE, or ANY_AP for a bare yes."""
    current, pinned = (_read(entries, role, member, members, notes) for role in ("current", "pinned"))
    if "pinned" in entries.arrays:
        # A yes means "leave it where it is", on whichever of the client's rows it stands.
        words, aps = entries.names["pinned"].names, entries.names["ap"]
        says_yes = np.array([word not in aps and word.casefold() in _YES for word in words] + [False])
        by_yes = member[(member >= 0) & says_yes[entries.arrays["pinned"]]]
        stays = by_yes[(pinned[by_yes] != NONE) & (current[by_yes] != NONE)]
        pinned[stays] = current[stays]
    return current, pinned


def _read(entries: Entries, role: str, member: Ints, members: int, notes: list[str]) -> Ints:
    if role not in entries.arrays:
        return np.full(members, NONE)
    words = [word.casefold() for word in entries.names[role].names]
    if not set(words) <= _YES | _NO:
        return _named(entries, role, member, members, notes)
    marked = np.array([word in _YES for word in words] + [False])[entries.arrays[role]] & (member >= 0)
    readings = []
    # APs called 0 and 1 allow both readings.
    if words and all(word in entries.names["ap"] for word in entries.names[role].names):
        with suppress(InputError):
            readings.append(_named(entries, role, member, members, notes))
    try:
        readings.append(_marked(entries, role, marked, member, members))
    except InputError:
        if not readings:
            raise
    if not np.array_equal(readings[0], readings[-1]):
        first = int((entries.arrays[role] >= 0).argmax())
        raise entries.error(role, first, "this may be an AP's name or a yes or no; write yes and no instead")
    return readings[0]


def _named(entries: Entries, role: str, member: Ints, members: int, notes: list[str]) -> Ints:
    aps, unknown = entries.names["ap"], -3
    by_address = {mac(name): index for name, index in aps.items()} | {None: unknown}

    def meaning(word: str) -> int:
        if word.casefold() in _YES and role == "pinned":
            return aps.get(word, ANY_AP)
        return aps.get(word, NONE if word.casefold() in _NO else by_address.get(mac(word), unknown))

    ap = np.array([*map(meaning, entries.names[role].names), NONE])[entries.arrays[role]]
    for entry in np.flatnonzero(ap == unknown)[:1]:
        error = entries.error(role, entry, f"there is no AP '{shown(entries.name(role, entry))}'")
        if role == "pinned" or not entries.over_time:
            raise error
        notes.append(f"warning: {error}, so such cells are left out")
        ap[ap == unknown] = NONE
    return _agreed(entries, role, (ap != NONE) & (member >= 0), ap, member, members)


def _marked(entries: Entries, role: str, marked: Mask, member: Ints, members: int) -> Ints:
    ap = entries.arrays["ap"]
    if role == "current":
        entries.refuse(role, marked & (ap < 0), "this needs the name of an AP")
        return _agreed(entries, role, marked, ap, member, members)
    # A yes on just one of a client's APs pins it to that AP.
    chosen = np.full(members, NONE)
    member, ap = member[marked], np.where(ap[marked] >= 0, ap[marked], ANY_AP)
    chosen[member] = ap
    chosen[member[chosen[member] != ap]] = ANY_AP
    return chosen


def _agreed(entries: Entries, role: str, given: Mask, ap: Ints, member: Ints, members: int) -> Ints:
    if role == "current" and entries.over_time:
        # A client may roam during a log, and is where its last row says.
        ap = ap[::-1]
        first = firsts(member[::-1], members, given[::-1])
    else:
        first = entries.agreed(role, given, member, members, ap, "another AP for this client")
    return np.where(first >= 0, ap[first], NONE)
