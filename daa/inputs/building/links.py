"""From entries, which may repeat, to one value for each link."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from common.model.network import Floats, Ints
from daa.inputs.entries import Entries, Mask

LEVELS = ("snr_db", "rssi_dbm")


class LinkValues(NamedTuple):
    """Sorted by member, then by AP."""

    key: Ints
    """member × APs + AP"""
    values: Floats
    repeated: int
    """How many were given more than once."""


def collapse(entries: Entries, member: Ints, measure: str, among: Mask | bool = True) -> LinkValues:
    """Repeated levels give their median. Repeated rates must agree, unless they are of merged BSSIDs."""
    ap, values = entries.arrays["ap"], entries.arrays[measure]
    given = (member >= 0) & (ap >= 0) & ~np.isnan(values) & among
    key = member * len(entries.names["ap"].names)
    key += ap
    if not given.all():
        key, values = key[given], values[given]
    order = np.argsort(key, kind="stable")
    key, values = key[order], values[order]
    again = key[1:] == key[:-1]
    if not again.any():
        return LinkValues(key, values, 0)
    starts = np.flatnonzero(np.append(True, ~again))
    counts = np.diff(starts, append=len(key))
    if measure not in LEVELS and not entries.is_merged:
        leader = np.repeat(starts, counts)
        if len(wrong := np.flatnonzero(values != values[leader])):
            k, places = wrong[order[wrong].argmin()], np.flatnonzero(given)
            other = entries.arrays["row"][places[order[leader[k]]]]
            raise entries.error(measure, places[order[k]], f"row {other} gives this link another value")
    medians = values[starts]
    # Links with as many samples make a matrix, whose short rows sort in cache.
    by_count = np.argsort(counts, kind="stable")
    for alike in np.split(by_count, np.flatnonzero(np.diff(counts[by_count])) + 1):
        if (count := counts[alike[0]]) > 1:
            samples = np.sort(values[starts[alike, None] + np.arange(count)], axis=1)
            medians[alike] = samples[:, (count - 1) // 2] / 2 + samples[:, count // 2] / 2
    return LinkValues(key[starts], medians, int((counts > 1).sum()))


def pairs_within(group: Ints, reach: int) -> Iterator[tuple[Ints, Ints]]:
    """The pairs of places in one group that are at most `reach` apart in it, the earlier first."""
    order = np.argsort(group, kind="stable")
    group, places = group[order], np.arange(len(group))
    for step in range(1, reach + 1):
        places = places[places + step < len(group)]
        places = places[group[places] == group[places + step]]
        if not len(places):
            return
        yield order[places], order[places + step]
