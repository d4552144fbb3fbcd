"""How the simulator's checks fail, and the arithmetic that they share."""

import math
from collections.abc import Mapping

from common.errors import RunError
from common.model.config import AgentConfig


class InvariantError(RunError):
    """A bug in the agents."""


def require(holds: bool, what: str) -> None:
    if not holds:
        raise InvariantError(f"invariant broken: {what}")


def close(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-9, abs_tol=1e-12)


def at_most(first: float, second: float) -> bool:
    return first <= second or close(first, second)


def loads_of(own: Mapping[str, float], aps: Mapping[str, AgentConfig]) -> dict[str, float]:
    """From each AP's own airtime. It shares no code with the search, which it is to check."""
    return {
        ap: own.get(ap, 0.0)
        + config.background
        + sum(share * own.get(other, 0.0) for other, share in config.contention.items() if other in aps)
        for ap, config in aps.items()
    }


def costs_of(prices: Mapping[str, float], aps: Mapping[str, AgentConfig]) -> dict[str, float]:
    """What each AP's airtime costs: its own price, and those of the APs that lose some of it."""
    costs = dict(prices)
    for ap, config in aps.items():
        for other, share in config.contention.items():
            if other in costs:
                costs[other] += share * prices[ap]
    return costs
