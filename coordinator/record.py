"""An epoch's best association and best certificate so far, and the steps that carry its orders."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from common.network import Floats
from common.steps import Kind, Order, Row
from coordinator.census import Census

Mask = NDArray[np.bool_]


class Step(NamedTuple):
    kind: Kind
    shared: Row
    rows: Floats
    """One row for each AP."""


Steps = Generator[Step, Floats, None]
"""A stretch of an epoch: yields each step, and is sent the APs' readings for it."""


class Record:
    """The leader's side of the APs' books. It holds loads; which clients make them up, only the APs know."""

    def __init__(self, census: Census) -> None:
        self.census = census
        self.working = census.strongest
        self.kept = census.held
        self._orders = np.zeros(census.size, dtype=np.int64)
        self.keep(~census.all_held)

        # The whole price on one AP proves its captive load.
        self.prices = np.zeros(census.size)
        self.prices[census.captive.argmax()] = 1.0
        self.bound = float(census.captive.max())

        self.history: list[tuple[float, float]] = []
        self.planned_rounds = 0
        self.stopped = False
        self.status = "converged"

    @property
    def best(self) -> float:
        return float(self.kept.max())

    def within(self, gap: float) -> bool:
        """Whether the certificate proves the kept association to be within `gap` of the optimum."""
        return self.best <= self.bound * (1.0 + gap + 1e-12)

    def keep(self, islands: Mask) -> None:
        """Make the working association the kept one on these islands."""
        aps = islands[self.census.island]
        self.kept = np.where(aps, self.working, self.kept)
        self._orders[aps] |= Order.KEEP.value

    def restore(self, islands: Mask) -> None:
        """Go on from the kept association on these islands."""
        aps = islands[self.census.island]
        self.working = np.where(aps, self.kept, self.working)
        self._orders[aps] = self._orders[aps] & Order.KEEP.value | Order.RESTORE.value

    def revert(self, islands: Mask) -> None:
        """Go on from what the clients hold on these islands."""
        aps = islands[self.census.island]
        self.working = np.where(aps, self.census.held, self.working)
        self._orders[aps] |= Order.REVERT.value

    def step(self, kind: Kind, shared: Row, prices: Floats, *columns: Floats) -> Step:
        """The next step, which also carries the orders given since the last one."""
        rows = np.array([prices, self._orders, *columns], dtype=np.float64).T
        self._orders[:] = 0
        return Step(kind, shared, rows)
