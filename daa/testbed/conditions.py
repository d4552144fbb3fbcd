"""The true state of a testbed: who is running, and what is happening to their messages."""

from collections.abc import Iterable

from common.model.config import AgentConfig
from common.model.peers import CLIENT, role_of
from common.wire.events import LinkFaults, Measure, Watchpoints
from daa.testbed.faults import Fault
from daa.testbed.observer import Observer
from daa.testbed.stage import Part, Stage


class Conditions:
    def __init__(self, stage: Stage, observer: Observer, traits: Iterable[Fault]) -> None:
        self._stage = stage
        self._observer = observer
        self._traits: dict[str, tuple[Fault, ...]] = {}
        for fault in traits:
            self._traits[fault.agent] = (*self._traits.get(fault.agent, ()), fault)
        self._configs: dict[str, AgentConfig] = {}
        self._incarnations: dict[str, int] = {}
        self._waiting: list[str] = []
        self.active: list[Fault] = []
        """The faults in messages that are in force."""
        self.live: dict[str, None] = {}
        """The agents that are running and not paused, in a fixed order."""
        self.slow: set[str] = set()
        """Those that are paused for a while. A client among them still holds its AP."""
        self.touched: list[str] = []
        """The agents that came, went, paused or had links cut or mended. Whoever reads it empties it."""
        self.watchpoints = Watchpoints()

    @property
    def failed(self) -> list[str]:
        return [peer for peer in self._configs if peer not in self.live]

    @property
    def partitioned(self) -> bool:
        return any(fault.sides for fault in self.active)

    def present(self, peer: str) -> bool:
        return peer in self.live or peer in self.slow

    def severed(self, one: str, other: str) -> bool:
        """Whether their link is cut, in either direction."""
        return any(fault.severs(one, other) for fault in self.active)

    def admits(self, peer: str, incarnation: int) -> bool:
        """False for the last words of an agent that has been killed."""
        return self._incarnations.get(peer) == incarnation

    def join(self, config: AgentConfig, measure: Measure | None = None) -> None:
        """Add an agent for `start_waiting`, or give a client that is already there its new links."""
        peer = config.peer
        if peer not in self._configs:
            self._waiting.append(peer)
            self.live[peer] = None
        elif measure is not None and peer in self._incarnations:
            self._stage.tell(peer, measure)
        self._configs[peer] = config

    def start_waiting(self) -> None:
        peers, self._waiting = self._waiting, []
        parts = [
            Part(
                self._configs[peer],
                self._link_faults(peer),
                self.watchpoints,
                self._traits.get(peer, ()),
            )
            for peer in peers
        ]
        self.touched += peers
        self._incarnations.update(zip(peers, self._stage.start(parts), strict=True))

    def leave(self, peer: str) -> None:
        self.end(peer, polite=peer in self.live)
        del self._configs[peer]

    def end(self, peer: str, *, polite: bool) -> None:
        """Only a `polite` end lets the agent say goodbye. Lifting a kill brings it back from either."""
        if self._incarnations.pop(peer, None) is not None:
            self._stage.signal(peer, "stop" if polite else "kill")
        if peer in self._waiting:
            self._waiting.remove(peer)
        self.live.pop(peer, None)
        self.slow.discard(peer)
        self.touched.append(peer)
        self._observer.agents.pop(peer, None)

    def apply(self, fault: Fault) -> bool:
        """False if there was nothing to do, as in killing the dead."""
        if fault.kind == "kill":
            if fault.agent not in self._incarnations and fault.agent not in self._waiting:
                return False
            self.end(fault.agent, polite=False)
        elif fault.kind == "pause":
            if fault.agent not in self.live:
                return False
            self.start_waiting()
            self._stage.signal(fault.agent, "pause")
            del self.live[fault.agent]
            self.touched.append(fault.agent)
            if fault.duration_s is not None:
                self.slow.add(fault.agent)
        else:
            self.active.append(fault)
            self._update_link_faults(fault)
        return True

    def lift(self, fault: Fault) -> bool:
        peer = fault.agent
        if fault.kind == "kill":
            if peer not in self._configs or peer in self._incarnations:
                return False
            self._waiting.append(peer)
            self.live[peer] = None
            self.start_waiting()
        elif fault.kind == "pause":
            if peer in self.live or peer not in self._incarnations:
                return False
            self._stage.signal(peer, "resume")
            self.slow.discard(peer)
            self.live[peer] = None
            self.touched.append(peer)
        else:
            self.active.remove(fault)
            self._update_link_faults(fault)
        return True

    def watch(self, watchpoints: Watchpoints, holding: str | None) -> None:
        changed, self.watchpoints = watchpoints != self.watchpoints, watchpoints
        for peer in self._incarnations:
            if peer == holding or (changed and role_of(peer) != CLIENT):
                self._stage.tell(peer, watchpoints)

    def _update_link_faults(self, fault: Fault) -> None:
        self.touched += fault.side_of
        for peer in fault.side_of or self._incarnations:
            if peer in self._incarnations:
                self._stage.tell(peer, self._link_faults(peer))

    def _link_faults(self, peer: str) -> LinkFaults:
        def chance(kind: str) -> float:
            combined = 0.0
            for fault in self.active:
                if fault.kind == kind:
                    combined += fault.probability * (1 - combined)
            return combined

        blocked: set[str] = set()
        for fault in self.active:
            for side in fault.sides[:1] if fault.one_way else fault.sides:
                if peer in side:
                    blocked.update(*(other for other in fault.sides if other is not side))
        return LinkFaults(
            drop=chance("loss"),
            duplicate=chance("duplicate"),
            reorder=chance("reorder"),
            delay_s=sum(fault.delay_s for fault in self.active),
            jitter_s=sum(fault.jitter_s for fault in self.active),
            blocked=tuple(sorted(blocked)),
        )

    def describe(self) -> str:
        return f" (under {' and '.join(fault.describe() for fault in self.active)})" if self.active else ""
