"""The clients in an AP's range, as their heartbeats describe them."""

import math
from collections.abc import Iterable

from common.agent.liveness import PeerExpiry
from common.model.config import AgentConfig
from common.model.peers import client_peer
from common.wire.messages import AnyHello, Hello

_QUIET = 1 / 32  # Failure timeouts without a change before a census.
_LONGEST_WAIT = 1 / 2
_START_S = 5.0
"""Once no awaited client has come for this long, or for a heartbeat, the rest are left to join later."""
_MOST_CAUTION = 64


def _rests(hello: AnyHello) -> bool:
    return type(hello) is Hello and not hello.home


class Attendance:
    def __init__(self, config: AgentConfig, now: float) -> None:
        self._name = config.name
        self._timeout_s = config.timeout_s
        self._change = config.change
        self._serials: dict[str, int] = {}
        self._counted: dict[str, AnyHello] = {}
        self._changed_at = -math.inf
        self._arrived_at = now
        self._rivals: dict[str, float] = {}
        """Names that a new incarnation waits for, with the load that it puts on this AP meanwhile."""
        self.silence = PeerExpiry(now, config.timeout_s, map(client_peer, config.clients), starting=True)
        self.present: dict[str, AnyHello] = {}
        self.missing: dict[str, int] = {}
        """Those present that left a step unanswered, with the `caution` of that time, or were struck, with 0.
        They are not invited until they speak again."""
        self.doubted: set[str] = set()
        """Those present whose last Hello may be out of date, and so cannot stand in for an enrolment."""
        self.caution = 1
        """Stretches the wait for a silent client. It becomes twice what proved too short."""
        self.turnover: list[str] = []
        """The clients that came, went or changed their choices. Whoever reads it empties it."""
        self.changed = False
        """The last `count` no longer lists the right clients."""
        self.drifted = False
        """A utilization has changed since the last `count` or `has_drifted_far`."""
        self.homes_changed = False

    def on_hello(self, now: float, sender: str, hello: AnyHello) -> None:
        if hello.serial <= self._serials.get(sender, 0):
            return
        self._serials[sender] = hello.serial
        self._rivals.pop(sender, None)
        awaited = sender in self.silence.awaited
        self.silence.heard(sender, hello.timeout_s, resting=_rests(hello))
        if self._name not in hello.reach:
            self._remove(now, sender)
            return
        self.heard(sender)
        before = self.present.get(sender)
        self.present[sender] = hello
        if awaited:
            self.changed, self._arrived_at = True, now  # It starts no burst: the census waits for the rest.
            self.turnover.append(sender)
        elif before is None or before.generation != hello.generation:
            self._turn_over(now, sender)
        elif before.utilization != hello.utilization:
            self.drifted, self._changed_at = True, now
        if hello.home != (before is not None and before.home):
            self.homes_changed = True

    def on_rival(self, now: float, sender: str, hello: AnyHello) -> bool:
        """Take note of a new incarnation of a client. True if the old one is known to be gone."""
        if sender in self.missing or sender not in self.present:
            return True
        if sender not in self._rivals:
            self.changed, self._changed_at = True, now
        self.doubted.add(sender)
        self._rivals[sender] = hello.utilization if hello.home else 0.0
        return False

    def miss(self, client: str) -> None:
        if client in self.present:
            self.missing[client] = self.caution

    def strike(self, clients: Iterable[str]) -> None:
        """Their other APs count them differently, so a Hello that has rested since the census is no good."""
        for client in clients:
            hello = self.present.get(client)
            if hello is not None and hello is self._counted.get(client) and _rests(hello):
                self.missing.setdefault(client, 0)

    def is_home(self, client: str) -> bool:
        return client in self.present and self.present[client].home

    def homed(self, clients: Iterable[str]) -> list[str]:
        """Those that hold this AP, and let their other links rest."""
        return [client for client in clients if self.is_home(client) and type(self.present[client]) is Hello]

    @property
    def steady(self) -> bool:
        """Whether the last `count` still holds. For a client whose link rests, its home will know."""
        return not self.changed and all(_rests(self.present[client]) for client in self.missing)

    def doubt(self, clients: Iterable[str]) -> None:
        self.doubted.update(client for client in clients if client in self.present)

    def heard(self, client: str) -> None:
        if client in self.missing:
            self.caution = min(max(self.caution, 2 * self.missing.pop(client)), _MOST_CAUTION)
            self.changed = True

    def forget(self, now: float, client: str) -> None:
        self._serials.pop(client, None)
        self._rivals.pop(client, None)
        self._remove(now, client)

    def _remove(self, now: float, client: str) -> None:
        hello = self.present.pop(client, None)
        self.doubted.discard(client)
        if hello is not None and not (_rests(hello) and client in self.missing):
            self._turn_over(now, client)
            self.homes_changed |= hello.home
        if self.missing.pop(client, 0):
            self.caution = max(self.caution // 2, 1)

    def _turn_over(self, now: float, client: str) -> None:
        self.turnover.append(client)
        self.changed, self._changed_at = True, now

    def ready_at(self, asked_at: float, *, churning: bool) -> float:
        """When to take a census. Changes come in bursts, and one epoch should serve a whole burst."""
        if churning:
            return asked_at
        if self.silence.awaited:
            return self._arrived_at + max(_START_S, self._timeout_s / 3)
        return min(self._changed_at + _QUIET * self._timeout_s, asked_at + _LONGEST_WAIT * self._timeout_s)

    def count(self) -> dict[str, AnyHello]:
        """The clients to invite."""
        self.changed = self.drifted = False
        self._counted = {c: hello for c, hello in self.present.items() if c not in self.missing}
        return self._counted

    def loads(self) -> dict[str, float]:
        """The utilization of each client that is believed to be on this AP."""
        own = {
            c: hello.utilization for c, hello in self.present.items() if hello.home and c not in self.missing
        }
        return own | self._rivals

    def has_drifted_far(self) -> bool:
        """Whether utilizations have changed much since the last `count`, over all clients or over our own."""
        self.drifted = False
        for own_only in (False, True):
            pairs = [
                (self._counted[client].utilization, hello.utilization)
                for client, hello in self.present.items()
                if client in self._counted and (hello.home or not own_only)
            ]
            if sum(abs(new - old) for old, new in pairs) > self._change * sum(old for old, _ in pairs):
                return True
        return False
