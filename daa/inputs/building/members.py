"""Slots, and members: a member is a client in one slot."""

from typing import NamedTuple

import numpy as np

from common.model.network import Ints
from daa.inputs.columns.cells import number
from daa.inputs.entries import Entries
from daa.limits import MAX_CLIENTS, check_limit


class Members(NamedTuple):
    """In order of slot, then of first appearance."""

    of_entry: Ints
    """-1 for an entry without a client."""
    names: tuple[str, ...]
    starts: Ints
    """Those of slot t are `starts[t]:starts[t + 1]`."""
    labels: tuple[str, ...]
    """Of the slots. Empty unless the file is a trace."""


def find_members(entries: Entries) -> Members:
    client, names = entries.arrays["client"], entries.names["client"].names
    if "slot" not in entries.arrays:
        return Members(client, tuple(names), np.array([0, len(names)]), ())
    slot, labels = _slots(entries)
    rows = np.flatnonzero(client >= 0)
    _, first, group = np.unique(
        slot[rows] * len(names) + client[rows], return_index=True, return_inverse=True
    )
    check_limit(len(first), MAX_CLIENTS, "clients over all slots")
    order = np.lexsort((first, slot[rows[first]]))
    member = np.full(len(client), -1)
    member[rows] = np.argsort(order)[group]
    leaders = rows[first[order]]
    starts = np.searchsorted(slot[leaders], np.arange(len(labels) + 1))
    return Members(member, tuple(names[j] for j in client[leaders].tolist()), starts, labels)


def _slots(entries: Entries) -> tuple[Ints, tuple[str, ...]]:
    """Each entry's slot, and the slots' labels: in numeric order if all are numbers, else as they come."""
    slot, labels = entries.arrays["slot"], entries.names["slot"].names
    entries.refuse("slot", (slot < 0) & (entries.arrays["client"] >= 0), "the slot is missing")
    times = np.array([number(label) for label in labels], dtype=np.float64)
    if np.isnan(times).any():
        return slot, tuple(labels)
    _, first, order = np.unique(times, return_index=True, return_inverse=True)
    return order[slot], tuple(labels[k] for k in first)
