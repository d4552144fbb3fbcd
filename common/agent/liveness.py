"""Telling a dead peer from a slow or unlucky one, and how long to wait before repeating a message.

Both detectors count their own actions as well as time, so an agent that was paused or starved of
CPU does not blame its peers for the silence.
"""

import math
from collections.abc import Iterable

BEAT = 1 / 3
"""The heartbeat period, in failure timeouts."""
REST = 4
"""The period on a link that nothing depends on. Whoever comes to depend on it must `rouse` it."""
PROBES = 36
"""Unanswered probes before a peer is given up. At 30% loss each way, all fail once in 3e10 times."""
_MOST_PROBES = 160
"""A path that usually takes n tries gets 20 n probes, up to this, so that heavier loss is as safe."""
SUSPECT = 4
"""Unanswered probes after which it is worth looking for another peer."""
PATIENCE = 1.25
"""Failure timeouts for which probes may stop: more than it waits itself, so it has all its tries."""
MAX_STRETCH = 16
"""How far measured delay may stretch the failure timeout."""
START_GRACE = 2
"""The failure timeout is this many times longer for a peer that may still be starting."""
MIN_WAIT_S = 0.002


class Prober:
    """Probes one peer. It is up while it answers, which proves the path in both directions."""

    def __init__(self, now: float, timeout_s: float, *, starting: bool = False) -> None:
        self.up = True
        self.due = now
        self.unanswered = 0
        self.rtt_s = 0.0
        """The latest round trip; 0 until one has been measured on an open connection."""
        self.lossy = False
        """Whether the latest exchange needed a second try."""
        self._base_s = self._promised_s = timeout_s
        self._starting = starting
        self._slow_s = 0.0
        self._heard_at = now
        self._heard_serial = 0
        self._urgent = False
        self._resting = False
        self._tries = 0
        self._usual_tries = 1.0
        self._first = self._last = (0, now)

    @property
    def timeout_s(self) -> float:
        return min(max(self._base_s, 8 * self._slow_s), MAX_STRETCH * self._base_s)

    @property
    def confirmed(self) -> bool:
        """Whether the peer has answered a probe sent since the last `hurry`."""
        return not self._urgent

    def hurry(self, now: float) -> None:
        """There is news: probe now, and repeat quickly until that is answered."""
        self._urgent = True
        self._tries = 0
        self.due = now

    def rouse(self, now: float) -> None:
        """Something depends on the peer, so beat as if the link had not been resting."""
        if not self.unanswered:
            self.due = min(self.due, max(now, self._heard_at + self._base_s * BEAT))

    def expired(self, now: float) -> bool:
        """Call when due. True once, as the peer is given up."""
        patience_s = self.timeout_s * (START_GRACE if self._starting else 1)
        probes = min(max(PROBES, 20 * self._usual_tries), _MOST_PROBES)
        if self.up and self.unanswered >= probes and now - self._heard_at >= patience_s:
            self.up = False
            return True
        return False

    def give_up(self, now: float) -> None:
        """Take the peer for down ahead of the timeout, until it answers."""
        self.up, self.due = False, now

    @property
    def has_answered(self) -> bool:
        return self._heard_serial > 0

    def probed(self, now: float, serial: int, *, resting: bool = False) -> None:
        """`resting` is whether the probe tells the peer that the next may take `REST`."""
        if self._resting and not self.unanswered:
            self._heard_at = max(self._heard_at, now - self._base_s * BEAT)  # It had no reason to speak.
        self._resting = resting
        self._last = (serial, now)
        self._promised_s = self.timeout_s  # The probe tells the peer this.
        if not self._tries:
            self._first = self._last
        self._tries += 1
        self.unanswered += 1
        self.due = now + self._spacing_s()

    def _spacing_s(self) -> float:
        timeout_s = self.timeout_s
        if not self.up:
            return timeout_s / 4
        # Slow at first, so that a busy peer is not buried in probes, then many in what time is left.
        if self._starting:
            spacing_s = timeout_s / (8 if self.unanswered <= 8 else 24)
        else:
            spacing_s = timeout_s / (8 * self.unanswered if self.unanswered <= 2 else 64)
        if self._urgent and self.rtt_s:
            return min(spacing_s, (self.rtt_s + MIN_WAIT_S) * (1 << min(self._tries, 16)))
        return spacing_s

    def answered(self, now: float, serial: int) -> bool:
        """Take an answer. False if it is late, repeated, or to a probe never sent."""
        if not self._heard_serial < serial <= self._last[0]:
            return False
        if self._tries and serial >= self._first[0]:
            if self.up:
                self._measure(now, serial)
            self._urgent = False
            self._tries = 0
            self.due = now + (self._base_s * REST if self._resting else self._promised_s * BEAT)
        self.up = True
        self._starting = False
        self.unanswered = 0
        self._heard_at = now
        self._heard_serial = serial
        return True

    def _measure(self, now: float, serial: int) -> None:
        # A long run of lost probes was an outage, and says nothing about the rate of loss.
        self.lossy = serial != self._first[0] and self._tries <= 8
        if self._heard_serial:
            tries = 1 if serial == self._first[0] else self._tries
            self._usual_tries += (tries - self._usual_tries) / (2 if tries > self._usual_tries else 8)
        sent_at = {self._first[0]: self._first[1], self._last[0]: self._last[1]}.get(serial)
        # The first answer also waited for the connection, and perhaps for the peer to start.
        # And one that lay here while this agent was paused says nothing about the path.
        if sent_at is not None and self._heard_serial and now < self.due + self._base_s:
            self.rtt_s = now - sent_at
            self._slow_s = max(self.rtt_s, (self._slow_s + self.rtt_s) / 2)

    def vouch(self, heard_at: float) -> None:
        """Other traffic has shown both ends to each other at that time, so the next beat can wait."""
        if self.up and not self._tries and not self._urgent and heard_at > self._heard_at:
            self._heard_at = heard_at
            self.due = max(self.due, heard_at + self._base_s * BEAT)

    def called(self, now: float) -> None:
        """The peer has asked, and will ask until it is answered. On a good path, that is a beat."""
        if not self.lossy and self.timeout_s == self._base_s:
            self.vouch(now)


