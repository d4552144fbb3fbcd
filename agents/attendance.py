"""The clients in an AP's range, as their heartbeats describe them."""

import math

from common.agent.liveness import Silence
from common.model.config import AgentConfig
from common.model.peers import client_peer
from common.wire.messages import Hello

_QUIET = 1 / 32  # Failure timeouts without a change before a census.
_LONGEST_WAIT = 1 / 2


class Attendance:
    def __init__(self, config: AgentConfig, now: float) -> None:
        self._name = config.name
        self._timeout_s = config.timeout_s
        self._change = config.change
        self._serials: dict[str, int] = {}
        self._counted: dict[str, float] = {}
        self._changed_at = -math.inf
        self.silence = Silence(now, config.timeout_s, map(client_peer, config.clients), starting=True)
        self.present: dict[str, Hello] = {}
        self.voided = False
        """Clients have come or gone since the last `count`, or their choices have."""
        self.drifted = False
        """A utilization has changed since the last `count` or `has_drifted_far`."""
        self.homes_changed = False

    def on_hello(self, now: float, sender: str, hello: Hello) -> None:
        if hello.serial <= self._serials.get(sender, 0):
            return
        self._serials[sender] = hello.serial
        self.silence.heard(sender, hello.timeout_s)
        if self._name not in hello.reach:
            self._remove(now, sender)
            return
        before = self.present.get(sender)
        self.present[sender] = hello
        if before is None or before.generation != hello.generation:
            self.voided, self._changed_at = True, now
        elif before.utilization != hello.utilization:
            self.drifted, self._changed_at = True, now
        if hello.home != (before is not None and before.home):
            self.homes_changed = True

    def forget(self, now: float, client: str) -> None:
        self._serials.pop(client, None)
        self._remove(now, client)

    def _remove(self, now: float, client: str) -> None:
        hello = self.present.pop(client, None)
        if hello is not None:
            self.voided, self._changed_at = True, now
            self.homes_changed |= hello.home

    def ready_at(self, asked_at: float) -> float:
        """When to take a census. Changes come in bursts, and each would void one taken too soon."""
        if self.silence.awaited:
            return math.inf
        return min(self._changed_at + _QUIET * self._timeout_s, asked_at + _LONGEST_WAIT * self._timeout_s)

    def count(self) -> dict[str, Hello]:
        self.voided = self.drifted = False
        self._counted = {client: hello.utilization for client, hello in self.present.items()}
        return dict(self.present)

    def has_drifted_far(self) -> bool:
        """Whether utilizations have changed much since the last `count`, over all clients or over our own."""
        self.drifted = False
        for own_only in (False, True):
            pairs = [
                (self._counted[client], hello.utilization)
                for client, hello in self.present.items()
                if client in self._counted and (hello.home or not own_only)
            ]
            if sum(abs(new - old) for old, new in pairs) > self._change * sum(old for old, _ in pairs):
                return True
        return False
