"""A client's answer to a round of prices."""

import math
from collections.abc import Sequence
from typing import Any


def jitter(rank: Any, salt: Any) -> Any:
    """A number in [0, 1) that looks random and depends only on two integers below 2**32.

    Python integers and int64 arrays give the same bits, since no product reaches 2**63.
    """
    mixed = (rank * 0x3C6EF35F + salt * 0x2545F491 + 0x1B873593) & 0xFFFFFFFF
    mixed = ((mixed ^ (mixed >> 16)) * 0x7FEB352D) & 0xFFFFFFFF
    mixed = ((mixed ^ (mixed >> 15)) * 0x2C1B3C6D) & 0xFFFFFFFF
    return (mixed ^ (mixed >> 16)) * 2.0**-32


def choose(
    positions: Sequence[int], utilizations: Sequence[float], prices: Sequence[float], rank: int, bias: float
) -> int:
    """The index of the link on which this client's airtime is cheapest.

    Links are in AP order. A tie goes to the lower utilization, then to the earlier link. A bias
    marks each link up by a private fraction of it, so that clients with equal links do not move
    as a herd.
    """
    best, lowest = 0, math.inf
    for link, utilization in enumerate(utilizations):
        cost = utilization * prices[link]
        if bias:
            cost *= 1.0 + bias * jitter(rank, positions[link])
        if cost < lowest or (cost == lowest and utilization < utilizations[best]):
            best, lowest = link, cost
    return best