class PeerExpiry:
    """The other end of a `Prober`: gives up on peers whose probes have stopped."""

    _TICKS = 8
    """In a failure timeout."""
    _PATIENCE = round(PATIENCE * _TICKS)

    def __init__(self, now: float, timeout_s: float, awaited: Iterable[str], *, starting: bool) -> None:
        self._timeout_s = timeout_s
        self._tick = 0
        self.due = now + timeout_s / self._TICKS
        self.awaited = set(awaited)
        """Peers that should be there, and have been neither heard nor given up."""
        last_tick = self._last_tick(timeout_s * (START_GRACE if starting else 1))
        self._last_ticks = dict.fromkeys(sorted(self.awaited), last_tick)

    def _last_tick(self, timeout_s: float) -> int:
        stretch = min(max(timeout_s / self._timeout_s, 1), MAX_STRETCH)
        return self._tick + math.ceil(stretch * self._PATIENCE)

    def heard(self, peer: str, timeout_s: float, *, resting: bool = False) -> None:
        self.awaited.discard(peer)
        self._last_ticks[peer] = self._last_tick(timeout_s) + resting * REST * self._TICKS

    def vouch(self, peer: str) -> None:
        """Other traffic has shown that it is alive."""
        last_tick = self._tick + self._PATIENCE
        if self._last_ticks.get(peer, last_tick) < last_tick:
            self._last_ticks[peer] = last_tick

    def expire(self, now: float) -> list[str]:
        """Call when due. The peers to give up."""
        self._tick += 1
        self.due = now + self._timeout_s / self._TICKS
        gone = [peer for peer, last_tick in self._last_ticks.items() if last_tick < self._tick]
        for peer in gone:
            del self._last_ticks[peer]
        self.awaited.difference_update(gone)
        return gone


class RetryTimer:
    """How long a step may be quiet before its messages are sent again.

    Where heartbeats show loss, silence most likely means a lost message, and the wait is about a
    round trip. Where they show none, it most likely means a busy peer, which repeats would only slow.
    """

    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._lossy_until = -math.inf
        self._step_s: dict[int, float] = {}
        self.rtt_s = 0.0

    def note_probe(self, now: float, rtt_s: float, lossy: bool) -> None:
        if rtt_s:
            rtt_s = min(rtt_s, self._timeout_s)
            weight = 1.0 if not self.rtt_s else 0.125 if rtt_s > self.rtt_s else 0.25
            self.rtt_s += weight * (rtt_s - self.rtt_s)
        if lossy:
            self._lossy_until = now + 4 * self._timeout_s

    def note_step(self, kind: int, duration_s: float) -> None:
        usual_s = self._step_s.get(kind, duration_s)
        self._step_s[kind] = usual_s + (duration_s - usual_s) / 8

    def lossy(self, now: float) -> bool:
        return now < self._lossy_until

    def wait_s(self, now: float, kind: int, quiet_s: float) -> float:
        """The wait before the next repeat, after `quiet_s` without progress."""
        if now < self._lossy_until:
            wait_s = 1.5 * (self.rtt_s or self._timeout_s / 256) + MIN_WAIT_S
        else:
            wait_s = 3 * self._step_s.get(kind, self._timeout_s / 16) + 10 * MIN_WAIT_S
        return min(max(wait_s, quiet_s / 4), max(self._timeout_s / 4, 2 * self.rtt_s))
