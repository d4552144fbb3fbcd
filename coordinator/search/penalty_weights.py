"""The terms of the exchanges that lower the maximum. This file is compiled: see common/compiled.py.

Every load gets a target just below its island's best peak. A load's weight grows while it is above
the target, until it forces a client onto a neighbour, whose weight grows in turn. So small groups find
chains of moves through many APs.
"""

from common.compiled import Bytes, Reals, Wholes, flags, reals
from coordinator.search import tuning
from coordinator.search.grouping import ABSENT, HELPING, OVERLOADED
from coordinator.search.load_table import ROUNDING, TINY, LoadTable

OVERRIDING = 1e9
"""A weight against which no price counts."""


class PenaltyWeights:
    """For each step: `set_terms`, have the groups exchange, and `learn`."""

    _table: LoadTable
    _step: int
    _aim: float
    # For each AP.
    _prices: Reals
    _factor: Reals
    """Its weight over its price."""
    _parts: Wholes
    _weights: Reals
    _targets: Reals
    # For each island.
    _growth: Reals
    _floor: Reals
    _target: Reals
    _patience: Reals
    _most_steps: Reals
    _improved_at: Reals
    _active: Bytes
    _better: Bytes

    def __init__(
        self,
        table: LoadTable,
        aps: tuple[Reals, Wholes, Reals, Reals],
        islands: tuple[Reals, Reals, Reals, Reals, Bytes],
    ) -> None:
        """Each AP has its price, and then the part, weight and target that `set_terms` fills in.

        Each island has its growth, floor, patience and most steps, and a flag that is cleared at its end.
        """
        self._table, self._step, self._aim = table, 0, tuning.AIM
        self._prices, self._parts, self._weights, self._targets = aps
        self._growth, self._floor, self._patience, self._most_steps, self._active = islands
        self._improved_at, self._better = reals(table.islands), flags(table.islands)
        self._factor, self._target = reals(table.size), reals(table.islands)
        for ap in range(table.size):
            self._factor[ap] = 1.0

    def set_terms(self) -> None:
        """Set each AP's part in the next step, and the weight and target of its load."""
        table = self._table
        for island in range(table.islands):
            best, floor = table.kept_peak[island], self._floor[island]
            left = 1 - (self._step - self._improved_at[island]) / (self._patience[island] + TINY)
            if left <= 0 or self._step >= self._most_steps[island] or best <= floor * (1 + ROUNDING):
                self._active[island] = False
            # A target that is out of reach keeps every AP overloaded, so it rises as the patience runs out.
            self._target[island] = best - self._aim * max(left, 0.0) * (best - floor)
        for ap in range(table.size):
            island = table.island[ap]
            self._targets[ap] = max(self._target[island], table.captive[ap])
            self._parts[ap] = ABSENT if table.captive[ap] >= table.kept_peak[island] else HELPING
            if table.working[ap] > self._targets[ap]:
                self._parts[ap] = OVERLOADED
                self._factor[ap] = min(self._factor[ap] * self._growth[island], OVERRIDING)
            self._weights[ap] = self._prices[ap] * self._factor[ap]

    def learn(self) -> None:
        """Keep what the step has improved."""
        table = self._table
        self._step += 1
        table.measure()
        for island in range(table.islands):
            peak, best = table.peak[island], table.kept_peak[island]
            self._better[island] = self._active[island] and peak < best * (1 - ROUNDING)
            if self._better[island]:
                self._improved_at[island] = self._step
        table.keep(self._better)
