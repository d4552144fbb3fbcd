"""What a result changes in one network: for each AP, for each client, and at the bottleneck."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from common.model.network import Floats, Ints, Network
from daa.results.result import Result, jain_index, survivors
from daa.results.sharing import Contender, contenders

MOST_ROWS = 2000
"""In any one table, so that the page of a million clients still opens."""


class AssociationLoads(NamedTuple):
    """One association."""

    links: Ints
    loads: Floats
    own: Floats
    shared: Floats
    clients: Ints
    """How many each AP has."""
    peak: float
    jain_index: float


class MoveRow(NamedTuple):
    client: str
    origin: str
    destination: str
    utilization_before: float | None
    """None where the old link is gone."""
    utilization_after: float


class Bottleneck(NamedTuple):
    ap: str
    clients: int
    captives: int
    captive_load: float
    background: float
    heaviest_captives: list[tuple[str, float]]
    own: float
    shared: float
    contenders: list[Contender]
    inevitable: bool
    """Whether the background and captives, its own or its contenders', are its whole load."""


class Change:
    """Before and after, on the APs that are alive and the clients that are served at the end.

    In advisory mode "after" is what the advice would give.
    """

    def __init__(self, network: Network, result: Result, last_slot: Mapping[str, str] | None) -> None:
        live = self.live = survivors(network, result)
        planned = result.association
        if result.advice is not None:
            self.starting_point, self._origins = "the association held now", planned
            planned = {**planned, **result.advice.moves}
        elif last_slot is not None:
            self.starting_point, self._origins = "the association of the slot before", last_slot
        else:
            self._origins = network.current
            self.starting_point = "the current association" if network.current else "strongest signal"
        self.after = self._side(live.links_for(planned))
        served = self.after.links >= 0
        self.strongest = self._side(np.where(served, live.strongest(), -1))
        self._held = live.links_for(self._origins)
        self.before = self._side(np.where(served & (self._held >= 0), self._held, self.strongest.links))
        self.gap = replace(result, max_utilization=self.after.peak).gap
        self.bound = max(result.lower_bound or 0.0, result.solver_bound or 0.0)

    def _side(self, links: Ints) -> AssociationLoads:
        loads, own = self.live.loads(links), self.live.airtime(links)
        clients = np.bincount(self.live.link_ap[links[links >= 0]], minlength=len(loads))
        shared, peak = self.live.sharing.lost(own), float(loads.max(initial=0.0))
        return AssociationLoads(links, loads, own, shared, clients, peak, jain_index(loads))

    def aps(self) -> tuple[list[int], list[str]]:
        """The APs that have a load or a client on either side, busiest first; and the others' names."""
        order = np.lexsort((-self.before.loads, -self.after.loads))
        # Balancing may leave the AP that was busiest far down the list, and it is what a reader looks for.
        was_busiest = self.before.loads[order] == self.before.peak
        order = (
            np.insert(np.delete(order, was_busiest.argmax()), 0, order[was_busiest.argmax()])
            if len(order)
            else order
        )
        used = (self.before.clients + self.after.clients + self.before.loads + self.after.loads)[order] > 0
        return order[used].tolist(), [self.live.aps[i] for i in order[~used].tolist()]

    def moves(self) -> tuple[int, list[MoveRow]]:
        """How many clients move, and those of them that need the most airtime."""
        live, before, after = self.live, self.before.links, self.after.links
        # Such a client counts on its strongest AP in "before", but it moves wherever it ends.
        displaced = np.array([client in self._origins for client in live.clients], dtype=np.bool_)
        displaced &= (self._held < 0) & (after >= 0)
        moved = np.flatnonzero((before != after) | displaced)
        return len(moved), [
            MoveRow(
                client=live.clients[j],
                origin=self._origins[live.clients[j]] if displaced[j] else live.aps[live.link_ap[before[j]]],
                destination=live.aps[live.link_ap[after[j]]],
                utilization_before=None if displaced[j] else float(live.link_utilization[before[j]]),
                utilization_after=float(live.link_utilization[after[j]]),
            )
            for j in self._heaviest(moved)
        ]

    def bottleneck(self) -> Bottleneck | None:
        if not self.after.peak:
            return None
        live, links = self.live, self.after.links
        busiest = int(self.after.loads.argmax())
        served = np.flatnonzero(links >= 0)
        clients = served[live.link_ap[links[served]] == busiest]
        stuck = (np.diff(live.starts) == 1) | (live.links_for(live.pinned) == links)
        captives = clients[stuck[clients]]
        others = contenders(live, self.after.own, live.aps[busiest])
        causes = [busiest, *(live.ap_index[other.ap] for other in others)]
        return Bottleneck(
            ap=live.aps[busiest],
            clients=len(clients),
            captives=len(captives),
            captive_load=float(live.link_utilization[links[captives]].sum()),
            background=float(live.background_loads[busiest]),
            heaviest_captives=[
                (live.clients[j], float(live.link_utilization[links[j]])) for j in self._heaviest(captives)
            ],
            own=float(self.after.own[busiest]),
            shared=float(self.after.shared[busiest]),
            contenders=others,
            inevitable=bool(stuck[served[np.isin(live.link_ap[links[served]], causes)]].all()),
        )

    def _heaviest(self, clients: Ints) -> list[int]:
        order = np.argsort(-self.live.link_utilization[self.after.links[clients]], kind="stable")
        heaviest: list[int] = clients[order[:MOST_ROWS]].tolist()
        return heaviest
