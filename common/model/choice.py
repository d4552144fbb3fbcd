"""A client's answer to a round of prices. The APs and `daa solve` use it compiled: see common/compiled.py."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

# A number, or outside compiled code also an array of them.
WholeOrArray: TypeAlias = Any
RealOrArray: TypeAlias = Any


def jitter(rank: WholeOrArray, salt: WholeOrArray) -> RealOrArray:
    """A number in [0, 1) that looks random and depends only on two integers below 2**32.

    Python integers and int64 arrays give the same bits, since no product reaches 2**63.
    """
    mixed: WholeOrArray = (rank * 0x3C6EF35F + salt * 0x2545F491 + 0x1B873593) & 0xFFFFFFFF
    mixed = ((mixed ^ (mixed >> 16)) * 0x7FEB352D) & 0xFFFFFFFF
    mixed = ((mixed ^ (mixed >> 15)) * 0x2C1B3C6D) & 0xFFFFFFFF
    return (mixed ^ (mixed >> 16)) / 4294967296.0


def link_cost(utilization: float, price: float, rank: int, position: int, bias: float) -> float:
    """A bias marks each link up by a private fraction of it, so that equal clients do not move as a herd."""
    cost = utilization * price
    if bias:
        cost *= 1.0 + bias * jitter(rank, position)
    return cost


def beats(cost: float, utilization: float, rival_cost: float, rival_utilization: float) -> bool:
    """Several prices can be zero at once, so a tie goes to the better link."""
    return (cost < rival_cost) | ((cost == rival_cost) & (utilization < rival_utilization))


def choose(
    positions: Sequence[int], utilizations: Sequence[float], prices: Sequence[float], rank: int, bias: float
) -> int:
    """The index of the link on which this client's airtime is cheapest. Of equal links, the earliest."""
    best, lowest = 0, math.inf
    for link, utilization in enumerate(utilizations):
        cost = link_cost(utilization, prices[link], rank, positions[link], bias)
        if beats(cost, utilization, lowest, utilizations[best]):
            best, lowest = link, cost
    return best
