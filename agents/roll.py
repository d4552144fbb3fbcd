"""Waiting for clients in one step: whom to ask again, and when to go on without them."""

from collections.abc import Iterable
from typing import NamedTuple

from common.agent.liveness import MIN_WAIT_S, Pace


class Patience(NamedTuple):
    """A client is given up after this many unanswered calls, once the step has been quiet this long."""

    calls: int
    quiet_s: float
    spacing_s: float
    """The longest wait between two calls."""

    @classmethod
    def calm(cls, timeout_s: float, pace: Pace, now: float, quiet_s: float) -> "Patience":
        """In a still network a silent client is most likely slow or unlucky, and is worth waiting for."""
        limit_s = max(timeout_s / 2, 8 * pace.rtt_s) if pace.rtt_s else timeout_s
        # As with heartbeats: slow at first, so that a busy client is not buried, then many in what is left.
        return cls(80 if pace.lossy(now) else 36, limit_s, limit_s / (4 if quiet_s < limit_s / 2 else 64))

    @classmethod
    def restless(cls, caution: int, pace: Pace, now: float) -> "Patience":
        """Among clients that come and go it has most likely gone, and a mistake costs it just one epoch."""
        calls = 8 if pace.lossy(now) else 3
        quiet_s = caution * (6 * pace.rtt_s + 10 * MIN_WAIT_S)
        return cls(calls, quiet_s, quiet_s / calls)


class Roll(dict[str, int]):
    """The clients that owe an answer, each with the number of calls that it has had."""

    def call(self, clients: Iterable[str]) -> None:
        for client in clients:
            self[client] = self.get(client, 0) + 1

    def overdue(self, patience: Patience, quiet_s: float) -> list[str]:
        if quiet_s < patience.quiet_s:
            return []
        return [client for client, calls in self.items() if calls >= patience.calls]
