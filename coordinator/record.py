"""An epoch's best association and best certificate so far, and the steps that carry its orders."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from common.model.network import Floats
from common.model.steps import Kind, Row, Source
from coordinator.census import Census, Mask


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
        self._working_from = np.full(census.size, Source.WORKING.value)
        self._kept_from = np.full(census.size, Source.KEPT.value)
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

    def finished(self, gap: float) -> bool:
        """Whether time is up, or a gap was asked for and is reached."""
        return self.stopped or (gap > 0 and self.within(gap))

    def keep(self, islands: Mask | None = None) -> None:
        """Make the working association the kept one, on these islands or on all."""
        aps = np.ones(self.census.size, dtype=np.bool_) if islands is None else islands[self.census.island]
        self.kept = np.where(aps, self.working, self.kept)
        self._kept_from[aps] = self._working_from[aps]

    def restore(self) -> None:
        """Go on from the kept association."""
        self.working = self.kept
        self._working_from = self._kept_from.copy()

    def revert(self, islands: Mask) -> None:
        """Go on from what the clients hold on these islands."""
        aps = islands[self.census.island]
        self.working = np.where(aps, self.census.held, self.working)
        self._working_from[aps] = Source.HELD

    def step(self, kind: Kind, shared: Row, prices: Floats, *columns: Floats) -> Step:
        """The next step, which also carries the orders given since the last one."""
        rows = np.array([prices, self._working_from, self._kept_from, *columns], dtype=np.float64).T
        self._working_from[:], self._kept_from[:] = Source.WORKING, Source.KEPT
        return Step(kind, shared, rows)
