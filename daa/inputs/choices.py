"""The columns `current` and `pinned`, whose cells are either AP names or yes and no."""

from contextlib import suppress

import numpy as np

from common.errors import InputError
from common.model.network import Ints
from daa.inputs.entries import Entries
from daa.inputs.table import shown

NONE, ANY_AP = -1, -2

_YES = {"yes", "y", "true", "1", "1.0", "x", "*", "✓"}
_NO = {"no", "n", "false", "0", "0.0", "-", "none", "na", "n/a", "nan"}


def read_choices(entries: Entries, role: str, member: Ints, members: int) -> Ints:
    """For each member (a client in a slot), the AP that the column gives, NONE, or ANY_AP for a bare yes."""
    if role not in entries.arrays:
        return np.full(members, NONE)
    words = [word.casefold() for word in entries.names[role].names]
    if not set(words) <= _YES | _NO:
        return _named(entries, role, member, members)
    marked = np.array([word in _YES for word in words] + [False])[entries.arrays[role]] & (member >= 0)
    readings = []
    # APs called 0 and 1 allow both readings.
    if words and all(word in entries.names["ap"] for word in entries.names[role].names):
        with suppress(InputError):
            readings.append(_named(entries, role, member, members))
    try:
        readings.append(_marked(entries, role, np.flatnonzero(marked), member, members))
    except InputError:
        if not readings:
            raise
    if not np.array_equal(readings[0], readings[-1]):
        first = int((entries.arrays[role] >= 0).argmax())
        raise entries.error(role, first, "this may be an AP's name or a yes or no; write yes and no instead")
    return readings[0]


def _named(entries: Entries, role: str, member: Ints, members: int) -> Ints:
    aps, unknown = entries.names["ap"], -3

    def meaning(word: str) -> int:
        if word.casefold() in _YES and role == "pinned":
            return aps.get(word, ANY_AP)
        return aps.get(word, NONE if word.casefold() in _NO else unknown)

    ap = np.array([*map(meaning, entries.names[role].names), NONE])[entries.arrays[role]]
    for entry in np.flatnonzero(ap == unknown)[:1]:
        raise entries.error(role, entry, f"there is no AP '{shown(entries.name(role, entry))}'")
    return _agreed(entries, role, np.flatnonzero((ap != NONE) & (member >= 0)), ap, member, members)


def _marked(entries: Entries, role: str, marked: Ints, member: Ints, members: int) -> Ints:
    ap = entries.arrays["ap"]
    if role == "current":
        entries.refuse(role, np.isin(np.arange(len(ap)), marked) & (ap < 0), "this needs the name of an AP")
        return _agreed(entries, role, marked, ap, member, members)
    # A yes on just one of a client's links pins it to that AP.
    chosen = np.full(members, NONE)
    chosen[member[marked]] = np.where(ap[marked] >= 0, ap[marked], ANY_AP)
    chosen[np.bincount(member[marked], minlength=members) > 1] = ANY_AP
    return chosen


def _agreed(entries: Entries, role: str, given: Ints, ap: Ints, member: Ints, members: int) -> Ints:
    first = entries.agree(role, given, member[given], ap, "another AP for this client")
    chosen = np.full(members, NONE)
    chosen[member[first]] = ap[first]
    return chosen
