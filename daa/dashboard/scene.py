"""A network as it stands at one moment, whether it is a local run or a deployment."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from common.model.network import Floats, Ints, Network
from common.model.peers import COORDINATOR, ap_peer, client_peer
from common.wire.events import Round
from daa.dashboard.journal import RunJournal
from daa.dashboard.timeline import LoadSample
from daa.results.result import Result
from daa.testbed.observer import Observer


@dataclass(frozen=True, kw_only=True)
class Scene:
    """Short-lived: it refers to tables that go on changing."""

    now: float
    network: Network
    """With the dead."""
    observer: Observer
    journal: RunJournal
    live: Collection[str]
    coordinated: bool
    result: Result | None
    """None unless the network is settled right now."""
    unsettled: str
    """Why there is no result."""
    slot: tuple[str, int, int] | None = None
    """In a trace: the slot's label, its number, and how many there are."""
    loss: float | None = None
    """Injected, in a local run."""

    @cached_property
    def ap_up(self) -> list[bool]:
        return [ap_peer(ap) in self.live for ap in self.network.aps]

    @cached_property
    def client_up(self) -> list[bool]:
        return [client_peer(client) in self.live for client in self.network.clients]

    @property
    def coordinator_up(self) -> bool | None:
        return COORDINATOR in self.live if self.coordinated else None

    @cached_property
    def homes(self) -> Ints:
        """The AP that each client holds, or -1. It may be one whose death the client has yet to notice."""
        homes = np.full(len(self._links), -1, dtype=np.int64)
        homes[self._links >= 0] = self.network.link_ap[self._links[self._links >= 0]]
        return homes

    @cached_property
    def _links(self) -> Ints:
        return self.network.links_for(self.observer.association(self.network, self.live))

    @cached_property
    def own(self) -> Floats:
        """Each AP's airtime for the clients that hold it. A dead AP sends nothing, whoever holds it."""
        return np.where(self.ap_up, self.network.airtime(self._links), 0.0)

    @cached_property
    def shared(self) -> Floats:
        return np.where(self.ap_up, self.network.sharing.lost(self.own), 0.0)

    @cached_property
    def loads(self) -> Floats:
        return self.loads_with(self.own)

    def loads_with(self, own: Floats) -> Floats:
        """If each AP used that airtime itself; 0 for a dead AP."""
        return np.where(self.ap_up, self.network.background_loads + own + self.network.sharing.lost(own), 0.0)

    @cached_property
    def counts(self) -> Ints:
        counts = np.bincount(self.homes[self.homes >= 0], minlength=len(self.ap_up))
        return counts * np.array(self.ap_up, dtype=np.int64)

    @cached_property
    def strongest(self) -> Floats:
        """The loads if every live client took its strongest live AP."""
        network = self.network
        live = network.without(
            (ap for ap, up in zip(network.aps, self.ap_up, strict=True) if not up),
            (
                client
                for client, up in zip(network.clients, self.client_up, strict=True)
                # One that is still starting adds no load yet, and must not pass for a gain.
                if not (up and self.observer.client(client_peer(client)))
            ),
        )
        loads = np.zeros(len(network.aps))
        loads[np.flatnonzero(self.ap_up)] = live.loads(live.strongest())
        return loads

    def sample(self) -> None:
        """Adds this moment to the journal's timeline."""
        load, baseline = (float(loads.max(initial=0.0)) for loads in (self.loads, self.strongest))
        self.journal.timeline.add(LoadSample(self.now, load, baseline, self.journal.handovers))

    def sample_if_due(self) -> None:
        if self.journal.timeline.is_due(self.now, len(self.network.link_ap)):
            self.sample()

    def running(self, epoch: int) -> bool:
        """Whether this is the latest epoch, and can still finish."""
        observer = self.observer
        if self.result or not any(self.ap_up) or not observer.progress or observer.progress.epoch != epoch:
            return False
        return not any(seen.done and seen.done.epoch == epoch for seen in observer.agents.values())

    @property
    def round(self) -> Round | None:
        """The latest price round, while its epoch is running."""
        latest = self.observer.round
        return latest if latest and self.running(latest.epoch) else None

    @cached_property
    def prices(self) -> dict[str, float]:
        """The certificate once settled, and until then the running round's."""
        if self.result:
            return dict(self.result.prices or {})
        latest = self.round
        return dict(zip(latest.members, latest.prices, strict=True)) if latest else {}
