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


def follow(rule: PriceRule, record: SearchState, settings: Settings) -> Steps:
    """Rounds from equal prices, which end on the earliest best round with the best bound seen."""
    census = record.census
    record.planned_rounds = settings.rounds or ROUNDS
    record.status = "round limit"
    prices = np.full(census.size, 1.0 / census.size)
    for number in range(1, record.planned_rounds + 1):
        yield from record.vote(prices, 0.0)
        loads = record.working.copy()
        value, dual = float(loads.max()), float((prices * loads).sum())
        record.history.append((value, dual))
        if number == 1 or value < record.best:
            record.keep()
        if number == 1 or dual > record.bound:
            record.bound, record.prices = dual, prices
        if settings.gap and record.within(settings.gap):
            record.status = "gap reached"
            break
        if record.stopped or number == record.planned_rounds:
            break
        prices = rule.next_prices(prices, loads, number)
    record.restore()
