"""Every client and every AP's ledger at once, as arrays over the links.

Each step gives the same bits as `choose` and `Ledger` do in the agents.
"""

from collections.abc import Iterator

import numpy as np

from agents.exchange import Shared, resplit
from common.model.choice import jitter
from common.model.network import Floats, Ints, Network
from common.model.steps import Source, Standing
from coordinator.census import Mask
from coordinator.record import ExchangeStep, Step, VoteStep
from daa.solver.setup import steerable_links, with_pins

_CHUNK = 1 << 21
"""How many pairs of links are expanded at a time in finding neighbours."""
_BLOCK = 1 << 15
"""How many links vote at a time: few enough to stay in the processor's cache."""


class Batch:
    """The APs' entries end to end, so in order of AP and then of client. A set of entries is a mask."""

    def __init__(self, network: Network, held: Ints) -> None:
        self._size, self._clients = len(network.aps), len(network.clients)
        self._background = network.background_loads
        links = np.flatnonzero(steerable_links(network))
        by_ap = np.argsort(network.link_ap[links], kind="stable")
        self._link = links[by_ap]
        self._ap, self._rank = network.link_ap[self._link], network.link_client[self._link]
        self._utilization = network.link_utilization[self._link]
        self._key = self._ap * self._clients + self._rank
        self._counts = np.bincount(self._ap, minlength=self._size)
        self._held = held[self._rank] == self._link
        self._working = with_pins(network, network.strongest())[self._rank] == self._link
        self._kept = self._held.copy()
        self._load = self._loads(self._working)

        # For each degree, a table with a row of entries for each such client, in AP order.
        degrees = np.bincount(self._rank, minlength=self._clients)
        self._captive = degrees[self._rank] == 1
        entry_of = np.argsort(by_ap)
        starts = degrees.cumsum() - degrees
        self._reach = [
            entry_of[starts[degrees == degree, None] + np.arange(degree)]
            for degree in np.unique(degrees[degrees > 1]).tolist()
        ]
        self._ballots = [self._ballot(entries) for entries in self._blocks()]

    def _blocks(self) -> Iterator[Ints]:
        for table in self._reach:
            # Neighbouring clients together touch less memory.
            table = table[np.argsort(table[:, 0])]
            yield from np.array_split(table, min(1 + table.size // _BLOCK, len(table)))

    def _ballot(self, entries: Ints) -> tuple[Ints, Ints, Ints, Floats, Floats]:
        """What a block of clients needs in order to vote, each row in the order that settles ties."""
        order = np.argsort(self._utilization[entries], axis=1, kind="stable")
        entries = np.take_along_axis(entries, order, axis=1)
        aps = self._ap[entries]
        starts = np.arange(0, entries.size, entries.shape[1])
        return entries.ravel(), starts, aps, self._utilization[entries], jitter(self._rank[entries], aps)

    def census(self, last_prices: Floats) -> list[Standing]:
        """Every AP's standing. Call before the first step."""
        counts = map(self._count, (self._working, self._held, self._working > self._held))
        columns = (*counts, self._loads(self._captive), self._loads(self._held), self._load, last_prices)
        first, second = np.divmod(np.unique(np.concatenate([self._ap[:0], *self._neighbours()])), self._size)
        later = (
            tuple(part.tolist()) for part in np.split(second, first.searchsorted(np.arange(1, self._size)))
        )
        return list(map(Standing, *(column.tolist() for column in columns), later))

    def _count(self, mask: Mask) -> Ints:
        return np.bincount(self._ap[np.flatnonzero(mask)], minlength=self._size)

    def _neighbours(self) -> Iterator[Ints]:
        """first × size + second, for the pairs of APs that share a client, with repeats."""
        for table in self._reach:
            reach = self._ap[table]
            if table.shape[1] > 32:
                reach = np.unique(reach, axis=0)
            first, second = np.triu_indices(table.shape[1], 1)
            for part in np.array_split(reach, min(1 + len(reach) * len(first) // _CHUNK, len(reach))):
                keys = (part[:, first] * self._size + part[:, second]).ravel()
                yield np.flatnonzero(np.bincount(keys)) if self._size**2 < 4 * len(keys) else np.unique(keys)

    def carry_out(self, step: Step) -> Floats:
        """The readings of the APs that take part in a price round or an exchange."""
        self._obey(step)
        if type(step) is ExchangeStep:
            aps, promises = step.groups.ravel(), self._exchange(step)
        else:
            assert type(step) is VoteStep
            aps, promises = np.arange(self._size), np.zeros(self._size)
            self._vote(step.prices, step.bias)
        return np.array([self._load[aps], self._count(self._working > self._held)[aps], promises]).T

    def plan(self, commit: Step) -> Ints:
        """Each client's link in the network, or -1."""
        self._obey(commit)
        links = np.full(self._clients, -1)
        links[self._rank[self._working]] = self._link[self._working]
        return links

    def _obey(self, step: Step) -> None:
        working_from, kept_from = step.sources
        kept = self._drawn(kept_from) if (kept_from != Source.KEPT.value).any() else self._kept
        if (working_from != Source.WORKING.value).any():
            self._working = self._drawn(working_from)
            self._load = self._loads(self._working)
        self._kept = kept

    def _drawn(self, sources: Ints) -> Mask:
        """The set in which each AP's part comes from the source given for it."""
        source = sources.astype(np.uint8).repeat(self._counts)
        drawn: Mask = self._working & (source == Source.WORKING.value)
        drawn |= self._kept & (source == Source.KEPT.value)
        drawn |= self._held & (source == Source.HELD.value)
        return drawn

    def _vote(self, prices: Floats, bias: float) -> None:
        self._working = self._captive.copy()
        for entries, starts, aps, utilizations, jitters in self._ballots:
            costs = utilizations * prices[aps]
            if bias:
                costs *= 1.0 + bias * jitters
            self._working[entries[starts + costs.argmin(axis=1)]] = True
        self._load = self._loads(self._working)

    def _exchange(self, step: ExchangeStep) -> Floats:
        ends, partner = step.groups.ravel(), np.full(self._size, -1)
        partner[ends] = step.groups[:, ::-1].ravel()
        end_of = np.zeros(self._size, dtype=np.int64)
        end_of[ends] = np.arange(len(ends))

        paired = (partner >= 0).repeat(self._counts)
        here = np.flatnonzero((paired & self._working) > self._captive)
        wanted = partner[self._ap[here]] * self._clients + self._rank[here]
        there = np.minimum(self._key.searchsorted(wanted), len(self._key) - 1)
        found = np.flatnonzero(self._key[there] == wanted)
        here, there = here[found], there[found]
        shared = Shared(
            end=end_of[self._ap[here]],
            rank=self._rank[here],
            here=self._utilization[here],
            there=self._utilization[there],
            handovers=self._held[here].astype(np.float64) - self._held[there],
        )
        terms = np.array([step.prices[ends], step.penalties[ends], step.targets[ends], self._load[ends]])
        moved, promises = resplit(*step.rule, terms, shared)
        if len(moved):
            self._working[here[moved]], self._working[there[moved]] = False, True
            self._load = np.where(partner >= 0, self._loads(paired & self._working), self._load)
        return promises

    def _loads(self, mask: Mask) -> Floats:
        entries = np.flatnonzero(mask)
        return np.bincount(self._ap[entries], self._utilization[entries], self._size) + self._background
