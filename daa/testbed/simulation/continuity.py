"""The seventh invariant: clients or APs that come and go never keep the others from being balanced.

For clients it is checked while the APs, the coordinator and the messages have been left alone for a while.
Then no epoch may be abandoned, no step may stall, a change must lead to an epoch, and every client that has
stayed as it was must take part in each epoch to its end. While just one AP is upset, however often, every
search that has begun must end in a commit.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

from agents.ap.machine import AccessPoint
from agents.client.machine import Client
from common.agent.liveness import START_GRACE
from common.agent.machine import Machine
from common.model.peers import AP, CLIENT, ap_peer, describe, role_of
from common.model.steps import Kind
from common.wire.events import Done, Progress
from common.wire.messages import epoch_number
from common.wire.orders import Census
from coordinator.agent import Coordinator
from daa.testbed.simulation.invariants import require

# In failure timeouts.
_RECOVERY = 6
_STALL = 3
_STEADY = 2


@dataclass
class _Search:
    leader: Machine
    causes: set[str]
    """All that has been upset during it, or shortly before."""
    census: Census
    steps: int = 0
    committing: bool = False

    @property
    def must_commit(self) -> bool:
        others = set(map(ap_peer, self.census.members)) - self.causes
        if len(self.causes) > 1 or not others or not all(role_of(cause) == AP for cause in self.causes):
            return False
        if self.leader.peer not in self.causes:
            return True
        # The next AP takes over from a leader, if it has had the first step and the commit has not begun.
        return self.census.ring and self.steps > 1 and not self.committing


def _census_of(machine: Machine) -> Census:
    assert isinstance(machine, AccessPoint | Coordinator) and machine.leader and machine.leader.epoch
    return machine.leader.epoch.census


class Continuity:
    def __init__(self) -> None:
        self._upset_at = -math.inf
        self._troubles: set[str] = set()
        """The messages that are being disturbed, and the APs that are paused."""
        self._clients: dict[str, tuple[Client, object, float]] = {}
        """The running ones, each with its generation and links, and since when it has had those."""
        self._running: dict[Machine, tuple[int, float]] = {}
        """Each leader's epoch under way, and when it started."""
        self._searches: dict[int, _Search] = {}
        """The epochs that are past their census and have no commit."""
        self._upsets: dict[str, float] = {}
        """When each AP, the coordinator or each agent's messages were last upset."""
        self._waiting_since: float | None = None
        """Since when a step of that epoch has been due, or an epoch for a change."""

    def upset(self, now: float, peer: str) -> None:
        """An agent was started, ended, paused or resumed."""
        if role_of(peer) == CLIENT:
            self._clients.pop(peer, None)
        elif now:
            self._upset(now, peer)

    def trouble(self, now: float, cause: str, lasting: bool) -> None:
        """Something that may rightly stop an epoch has begun or ended."""
        if lasting or cause in self._troubles:
            self._upset(now, cause)
        (self._troubles.add if lasting else self._troubles.discard)(cause)

    def _upset(self, now: float, cause: str) -> None:
        self._upset_at = self._upsets[cause] = now
        for search in self._searches.values():
            search.causes.add(cause)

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
            if leader in self._running:
                epoch, started_at = self._running[leader]
                require(
                    not self._fair(started_at, leader.timeout_s),
                    f"clients that came or went voided epoch {epoch_number(epoch)}",
                )
                self._abandoned(epoch)
            self._running[leader] = (progress.epoch, now)
        elif progress.kind != Kind.COMMIT:
            if progress.epoch not in self._searches:
                recent = {c for c, at in self._upsets.items() if now - at < _RECOVERY * leader.timeout_s}
                self._searches[progress.epoch] = _Search(leader, recent | self._troubles, _census_of(leader))
            self._searches[progress.epoch].steps += 1
        elif progress.epoch in self._searches:
            self._searches[progress.epoch].committing |= leader is self._searches[progress.epoch].leader
        # At the start, APs wait for the clients that they were told of.
        self._waiting_since = max(now, START_GRACE * leader.timeout_s)

    def _abandoned(self, epoch: int) -> None:
        search = self._searches.pop(epoch, None)
        require(not (search and search.must_commit), f"one AP's failure voided epoch {epoch_number(epoch)}")

    def settled(self) -> None:
        for epoch in list(self._searches):
            self._abandoned(epoch)

    def committed(self, now: float, leader: Machine, done: Done, balanced: Collection[str]) -> None:
        running, self._waiting_since = self._running.pop(leader, None), None
        self._searches.pop(done.epoch, None)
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
