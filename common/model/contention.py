"""Which APs share airtime, from their channels and from what clients hear. docs/wifi.md has the rule."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from common.model.network import Floats, Ints
from common.model.radio import WEAKEST_USABLE_DBM, Radio
from common.model.slowdown import LEVELS_DBM, extra_airtime
from common.model.spectrum import Span, overlapping_groups

_FADING_DB = 3
"""A reading counts for less the farther it is below the usable level, and for nothing this far below."""
_ENOUGH = 0.1
"""Two APs share fully if this much of the smaller one's audience hears both."""
_LEAST_SHARE = 0.1
"""Less than this comes from stray readings."""
_LOUDEST = 64
"""Of a client's readings in one group of channels, two are paired only if one is among this many loudest."""
_BATCH = 1 << 16
"""Clients are taken about this many readings at a time, which bounds the memory."""


class Interference(NamedTuple):
    contention: dict[str, dict[str, float]]
    """For `Network.contention`."""
    slowdown: Floats
    """For each reading, the factor of 1 or more by which interference raises that link's utilization."""


def interference(
    aps: Sequence[str],
    spans: Sequence[Span | None],
    client: Ints,
    ap: Ints,
    level_dbm: Floats | None,
    radio: Radio | None = None,
) -> Interference:
    """From one reading for each client and AP that it hears, however weakly, in any order.

    An AP without a span shares nothing. Without levels, give the usable links: each counts as heard well.
    Links are slowed only where there are levels, and a radio of one of the 802.11 generations.
    """
    groups = overlapping_groups(filter(None, spans))
    numbers = {span: k for k, span in enumerate(chain(*groups))}
    span = np.array([numbers[each] if each else -1 for each in spans], dtype=np.int64)
    group = np.array([g for g, members in enumerate(groups) for _ in members] + [-1])[span]
    slowdown = np.ones(len(ap))
    if level_dbm is None:
        level_dbm, radio = np.broadcast_to(np.float64(LEVELS_DBM[-1]), len(ap)), None

    witnesses = _Witnesses(len(aps))
    extras = _Extras(radio, groups) if radio and radio.generation else None
    for readings, ranks in _batches(client, group[ap], level_dbm):
        heard, levels = ap[readings], level_dbm[readings]
        louder, fainter = _pairs(ranks)
        weight = audibility(levels)
        both = np.flatnonzero((weight[louder] == 1) & (weight[fainter] > 0))
        witnesses.add(heard[louder[both]], heard[fainter[both]], weight[fainter[both]])
        if extras:
            slowdown[readings] += extras.summed(span[heard], levels, louder, fainter)

    one, other, count = witnesses.totals()
    audience = np.bincount(ap[level_dbm >= WEAKEST_USABLE_DBM], minlength=len(aps))
    share = witnessed_share(count, np.minimum(audience[one], audience[other]))
    low, high = np.array([each or (0, 0) for each in spans], dtype=np.float64).reshape(-1, 2).T
    kept = (share > 0) & (low[one] < high[other]) & (low[other] < high[one])
    contention: dict[str, dict[str, float]] = {}
    for i, k, value in zip(one[kept].tolist(), other[kept].tolist(), share[kept].tolist(), strict=True):
        contention.setdefault(aps[i], {})[aps[k]] = contention.setdefault(aps[k], {})[aps[i]] = value
    return Interference(contention, slowdown)


def audibility(level_dbm: Floats) -> Floats:
    """What a reading counts for as a witness, beside one that counts in full."""
    return np.clip(1 + (level_dbm - WEAKEST_USABLE_DBM) / _FADING_DB, 0, 1)


def witnessed_share(witnesses: Floats, audience: Ints) -> Floats:
    """The share of two APs that this many clients hear together, given the smaller one's audience."""
    share = np.minimum(witnesses / np.maximum(_ENOUGH * audience, 1), 1).round(2)
    return np.where(share >= _LEAST_SHARE, share, 0.0)


