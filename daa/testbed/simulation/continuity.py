"""The seventh invariant: clients that come and go never keep the others from being balanced.

It is checked while the APs, the coordinator and the messages have been left alone for a while. Then no
epoch may be abandoned, no step may stall, a change must lead to an epoch, and every client that has
stayed as it was must take part in each epoch to its end.
"""

import math
from collections.abc import Collection

from agents.client.machine import Client
from common.agent.liveness import START_GRACE
from common.agent.machine import Machine
from common.model.peers import CLIENT, describe, role_of
from common.wire.events import Done, Progress
from common.wire.messages import epoch_number
from daa.testbed.simulation.invariants import require

# In failure timeouts.
_RECOVERY = 6
_STALL = 3
_STEADY = 2


class Continuity:
    def __init__(self) -> None:
        self._upset_at = -math.inf
        self._troubles: set[str] = set()
        """The agents whose messages are being disturbed, and the APs that are paused."""
        self._clients: dict[str, tuple[Client, object, float]] = {}
        """The running ones, each with its generation and links, and since when it has had those."""
        self._running: tuple[int, float] | None = None
        """The epoch under way, and when it started."""
        self._waiting_since: float | None = None
        """Since when a step of that epoch has been due, or an epoch for a change."""

    def upset(self, now: float, peer: str) -> None:
        """An agent was started, ended, paused or resumed."""
        if role_of(peer) == CLIENT:
            self._clients.pop(peer, None)
        elif now:
            self._upset_at = now

    def trouble(self, now: float, cause: str, lasting: bool) -> None:
        """Something that may rightly stop an epoch has begun or ended."""
        if lasting or cause in self._troubles:
            self._upset_at = now
        (self._troubles.add if lasting else self._troubles.discard)(cause)

    def _fair(self, since: float, timeout_s: float) -> bool:
        return not self._troubles and since - self._upset_at >= _RECOVERY * timeout_s

    def client_stepped(self, now: float, client: Client) -> None:
        known, state = self._clients.get(client.peer), (client.generation, client.links)
        if known is None or known[1] != state:
            self._clients[client.peer] = (client, state, now)
        since = self._waiting_since
        if since is not None and now - since > _STALL * client.timeout_s:
            require(not self._fair(since, client.timeout_s), "clients that came or went stalled an epoch")

    def progressed(self, now: float, leader: Machine, progress: Progress) -> None:
        if not progress.step:
            if self._running is not None:
                epoch, started_at = self._running
                require(
                    not self._fair(started_at, leader.timeout_s),
                    f"clients that came or went voided epoch {epoch_number(epoch)}",
                )
            self._running = (progress.epoch, now)
        # At the start, APs wait for the clients that they were told of.
        self._waiting_since = max(now, START_GRACE * leader.timeout_s)

    def committed(self, now: float, leader: Machine, done: Done, balanced: Collection[str]) -> None:
        running, self._running, self._waiting_since = self._running, None, None
        if running is None or running[0] != done.epoch or not self._fair(running[1], leader.timeout_s):
            return
        for peer, (client, _, since) in self._clients.items():
            # One that has just started may still be waiting for an AP that died long ago.
            if peer not in balanced and client.home in done.members:
                require(
                    running[1] - since < _STEADY * leader.timeout_s,
                    f"{describe(peer)} was left out of an epoch because others came or went",
                )
                self._waiting_since = now
