"""Whom an AP follows: the first that it can reach of the coordinator and then the APs in order.

Every AP applies that rule by itself, so each side of a partition finds one leader, and the sides
merge when the earlier leader answers again. An AP that leads steps down only between two epochs, and its
followers stay until it does. One that keeps failing is passed over until it has stayed up for a while.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable

from common.agent.damping import FlapDamper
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
        self._dampers: dict[str, FlapDamper] = defaultdict(lambda: FlapDamper(config.timeout_s))
        self._passed_over_until: dict[str, float] = {}
        self._leader_leads = False
        """What it last said."""
        self.leader = self._candidates[0]
        self.defers = False
        """This AP leads only to finish its epoch."""
        self.churning = False
        """What the leader last said: whether clients are coming and going."""
        self.due = now

    def hurry(self, now: float) -> None:
        """Tell the leader now."""
        self._probers[self.leader].hurry(now)
        self.due = now

    def restarted(self, now: float, peer: str, *, pass_over: bool) -> None:
        """With `pass_over` it gives way for long enough to let the next candidate take over."""
        prober = self._probers.get(peer)
        if prober is not None and prober.up and peer in self._candidates:
            self._dampers[peer].failed(now)
            self._pass_over(now, peer, self._timeout_s if pass_over else 0.0)
        self.hurry(now)

    def _pass_over(self, now: float, peer: str, least_s: float) -> None:
        self._passed_over_until[peer] = now + max(self._dampers[peer].probation_s, least_s)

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
            self.churning, self._leader_leads = pong.churning, pong.leading
        if not was_up:
            self._pass_over(now, sender, 0.0)
        if pong.leading:
            self._idle_since.pop(sender, None)
        else:
            self._idle_since.setdefault(sender, now)
        if sender in self._needed:
            self._needed.remove(sender)
            if not was_up:
                self.hurry(now)
        self.due = now

    def elect(self, now: float, *, busy: bool) -> None:
        """Call when due, then `probe`. `busy` is whether this AP is leading an epoch."""
        for peer, prober in self._probers.items():
            if now >= prober.due and prober.expired(now):
                self._idle_since.pop(peer, None)
                self._dampers[peer].failed(now)
                if peer in self._needed:
                    self._probers[self.leader].hurry(now)
        place = next(place for place, peer in enumerate(self._candidates) if self._eligible(now, peer))
        first, own = self._candidates[place], self.leader == self._candidates[-1]
        stays = busy if own else self._leader_leads and self._eligible(now, self.leader)
        if stays and first != COORDINATOR:
            place = self._candidates.index(self.leader)
        leader = self._candidates[place]
        self.defers = own and leader != first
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
            self.leader, self._leader_leads = leader, False
            self._probers[leader].hurry(now)

    def _eligible(self, now: float, peer: str) -> bool:
        if peer == self._candidates[-1] or peer not in self._probers:
            return True
        if now < self._passed_over_until.get(peer, now):
            return False
        # One that answers but follows someone out of our reach cannot lead us.
        return self._probers[peer].up and now - self._idle_since.get(peer, now) < _IDLE * self._timeout_s

    def probe(self, now: float) -> None:
        self.due = math.inf
        for peer, prober in self._probers.items():
            if now >= prober.due:
                prober.probed(now, self._ping(now, peer))
            self.due = min(self.due, prober.due)