def _batches(client: Ints, group: Ints, level_dbm: Floats) -> Iterator[tuple[Ints, Ints]]:
    """The readings that count, by client, group and falling level; and each one's rank in its run."""
    counted = np.flatnonzero((group >= 0) & (level_dbm >= LEVELS_DBM[0]))
    counted = counted[np.argsort(client[counted], kind="stable")]
    owners = client[counted]
    cuts = np.unique(np.searchsorted(owners, owners[::_BATCH]))
    groups = int(group.max(initial=0)) + 1
    for readings in np.split(counted, cuts)[1:]:
        run = client[readings].astype(np.int64) * groups + group[readings]
        order = np.argsort(run * 256.0 - np.minimum(level_dbm[readings], 0), kind="stable")
        places = np.arange(len(run))
        firsts = np.where(np.diff(run[order], prepend=-1) != 0, places, 0)
        yield readings[order], places - np.maximum.accumulate(firsts)


def _pairs(ranks: Ints) -> tuple[Ints, Ints]:
    """The places of each reading's louder partners in its run, and its own place as many times."""
    partners = np.minimum(ranks, _LOUDEST)
    places = np.arange(len(ranks))
    fainter = np.repeat(places, partners)
    offsets = places - ranks - (np.cumsum(partners) - partners)
    return np.arange(len(fainter)) + offsets[fainter], fainter


class _Witnesses:
    """For each pair of APs, how many clients hear both."""

    def __init__(self, aps: int) -> None:
        self._aps = aps
        self._parts = [(np.zeros(0, dtype=np.int64), np.zeros(0))]

    def add(self, one: Ints, other: Ints, weight: Floats) -> None:
        key = np.minimum(one, other).astype(np.int64) * self._aps + np.maximum(one, other)
        self._parts.append((key, weight))
        # Merging only once the parts outweigh the total keeps both the time and the memory linear.
        if sum(len(key) for key, _ in self._parts[1:]) > 4 * len(self._parts[0][0]):
            self._merge()

    def totals(self) -> tuple[Ints, Ints, Floats]:
        self._merge()
        key, count = self._parts[0]
        return key // self._aps, key % self._aps, count

    def _merge(self) -> None:
        keys, weights = map(np.concatenate, zip(*self._parts, strict=True))
        distinct, which = np.unique(keys, return_inverse=True)
        self._parts = [(distinct, np.bincount(which, weights).astype(np.float64))]


class _Extras:
    """`extra_airtime` over arrays. It is called once for each distinct case."""

    def __init__(self, radio: Radio, groups: list[list[Span]]) -> None:
        self._radio = radio
        # Only the widths of two spans and their distance matter, so the channels of a plan share a table.
        shapes: dict[tuple[float, ...], int] = {}
        self._examples: list[tuple[Span, Span]] = []
        rows: list[int] = []
        entries: list[int] = []
        for group in groups:
            first = len(rows)
            for span in group:
                rows.append(len(entries) - first)
                for other in group:
                    shape = (span.width_mhz, other.width_mhz, span.low_mhz - other.low_mhz)
                    entries.append(shapes.setdefault(shape if span.overlap_mhz(other) else (), len(shapes)))
                    if len(shapes) > len(self._examples):
                        self._examples.append((span, other))
        # The shape of spans i and k of one group is `_shapes[_rows[i] + k]`.
        self._rows, self._shapes = np.array(rows, dtype=np.int64), np.array(entries, dtype=np.int64)
        self._table = np.full((len(shapes), len(LEVELS_DBM), len(LEVELS_DBM)), np.nan)

    def summed(self, span: Ints, level_dbm: Floats, louder: Ints, fainter: Ints) -> Floats:
        """For each reading, what all those that it is paired with add."""
        level = np.rint(np.minimum(level_dbm, LEVELS_DBM[-1])).astype(np.int64) - LEVELS_DBM[0]
        table, size, total = self._table.reshape(-1), len(LEVELS_DBM), np.zeros(len(span))
        for link, other in ((louder, fainter), (fainter, louder)):
            shape = self._shapes[self._rows[span[link]] + span[other]]
            case = (shape * size + level[link]) * size + level[other]
            for new in np.unique(case[np.isnan(table[case])]).tolist():
                own, theirs = self._examples[new // size**2]
                own_dbm, their_dbm = LEVELS_DBM[new // size % size], LEVELS_DBM[new % size]
                table[new] = extra_airtime(self._radio, own, own_dbm, theirs, their_dbm)
            total += np.bincount(link, table[case], len(span))
        return total
