"""BSSIDs that are one radio: it sends a beacon for each of its networks, from neighbouring addresses."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from common.model.channel import Channel
from common.model.network import Ints
from daa.inputs.building.links import LEVELS, collapse, pairs_within
from daa.inputs.columns.identifiers import radio_family
from daa.inputs.entries import Entries

_AGREEING_DB = 3
_AGREEING_RATIO = 1.1
_FAINT_DBM = -90
"""Surveys fill the gaps with some level below this, on which any two APs would agree."""
_REACH = 32
"""No radio has more BSSIDs."""


class ApComparison(NamedTuple):
    """Of two APs that some clients hear both of."""

    one: int
    other: int
    clients: int
    agreeing: int
    overlap: float
    """`clients` as a share of those that hear the less heard of the two."""


def compare(entries: Entries, member: Ints, family: Sequence[object]) -> list[ApComparison]:
    """The pairs of APs with the same `family`, which is None for an AP that has none."""
    numbers: dict[object, int] = {}
    of_ap = np.array([-1 if name is None else numbers.setdefault(name, len(numbers)) for name in family])
    related = (of_ap >= 0) & (np.bincount(of_ap + 1)[of_ap + 1] > 1)
    if not related.any():
        return []
    measure, aps = entries.measures[-1], len(family)
    key, values, _ = collapse(entries, member, measure, related[entries.arrays["ap"]])
    owner, ap = np.divmod(key, aps)
    clear = values > _FAINT_DBM if measure == "rssi_dbm" else np.ones(len(key), dtype=bool)
    heard = np.bincount(ap[clear], minlength=aps).clip(1)
    found = []
    for one, other in pairs_within(owner * len(numbers) + of_ap[ap], _REACH):
        counts = clear[one] | clear[other]
        one, other = one[counts], other[counts]
        low, high = np.minimum(values[one], values[other]), np.maximum(values[one], values[other])
        agrees = high <= (low + _AGREEING_DB if measure in LEVELS else low * _AGREEING_RATIO)
        found.append(np.unique((ap[one] * aps + ap[other]) * 2 + agrees, return_counts=True))
    if not found:
        return []
    codes, times = map(np.concatenate, zip(*found, strict=True))
    pairs, index = np.unique(codes // 2, return_inverse=True)
    clients, agreeing = (np.bincount(index, weights).astype(int) for weights in (times, times * (codes % 2)))
    one, other = np.divmod(pairs, aps)
    overlap = clients / np.minimum(heard[one], heard[other])
    return list(map(ApComparison, *(each.tolist() for each in (one, other, clients, agreeing, overlap))))


def find_twins(
    entries: Entries, member: Ints, channels: Sequence[Channel], free: Sequence[bool]
) -> list[list[int]]:
    """The groups of `free` APs that look like one radio each."""
    names = entries.names["ap"].names
    family = [radio_family(name) if is_free else None for name, is_free in zip(names, free, strict=True)]
    groups: dict[int, list[int]] = {}
    for pair in sorted(compare(entries, member, family), key=lambda pair: -pair.agreeing):
        one, other = groups.get(pair.one, [pair.one]), groups.get(pair.other, [pair.other])
        alike = one is not other and 2 * pair.agreeing > pair.clients and pair.overlap >= 0.5
        # A box's two bands have neighbouring addresses too, and similar levels.
        known = [channels[i] for i in one + other]
        if (
            alike
            and len({str(c) for c in known} - {""}) < 2
            and len({c.band_ghz for c in known} - {None}) < 2
        ):
            groups |= dict.fromkeys(one + other, sorted(one + other))
    return [group for i, group in sorted(groups.items()) if i == group[0]]
