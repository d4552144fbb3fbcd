"""An epoch's best association and best certificate so far, and the steps that carry its orders."""

from collections.abc import Generator
from itertools import islice
from typing import NamedTuple

import numpy as np

from common.model.network import Floats, Ints
from common.model.steps import Kind, Rule, Source
from coordinator.census import Census, Mask, highest


class Sources(NamedTuple):
    """For each AP, the `Source` of its working set before a step, and of its kept set."""

    working: Ints
    kept: Ints


class VoteStep(NamedTuple):
    sources: Sources
    prices: Floats
    bias: float
    kind: Kind = Kind.VOTE


class ExchangeStep(NamedTuple):
    sources: Sources
    rule: Rule
    members: Ints
    """The groups' positions, end to end. No AP is in two groups."""
    sizes: Ints
    largest: int
    prices: Floats
    penalties: Floats
    targets: Floats
    kind: Kind = Kind.EXCHANGE

    @property
    def groups(self) -> list[list[int]]:
        members = iter(self.members.tolist())
        return [list(islice(members, size)) for size in self.sizes.tolist()]


class CommitStep(NamedTuple):
    sources: Sources
    prices: Floats
    """What each AP remembers for the next epoch."""
    kind: Kind = Kind.COMMIT


Step = VoteStep | ExchangeStep | CommitStep
Steps = Generator[Step, Floats, None]
"""A stretch of an epoch. It yields each step, and is sent a table with a `Reading` in each row: of every
AP after a price round, and of the groups' members, in their order, after an exchange."""


class Record:
    """The leader's side of the APs' books. It holds loads; which clients make them up, only the APs know."""

    def __init__(self, census: Census) -> None:
        self.census = census
        self.working = census.strongest
        self.kept = census.held
        self.kept_peak = census.peak(self.kept)
        self.arrivals = census.arrivals
        """For each AP, the handovers to it that the working association needs."""
        self._kept_arrivals: Floats = np.zeros(census.size)
        self._unchanged = np.repeat([[Source.WORKING.value], [Source.KEPT.value]], census.size, axis=1)
        self._working_from, self._kept_from = self._unchanged.copy()
        self.keep(~census.all_held)

        # The whole price on one AP proves its captive load.
        self.prices = np.zeros(census.size)
        self.prices[census.captive.argmax()] = 1.0
        self.bound = float(census.captive.max())

        self.last_prices = census.last_price
        """What the APs are to remember for the next epoch."""
        self.history: list[tuple[float, float]] = []
        self.planned_rounds = 0
        self.stopped = False
        self.status = "converged"

    @property
    def best(self) -> float:
        return highest(self.kept)

    def within(self, gap: float) -> bool:
        """Whether the certificate proves the kept association to be within `gap` of the optimum."""
        return self.best <= self.bound * (1.0 + gap + 1e-12)

    def finished(self, gap: float) -> bool:
        """Whether time is up, or a gap was asked for and is reached."""
        return self.stopped or (gap > 0 and self.within(gap))

    def keep(self, islands: Mask | None = None) -> None:
        """Make the working association the kept one, on these islands or on all."""
        if islands is None or np.count_nonzero(islands):
            aps = self._aps(islands)
            self.kept = np.where(aps, self.working, self.kept)
            self.kept_peak = self.census.peak(self.kept)
            self._kept_arrivals = np.where(aps, self.arrivals, self._kept_arrivals)
            self._kept_from = np.where(aps, self._working_from, self._kept_from)

    def restore(self, islands: Mask | None = None) -> None:
        """Go on from the kept association, on these islands or on all."""
        aps = self._aps(islands)
        self.working = np.where(aps, self.kept, self.working)
        self.arrivals = np.where(aps, self._kept_arrivals, self.arrivals)
        self._working_from[aps] = self._kept_from[aps]

    def _aps(self, islands: Mask | None) -> Mask:
        return np.ones(self.census.size, dtype=np.bool_) if islands is None else islands[self.census.island]

    def revert(self, islands: Mask) -> None:
        """Go on from what the clients hold on these islands."""
        aps = islands[self.census.island]
        self.working = np.where(aps, self.census.held, self.working)
        self.arrivals = np.where(aps, 0.0, self.arrivals)
        self._working_from[aps] = Source.HELD

    def sources(self) -> Sources:
        """For the next step: the orders given since the last one."""
        sources, fresh = Sources(self._working_from, self._kept_from), self._unchanged.copy()
        self._working_from, self._kept_from = fresh[0], fresh[1]
        return sources

    def vote(self, prices: Floats, bias: float) -> Generator[Step, Floats, Floats]:
        """A price round, and its loads."""
        readings = yield VoteStep(self.sources(), prices, bias)
        self.working, self.arrivals = readings[:, 0].copy(), readings[:, 1].copy()
        return self.working
