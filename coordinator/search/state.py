"""An epoch's best association and best certificate so far, and the steps that carry its orders."""

from collections.abc import Generator
from itertools import islice
from typing import NamedTuple, cast

import numpy as np

from common.compiled import Bytes, fastest, reals, view
from common.model.network import Floats, Ints
from common.model.steps import Goal, Kind, LoadTerms, Rule, Source
from coordinator.search.load_table import LoadTable
from coordinator.search.summary import Mask, NetworkSummary, SparseRows, highest


class Sources(NamedTuple):
    """For each AP, the `Source` of its working set before a step, and of its kept set."""

    working: Ints
    kept: Ints


class VoteStep(NamedTuple):
    sources: Sources
    prices: Floats
    """What each AP publishes: the price of its airtime."""
    biases: Floats
    """For each AP. They are equal on an island."""
    load_prices: Floats
    """The prices behind those. They differ only where APs contend."""
    kind: Kind = Kind.VOTE


class ExchangeTerms(NamedTuple):
    """For each AP, its group's trials and the terms of its load. A search changes these arrays in place."""

    disturbs: SparseRows
    trials: Ints
    loads: Floats
    prices: Floats
    weights: Floats
    targets: Floats


class ExchangeStep(NamedTuple):
    sources: Sources
    members: Ints
    """The groups' APs, end to end. No two groups can change the same load."""
    sizes: Ints
    largest: int
    goal: Goal
    salt: int
    width: int
    terms: ExchangeTerms
    kind: Kind = Kind.EXCHANGE

    @property
    def groups(self) -> list[list[int]]:
        members = iter(self.members.tolist())
        return [list(islice(members, size)) for size in self.sizes.tolist()]

    def rule(self, ap: int) -> Rule:
        """Of this AP's group."""
        return Rule(self.goal, self.salt, self.width, self.terms.trials.item(ap))

    def load_terms(self, ap: int) -> tuple[LoadTerms, ...]:
        """Of each load that this AP's airtime adds to, its own first."""
        (starts, others, shares), _, *columns = self.terms
        entries = slice(starts[ap], starts[ap + 1])
        return tuple(
            LoadTerms(loser, share, *[column.item(loser) for column in columns])
            for loser, share in (
                (ap, 1.0),
                *zip(others[entries].tolist(), shares[entries].tolist(), strict=True),
            )
        )


class CommitStep(NamedTuple):
    sources: Sources
    prices: Floats
    """What each AP remembers for the next epoch."""
    kind: Kind = Kind.COMMIT


Step = VoteStep | ExchangeStep | CommitStep
Steps = Generator[Step, Floats, None]
"""A stretch of an epoch. It yields each step, and is sent a table with a `LoadReport` in each row: of every
AP after a price round, and of the groups' members, in their order, after an exchange."""


class SearchState:
    """The loads of two associations: the working one, which steps change, and the best so far, which is kept.

    Which clients make up those loads, only the APs know.
    """

    def __init__(self, network: NetworkSummary) -> None:
        self.network = network
        self.working, self.kept = network.strongest.copy(), network.held.copy()
        self.own = network.own_strongest.copy()
        """The working loads without what is lost to other APs."""
        self.kept_peak = network.peak(self.kept)
        self.arrivals = network.arrivals.copy()
        """For each AP, the handovers to it that the working association needs."""
        self._unchanged = np.repeat([[Source.WORKING.value], [Source.KEPT.value]], network.size, axis=1)
        self._sources = self._unchanged.copy()
        self._everywhere = np.ones(network.islands, dtype=np.bool_)
        self._everyone = view(np.arange(network.size))
        self.table = fastest(LoadTable)(
            tuple(map(view, (network.island, network.captive, network.background))),
            tuple(map(view, network.loses_to)),
            tuple(map(view, (self.working, self.own, self.arrivals, self._sources[0]))),
            (view(self.kept), view(network.own_held.copy()), reals(network.size), view(self._sources[1])),
            view(self.kept_peak),
        )
        """It changes those arrays in place."""
        self.keep(~network.all_held)

        # The whole price on one AP proves its captive load.
        self.prices = np.zeros(network.size)
        self.prices[network.captive.argmax()] = 1.0
        self.bound = float(network.captive.max())

        self.last_prices = network.last_price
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
        self.table.measure()
        self.table.keep(self._flags(islands))

    def keep_below(self, ceilings: Floats) -> None:
        """Keep the working association on each island where its peak is not above the ceiling."""
        self.keep(self.network.peak(self.working) <= ceilings)

    def restore(self, islands: Mask | None = None) -> None:
        """Go on from the kept association, on these islands or on all."""
        self.table.restore(self._flags(islands))

    def _flags(self, islands: Mask | None) -> Bytes:
        return cast(Bytes, view((self._everywhere if islands is None else islands).view(np.uint8)))

    def revert(self, islands: Mask) -> None:
        """Go on from what the clients hold on these islands."""
        aps = islands[self.network.island]
        self.working[aps], self.own[aps] = self.network.held[aps], self.network.own_held[aps]
        self.arrivals[aps], self._sources[0, aps] = 0.0, Source.HELD

    def sources(self) -> Sources:
        """For the next step: the orders given since the last one."""
        sources = self._sources.copy()
        self._sources[...] = self._unchanged
        return Sources(sources[0], sources[1])

    def vote(self, prices: Floats, biases: Floats) -> Steps:
        """A round at these prices of the loads. Its association becomes the working one."""
        readings = yield VoteStep(self.sources(), self.network.airtime_prices(prices), biases, prices)
        self.table.take(self._everyone, self.network.size, view(readings.ravel()))
