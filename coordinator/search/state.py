"""An epoch's best association and best certificate so far, and the steps that carry its orders."""

from collections.abc import Generator
from itertools import islice
from typing import NamedTuple, cast

import numpy as np

from common.compiled import Bytes, fastest, reals, view
from common.model.network import Floats, Ints
from common.model.steps import Kind, Rule, Source
from coordinator.search.load_table import LoadTable
from coordinator.search.summary import Mask, NetworkSummary, highest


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


class SearchState:
    """The leader's side of the APs' books. It holds loads; which clients make them up, only the APs know."""

    def __init__(self, census: NetworkSummary) -> None:
        self.census = census
        self.working, self.kept = census.strongest.copy(), census.held.copy()
        self.kept_peak = census.peak(self.kept)
        self.arrivals = census.arrivals.copy()
        """For each AP, the handovers to it that the working association needs."""
        self._unchanged = np.repeat([[Source.WORKING.value], [Source.KEPT.value]], census.size, axis=1)
        self._sources = self._unchanged.copy()
        self._everywhere = np.ones(census.islands, dtype=np.bool_)
        self.sets = fastest(LoadTable)(
            view(census.island),
            view(census.captive),
            (view(self.working), view(self.arrivals), view(self._sources[0])),
            (view(self.kept), reals(census.size), view(self._sources[1])),
            view(self.kept_peak),
        )
        """It changes those arrays in place."""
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
        self.sets.measure()
        self.sets.keep(self._flags(islands))

    def restore(self, islands: Mask | None = None) -> None:
        """Go on from the kept association, on these islands or on all."""
        self.sets.restore(self._flags(islands))

    def _flags(self, islands: Mask | None) -> Bytes:
        return cast(Bytes, view((self._everywhere if islands is None else islands).view(np.uint8)))

    def revert(self, islands: Mask) -> None:
        """Go on from what the clients hold on these islands."""
        aps = islands[self.census.island]
        self.working[aps], self.arrivals[aps], self._sources[0, aps] = self.census.held[aps], 0.0, Source.HELD

    def sources(self) -> Sources:
        """For the next step: the orders given since the last one."""
        sources = self._sources.copy()
        self._sources[...] = self._unchanged
        return Sources(sources[0], sources[1])

    def vote(self, prices: Floats, bias: float) -> Steps:
        """A price round. Its loads become the working ones."""
        readings = yield VoteStep(self.sources(), prices, bias)
        self.sets.take(view(readings.ravel()))
