"""How two APs re-split the clients they share. One call serves one pair, or many disjoint pairs.

A pair picks the few clients that are nearest to indifference between its APs, and tries every
split of them. Only exactly rounded arithmetic is used, element by element, so a pair gets the same
bits alone as in a batch.
"""

from typing import NamedTuple

import numpy as np

from common.model.choice import jitter
from common.model.network import Floats, Ints
from common.model.steps import Goal

WIDEST = 14
"""The most clients whose splits a pair may be asked to try."""
_TABLE = 1 << 15
"""How many splits are weighed at a time: few enough to stay in the processor's cache."""
_INDEX_BITS, _KEY_BITS = 23, 20
_TINY = 1e-200


class Shared(NamedTuple):
    """The clients now on one AP of a pair that could use the other. Those of one AP are in rank order."""

    end: Ints
    """Where it is: twice its pair's number for the opener, and one more for the partner."""
    rank: Ints
    here: Floats
    there: Floats
    """Its utilization where it is, and on the other AP."""
    handovers: Floats
    """What moving it adds to the number of handovers: 1, 0 or -1."""


def resplit(goal: Goal, salt: int, width: int, terms: Floats, shared: Shared) -> tuple[Ints, Floats]:
    """The indexes of the shared clients that change sides, and each end's promise.

    `terms` has rows of price, penalty, target and load, and a column for each end. An end's promise,
    from 0 to 1, is high if it is left with clients that would cost little more on the other.
    """
    end, ends = shared.end, terms.shape[1]
    saved, spent = terms[0][end] * shared.here, terms[0][end ^ 1] * shared.there
    cost = spent - saved
    # Small clients are favoured, as they fill gaps. The jitter gives each visit other candidates.
    keys = (np.maximum(cost, 0.0) + 0.12 * saved) * (jitter(shared.rank, salt) + 0.35)
    if goal is Goal.EVEN:
        keys[_evens_alone(terms, shared)] *= 1e-30
    elif goal is not Goal.LOWER:
        keys[shared.handovers < 0] *= 1e-30
    picked, place = _pick(end, ends, keys, width)

    # For each place and pair: what that client's move adds to each AP's load, and to the cost.
    pair, side = end[picked] >> 1, end[picked] & 1
    changes = np.zeros((int(place.max(initial=-1)) + 1, 3, ends // 2))
    changes[place, side, pair] = -shared.here[picked]
    changes[place, 1 - side, pair] = shared.there[picked]
    changes[place, 2, pair] = cost[picked] if goal is Goal.LOWER else cost[picked] + shared.handovers[picked]
    sides = terms.reshape(4, -1, 2).transpose(0, 2, 1)
    at_once = max(_TABLE >> len(changes), 1)
    splits = np.concatenate(
        [
            _best_splits(goal, sides[:, :, start : start + at_once], changes[:, :, start : start + at_once])
            for start in range(0, ends // 2, at_once)
        ]
    )
    moved = picked[(splits[pair] >> place) & 1 == 1]

    cost[moved] *= -1
    end = end.copy()
    end[moved] ^= 1
    reluctance = np.maximum(cost, 0.0) / (0.05 * (saved + spent) + _TINY)
    willing = np.bincount(end, 1 / (1 + reluctance * reluctance), ends)
    return moved, willing / (willing + 2.5)


def _pick(end: Ints, ends: int, keys: Floats, width: int) -> tuple[Ints, Ints]:
    """Each pair's clients of lowest key, from its two sides in turn, and their places below `width`."""
    # One plain sort of packed integers is several times faster than sorting by three keys.
    packed = (end << _KEY_BITS | np.abs(keys).view(np.int64) >> (63 - _KEY_BITS)) << _INDEX_BITS
    packed |= np.arange(len(end))
    packed.sort()
    end = packed >> (_KEY_BITS + _INDEX_BITS)
    counts = np.bincount(end, minlength=ends)
    turn = np.arange(len(end)) - (counts.cumsum() - counts)[end]
    place = turn + np.minimum(turn + (end & 1), counts[end ^ 1])
    chosen = place < width
    return packed[chosen] & ((1 << _INDEX_BITS) - 1), place[chosen]


def _best_splits(goal: Goal, terms: Floats, changes: Floats) -> Ints:
    """For each pair, the set of places whose moves cost least, as bits. Of equals, the lowest number."""
    _, penalty, target, load = terms
    table = np.empty((1 << len(changes), *changes.shape[1:]))
    table[0, :2], table[0, 2] = load, 0.0
    for bit, change in enumerate(changes):
        np.add(table[: 1 << bit], change, out=table[1 << bit : 2 << bit])
    loads, costs = table[:, :2], table[:, 2]
    if goal is Goal.EVEN:
        higher = load.max(axis=0)
        costs = _unevenness(loads[:, 0], loads[:, 1], higher, np.minimum(higher, target[0]))
        costs[0] = _unevenness(load[0], load[1], higher, higher) * (1 - 1e-9)
    elif goal is Goal.TRIM:
        costs[(loads[:, 0] > target[0]) | (loads[:, 1] > target[1])] = np.inf
        costs[0] = -1e-9
    else:
        loads -= target
        np.maximum(loads, 0.0, out=loads)
        loads *= penalty
        costs = costs + loads[:, 0] + loads[:, 1]
    splits: Ints = costs.argmin(axis=0)
    return splits


def _evens_alone(terms: Floats, shared: Shared) -> Ints:
    """The clients whose move would make their pair more even by itself."""
    source, destination = terms[3][shared.end], terms[3][shared.end ^ 1]
    higher = np.maximum(source, destination)
    limit = np.minimum(higher, terms[2][shared.end])
    after = _unevenness(source - shared.here, destination + shared.there, higher, limit)
    return np.flatnonzero(after < _unevenness(source, destination, higher, higher) * (1 - 1e-9))


def _unevenness(one: Floats, other: Floats, unit: Floats, limit: Floats) -> Floats:
    """The sum of eighth powers, which less airtime lowers too; infinite above the limit."""
    scale = 1 / (unit + _TINY)
    a, b = np.minimum(np.abs(one) * scale, 2.0), np.minimum(np.abs(other) * scale, 2.0)
    for _ in range(3):
        a *= a
        b *= b
    return np.where(np.maximum(one, other) > limit, np.inf, a + b)
