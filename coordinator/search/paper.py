"""The paper's DAA, and the plain price rounds that it shares with other people's rules."""

import numpy as np

from common.model.network import Floats
from common.model.settings import Settings
from coordinator.search.rules import PriceRule
from coordinator.search.simplex import project
from coordinator.search.state import SearchState, Steps

ROUNDS = 1000


class ProjectedSubgradient:
    """Step 5 of the paper, with step size A/k."""

    def __init__(self, step: float) -> None:
        self._step = step

    def next_prices(self, prices: Floats, loads: Floats, round_number: int) -> Floats:
        return project(prices + self._step / round_number * loads)


def follow(rule: PriceRule, state: SearchState, settings: Settings) -> Steps:
    """Rounds from equal prices, which end on the earliest best round with the best bound seen."""
    network = state.network
    state.planned_rounds = settings.rounds or ROUNDS
    state.status = "round limit"
    prices, unbiased = np.full(network.size, 1.0 / network.size), np.zeros(network.size)
    for number in range(1, state.planned_rounds + 1):
        yield from state.vote(prices, unbiased)
        loads = state.working.copy()
        value, dual = float(loads.max()), float((prices * loads).sum())
        state.history.append((value, dual))
        if number == 1 or value < state.best:
            state.keep()
        if number == 1 or dual > state.bound:
            state.bound, state.prices = dual, prices
        if settings.gap and state.within(settings.gap):
            state.status = "gap reached"
            break
        if state.stopped or number == state.planned_rounds:
            break
        prices = rule.next_prices(prices, loads, number)
    state.restore()
