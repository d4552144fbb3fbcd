"""The price rounds of `balanced`: multiplicative steps, on each island separately."""

import numpy as np

from common.network import Floats
from common.settings import Settings
from common.steps import Kind
from coordinator.record import Record, Steps

FIRST_STEP = 0.7
LAST_STEP = 0.003


class Pricing:
    def __init__(self, record: Record, settings: Settings) -> None:
        self._record = record
        self._gap = settings.gap
        census = record.census
        self.prices = np.ones(census.size)
        self.floor = np.zeros(census.islands)
        """For each island, a lower bound on its highest movable load."""
        record.planned_rounds = settings.rounds or int(np.clip(3 * census.clients.sum(), 20, 100))

    def run(self) -> Steps:
        record, census = self._record, self._record.census
        rounds = record.planned_rounds
        logs = np.zeros(census.size)
        for number in range(rounds):
            step = FIRST_STEP * (LAST_STEP / FIRST_STEP) ** (number / rounds)
            bias = 0.0 if number % 10 == 0 or number >= rounds - 3 else step
            prices = np.exp(np.maximum(logs - census.max(logs)[census.island], -200))
            prices = self.prices = prices / census.sum(prices)[census.island]
            loads = record.working = (yield record.step(Kind.VOTE, (bias,), prices))[:, 0]
            record.keep(census.max(census.movable(loads)) < census.max(census.movable(record.kept)))
            level = census.sum(prices * loads)
            if not bias:
                self._certify(prices, level)
            record.history.append((float(loads.max()), record.bound))
            if record.stopped or (self._gap and record.within(self._gap)):
                return
            logs += step * (np.minimum(loads, 2 * level[census.island]) / (level[census.island] + 1e-300) - 1)

    def _certify(self, prices: Floats, duals: Floats) -> None:
        record = self._record
        self.floor = np.maximum(self.floor, duals)
        if duals.max() > record.bound:
            record.bound = float(duals.max())
            record.prices = np.where(record.census.island == duals.argmax(), prices, 0.0)
