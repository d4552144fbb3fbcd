"""Every client and every AP's ledger at once, as arrays over the links.

Each step gives the same bits as `choose` and `Ledger` do in the agents.
"""

from collections.abc import Iterator

import numpy as np

from agents.exchange import Shared, resplit
from common.choice import jitter
from common.network import Floats, Ints, Network
from common.steps import Goal, Kind, Order, Row
from coordinator.search import Step
from daa.solver.setup import steerable_links, with_pins

_CHUNK = 1 << 21
"""How many pairs of links are expanded at a time in finding neighbours."""


class Batch:
    """An association is an array with a link for each served client."""

    def __init__(self, network: Network, held: Ints) -> None:
        self._links = np.flatnonzero(steerable_links(network))
        self._size, self._clients = len(network.aps), len(network.clients)
        self._ap = network.link_ap[self._links]
        self._utilization = network.link_utilization[self._links]
        self._rank = np.flatnonzero(held >= 0)
        self._client = (np.cumsum(held >= 0) - 1)[network.link_client[self._links]]
        self._degree = np.bincount(self._client)
        self._starts = np.cumsum(self._degree) - self._degree
        jitters: Floats = jitter(self._rank[self._client], self._ap)
        self._held = np.searchsorted(self._links, held[self._rank])
        self._working = np.searchsorted(self._links, with_pins(network, network.strongest())[self._rank])
        self._kept = self._held.copy()

        # Clients of about the same degree form a table, padded with their last link, with each row in
        # the order that settles ties. A vote is then one argmin for each table.
        ranked = np.lexsort((self._utilization, self._client))
        self._tables = []
        widths = 1 << np.ceil(np.log2(self._degree)).astype(np.int64)
        for width in np.unique(widths[widths > 1]).tolist():
            clients = np.flatnonzero(widths == width)
            degree = self._degree[clients, None]
            links = ranked[self._starts[clients, None] + np.minimum(np.arange(degree.max()), degree - 1)]
            self._tables.append((clients, links, self._ap[links], self._utilization[links], jitters[links]))

    def census(self, last_prices: Floats) -> list[Row]:
        captive = self._starts[self._degree == 1]
        head = np.array(
            [
                np.bincount(self._ap[self._working], minlength=self._size),
                np.bincount(self._ap[self._held], minlength=self._size),
                self._loads(captive),
                self._loads(self._held),
                self._loads(self._working),
                last_prices,
            ]
        )
        first, second = np.divmod(np.unique(np.concatenate([self._ap[:0], *self._neighbours()])), self._size)
        later = np.split(second.astype(np.float64), np.searchsorted(first, np.arange(1, self._size)))
        return [(*own, *others.tolist()) for own, others in zip(head.T.tolist(), later, strict=True)]

    def _neighbours(self) -> Iterator[Ints]:
        """first × size + second, for the pairs of APs that share a client, with repeats."""
        for degree in np.unique(self._degree[self._degree > 1]).tolist():
            reach = self._ap[self._starts[self._degree == degree, None] + np.arange(degree)]
            if degree > 8:
                reach = np.unique(reach, axis=0)
            first, second = np.triu_indices(degree, 1)
            for part in np.array_split(reach, 1 + len(reach) * len(first) // _CHUNK):
                yield np.unique(part[:, first] * self._size + part[:, second])

    def carry_out(self, step: Step) -> Floats:
        """Every AP's reading for the step."""
        self._obey(step)
        if step.kind is Kind.VOTE:
            self._vote(step.rows[:, 0], step.shared[0])
            return self._loads(self._working)[:, None]
        promise = self._exchange(step)
        moved = self._working[self._working != self._held]
        return np.array(
            [self._loads(self._working), np.bincount(self._ap[moved], minlength=self._size), promise]
        ).T

    def plan(self, commit: Step) -> Ints:
        """Each client's link in the network, or -1."""
        self._obey(commit)
        links = np.full(self._clients, -1)
        links[self._rank] = self._links[self._working]
        return links

    def _obey(self, step: Step) -> None:
        orders = step.rows[:, 1].astype(np.int64)
        if orders.any():
            # A client's APs are all on one island, and so all have the same orders.
            orders = orders[self._ap[self._starts]]
            np.copyto(self._kept, self._working, where=orders & Order.KEEP.value > 0)
            np.copyto(self._working, self._kept, where=orders & Order.RESTORE.value > 0)
            np.copyto(self._working, self._held, where=orders & Order.REVERT.value > 0)

    def _vote(self, prices: Floats, bias: float) -> None:
        for clients, links, aps, utilizations, jitters in self._tables:
            costs = utilizations * prices[aps]
            if bias:
                costs *= 1.0 + bias * jitters
            self._working[clients] = links[np.arange(len(clients)), costs.argmin(axis=1)]

    def _exchange(self, step: Step) -> Floats:
        price, _, partners, penalty, target = step.rows.T
        partner = partners.astype(np.int64)
        openers = np.flatnonzero(partner > np.arange(self._size))
        ends = np.array([openers, partner[openers]])
        pair = np.zeros(self._size, dtype=np.int64)
        pair[ends] = np.arange(len(openers))

        on = self._ap[self._working]
        there = np.flatnonzero(self._ap == partner[on][self._client])
        clients = self._client[there]
        here, held = self._working[clients], self._held[clients]
        shared = Shared(
            pair=pair[on[clients]],
            rank=self._rank[clients],
            side=(here > there).astype(np.int64),
            here=self._utilization[here],
            there=self._utilization[there],
            handovers=(here == held).astype(np.float64) - (there == held),
        )
        terms = np.array([price, penalty, target, self._loads(self._working)])[:, ends]
        goal, salt, width = map(int, step.shared)
        moved, promises = resplit(Goal(goal), salt, width, terms, shared)
        self._working[clients[moved]] = there[moved]
        promise = np.zeros(self._size)
        promise[ends[1]] = promises
        return promise

    def _loads(self, links: Ints) -> Floats:
        return np.bincount(self._ap[links], self._utilization[links], self._size).astype(
            np.float64, copy=False
        )
