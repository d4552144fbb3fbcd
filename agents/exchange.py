"""How two APs re-split the clients they share. One call serves one pair, or many disjoint pairs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from common.choice import jitter
from common.network import Floats, Ints
from common.steps import Goal

WIDEST = 14
"""The most clients whose splits a pair may be asked to try."""


class Shared(NamedTuple):
    """The clients now on one AP of a pair that could use the other, in rank order."""

    pair: Ints
    rank: Ints
    side: Ints
    """0 for a client on the opener, 1 for one on its partner."""
    here: Floats
    there: Floats
    """Its utilization where it is, and on the other AP."""
    handovers: Floats
    """What moving it adds to the number of handovers: 1, 0 or -1."""


def resplit(
    goal: Goal, salt: int, width: int, terms: Floats, shared: Shared
) -> tuple[NDArray[np.intp], Floats]:
    """The shared clients that change sides, and each pair's promise for later exchanges.

    `terms` is indexed by quantity (price, penalty, target, load), side and pair.
    """
    price, penalty, target, load = terms
    pair, side = shared.pair, shared.side
    pairs = terms.shape[2]
    cost = price[1 - side, pair] * shared.there - price[side, pair] * shared.here
    order = np.lexsort((cost * jitter(shared.rank, salt), pair))
    place = np.arange(len(order)) - np.searchsorted(pair[order], pair[order])
    picked, place = order[place < width], place[place < width]
    width = int(place.max(initial=-1)) + 1
    change = np.zeros((width, 3, pairs))
    change[place, side[picked], pair[picked]] = -shared.here[picked]
    change[place, 1 - side[picked], pair[picked]] = shared.there[picked]
    change[place, 2, pair[picked]] = cost[picked]
    table = np.zeros((1 << width, 3, pairs))
    table[0, :2] = load - target
    for bit in range(width):
        np.add(table[: 1 << bit], change[bit], out=table[1 << bit : 2 << bit])
    over = np.maximum(table[:, :2], 0.0) * penalty
    split = (table[:, 2] + over[:, 0] + over[:, 1]).argmin(axis=0)
    return picked[(split[pair[picked]] >> place) & 1 == 1], np.zeros(pairs)
