"""Every client and every AP at once: the steps of a search, carried out on a network's arrays."""

from itertools import pairwise, starmap

import numpy as np

from agents.ap.shares import HELD, KEPT, WORKING
from common.compiled import fastest, view
from common.model.network import Floats, Ints, Network
from common.model.steps import LARGEST_GROUP, ApSummary
from coordinator.search.state import ExchangeStep, ExchangeTerms, Step, VoteStep
from daa.solver.ledgers import Ledgers
from daa.solver.setup import steerable_links, with_pins

Memories = tuple[Floats, Floats, Ints]
"""Each field of `Memory`, for all APs."""


class Batch:
    """ledgers.py says what links and entries are. Only the links that may be chosen count."""

    def __init__(self, network: Network, held: Ints) -> None:
        self._network = network
        self._size = size = len(network.aps)
        ap, utilization, starts = network.link_ap, network.link_utilization, network.starts
        sets = np.zeros(len(ap), dtype=np.uint8)
        strongest = with_pins(network, network.strongest())
        sets[strongest[strongest >= 0]] = WORKING
        sets[held[held >= 0]] |= KEPT | HELD
        links = np.flatnonzero(steerable_links(network)) if network.pinned else None
        if links is not None:
            ap, utilization, sets = ap[links], utilization[links], sets[links]
            starts = links.searchsorted(starts)
        # The compiled loops check no index, and a Network can be made with any arrays.
        ap, starts = (np.ascontiguousarray(values, dtype=np.int64) for values in (ap, starts))
        utilization = np.ascontiguousarray(utilization, dtype=np.float64)
        self.link_counts = counts = np.bincount(ap, minlength=size)
        client = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        if len(counts) > size or not (starts[0] == 0 and len(client) == len(ap) == len(utilization)):
            raise ValueError("the network's arrays do not fit together")

        # numpy sorts 16-bit numbers in linear time.
        by_ap = np.argsort(ap.astype(np.uint16) if size <= 1 << 16 else ap, kind="stable")
        entry_of = np.empty_like(by_ap)
        entry_of[by_ap] = np.arange(len(ap))
        self._link = by_ap if links is None else links[by_ap]
        self._client, self._utilization, self._sets = client[by_ap], utilization[by_ap], sets[by_ap]
        entry_starts = np.concatenate(([0], counts.cumsum()))
        most_loads = 1 + int(np.bincount(network.sharing.cause).max(initial=0))
        self._ledgers = fastest(Ledgers)(
            (view(starts), view(client), view(ap), view(utilization), view(entry_of)),
            (view(entry_starts), view(self._client), view(self._utilization), view(self._sets)),
            view(network.background_loads),
            min(LARGEST_GROUP * most_loads, size),
        )
        self._terms: ExchangeTerms | None = None

    def census(self, memory: Memories | None = None) -> list[ApSummary]:
        """Every AP's summary, given what it remembers. Call before the first step."""
        last = zip(
            *(values.tolist() for values in memory or np.zeros((3, self._size), dtype=np.int64)), strict=True
        )
        loser, cause, share = self._network.sharing
        rows = list(starmap(slice, pairwise(loser.searchsorted(np.arange(self._size + 1)).tolist())))
        contenders, shares = (map(tuple(values.tolist()).__getitem__, rows) for values in (cause, share))
        return list(map(self._ledgers.summary, range(self._size), last, contenders, shares))

    def carry_out(self, step: Step) -> Floats:
        """The readings of the APs that take part in a price round or an exchange."""
        self._draw(step)
        if type(step) is ExchangeStep:
            readings = np.zeros((len(step.members), 2 + step.largest))
            if step.terms is not self._terms:
                self._terms = step.terms
                self._ledgers.follow(tuple(map(view, (*step.terms.disturbs, *step.terms[1:]))))
            groups = view(step.members), view(step.sizes)
            self._ledgers.exchange(*groups, step.goal, step.salt, step.width, view(readings.ravel()))
        else:
            assert type(step) is VoteStep
            readings = np.empty((self._size, 2))
            self._ledgers.vote(view(step.prices), view(step.biases), view(readings.ravel()))
        return readings

    def plan(self, commit: Step) -> Ints:
        """Each client's link in the network, or -1."""
        self._draw(commit)
        links, working = np.full(len(self._network.clients), -1), np.flatnonzero(self._sets & WORKING)
        links[self._client[working]] = self._link[working]
        return links

    def _draw(self, step: Step) -> None:
        self._ledgers.draw(view(step.sources.working), view(step.sources.kept))
