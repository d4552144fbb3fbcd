"""Whom an AP follows: the first that it can reach of the coordinator and then the APs in order.

Every AP applies that rule by itself, so each side of a partition finds one leader, and the sides
merge when the earlier leader answers again.
"""

import math
from collections.abc import Callable, Iterable

from common.agent.liveness import SUSPECT, Prober, RetryTimer
from common.model.config import AgentConfig
from common.model.peers import COORDINATOR, ap_peer
from common.wire.messages import Pong

_LOOK_AHEAD = 3
_IDLE = 2  # Failure timeouts for which a candidate that answers may fail to lead.


class Election:
    def __init__(
        self, config: AgentConfig, retries: RetryTimer, now: float, ping: Callable[[float, str], int]
    ) -> None:
        """`ping` sends a probe to a peer and returns its serial."""
        self._timeout_s = config.timeout_s
        self._retries = retries
        self._ping = ping
        earlier = map(ap_peer, config.aps[: config.aps.index(config.name) + 1])
        self._candidates = [COORDINATOR, *earlier] if config.coordinated else list(earlier)
        self._probers = {self._candidates[0]: Prober(now, config.timeout_s, starting=True)}
        self._idle_since: dict[str, float] = {}
        self._needed: set[str] = set()
        self.leader = self._candidates[0]
        self.churning = False
        """What the leader last said: whether clients are coming and going."""
        self.due = now

    def hurry(self, now: float) -> None:
        """Tell the leader now."""
        self._probers[self.leader].hurry(now)
        self.due = now

    def sample(self, now: float) -> None:
        """Measure the round trip and the loss again, unless that is under way."""
        if not self._probers[self.leader].unanswered:
            self.hurry(now)

    def check(self, now: float, peers: Iterable[str]) -> None:
        """Find out whether these APs, which a step is waiting for, can be reached at all."""
        for peer in peers:
            self._needed.add(peer)
            if peer not in self._probers:
                self._probers[peer] = Prober(now, self._timeout_s)
                self.due = now

    @property
    def unreachable(self) -> list[str]:
        return sorted(peer for peer in self._needed if not self._probers[peer].up)

    @property
    def timeout_s(self) -> float:
        return self._probers[self.leader].timeout_s

    def on_pong(self, now: float, sender: str, pong: Pong) -> None:
        prober = self._probers.get(sender)
        if prober is None:
            return
        was_up = prober.up
        if not prober.answered(now, pong.serial):
            return
        self._retries.note_probe(now, prober.rtt_s, prober.lossy)
        if sender == self.leader:
            self.churning = pong.churning
        if pong.leading:
            self._idle_since.pop(sender, None)
        else:
            self._idle_since.setdefault(sender, now)
        if sender in self._needed:
            self._needed.remove(sender)
            if not was_up:
                self.hurry(now)
        self.due = now

    def elect(self, now: float) -> None:
        """Call when due, then `probe`."""
        for peer, prober in self._probers.items():
            if now >= prober.due and prober.expired(now):
                self._idle_since.pop(peer, None)
                if peer in self._needed:
                    self._probers[self.leader].hurry(now)
        place = next(place for place, peer in enumerate(self._candidates) if self._eligible(now, peer))
        leader = self._candidates[place]
        wanted = self._candidates[: place + 1]
        # Probing the next few early saves a timeout for each that has died with the leader.
        if leader not in self._probers or self._probers[leader].unanswered >= SUSPECT:
            wanted = self._candidates[: place + 1 + max(_LOOK_AHEAD, place)]
        self._probers = {
            peer: self._probers.get(peer) or Prober(now, self._timeout_s)
            for peer in (*wanted, *sorted(self._needed))
        }
        self._idle_since = {peer: at for peer, at in self._idle_since.items() if peer in wanted}
        if leader != self.leader:
            self.leader = leader
            self._probers[leader].hurry(now)

    def _eligible(self, now: float, peer: str) -> bool:
        if peer == self._candidates[-1] or peer not in self._probers:
            return True
        # One that answers but follows someone out of our reach cannot lead us.
        return self._probers[peer].up and now - self._idle_since.get(peer, now) < _IDLE * self._timeout_s

    def probe(self, now: float) -> None:
        self.due = math.inf
        for peer, prober in self._probers.items():
            if now >= prober.due:
                prober.probed(now, self._ping(now, peer))
            self.due = min(self.due, prober.due)
