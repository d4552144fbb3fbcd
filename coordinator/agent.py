"""The coordinator: gathers a few numbers from each AP and tells them the next step."""

from common.agent.liveness import RetryTimer
from common.agent.machine import Machine
from common.model.config import AgentConfig
from common.model.peers import ap_peer
from common.wire.codec import InvalidMessageError
from common.wire.messages import Message, Ping, Pong
from common.wire.orders import Report
from coordinator.leader import Leader


class Coordinator(Machine):
    def __init__(self, config: AgentConfig, incarnation: int, now: float) -> None:
        super().__init__(config.peer, incarnation, config.timeout_s)
        self._roster = frozenset(map(ap_peer, config.aps))
        self.leader = Leader(self, RetryTimer(config.timeout_s), config, now, self._roster, starting=True)

    def knows(self, peer: str) -> bool:
        return peer in self._roster

    def receive(self, now: float, sender: str, message: Message) -> None:
        if isinstance(message, Report):
            self.leader.on_report(now, sender, message)
        elif type(message) is Ping:
            self.leader.on_ping(now, sender, message)
            self.send(sender, self.leader.pong(now, message))
        elif type(message) is not Pong:
            raise InvalidMessageError(f"{type(message).__name__} is not for the coordinator")

    def restarted(self, now: float, peer: str) -> None:
        self.leader.restarted(now, peer)

    def advance(self, now: float) -> float:
        return self.leader.advance(now)
