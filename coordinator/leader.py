"""Leading a group of APs: who the members are, and when an epoch starts.

The coordinator is a leader and nothing else. In a ring, the first live AP runs one beside its own work.
"""

import logging
import math
from collections.abc import Iterable

from common.agent.liveness import PeerExpiry, RetryTimer
from common.agent.machine import Machine
from common.errors import BadReportError, InputError, RunError
from common.model.config import AgentConfig
from common.model.fields import MAX_COUNT
from common.model.peers import COORDINATOR, ap_peer, describe, name_of
from common.wire.messages import EPOCH_SHIFT, Ping, Pong, epoch_number
from common.wire.orders import Census, Report
from coordinator.epoch import Epoch, Outcome

_STALL = 3  # Failure timeouts.
_LONGEST_REST_S = 0.25
"""Under churn, epochs are a sixteenth of a failure timeout apart, and at most this."""


class Leader:
    def __init__(
        self,
        host: Machine,
        pace: RetryTimer,
        config: AgentConfig,
        now: float,
        awaited: Iterable[str],
        *,
        starting: bool,
    ) -> None:
        """The first epoch waits until each of `awaited` has joined or been given up."""
        self._host = host
        self._pace = pace
        self._config = config
        self._roster = [ap_peer(ap) for ap in config.aps]
        self._silence = PeerExpiry(now, config.timeout_s, awaited, starting=starting)
        self._followers: dict[str, Ping] = {}
        self._serials: dict[str, int] = {}
        self._latest = 0
        # The clients of a leader that has just died need as long as we did to find new homes.
        self._start_at = self._not_before = now if starting else now + config.timeout_s / 2
        self._call_at = now + config.timeout_s / 2
        self._outcome: Outcome | None = None
        self._stalled = False
        self._voided = 0
        self._churning_until = self._rested_at = -math.inf
        self.epoch: Epoch | None = None

    def pong(self, now: float, ping: Ping) -> Pong:
        return Pong(ping.serial, True, now < self._churning_until)

    def on_ping(self, now: float, sender: str, ping: Ping) -> None:
        if ping.serial <= self._serials.get(sender, 0):
            return
        self._serials[sender] = ping.serial
        if not ping.follow:
            self._remove(now, sender, "follows another leader")
            return
        self._pace.note_probe(now, ping.rtt_s, ping.lossy)
        self._silence.heard(sender, ping.timeout_s)
        if self._voided < ping.churning <= self._latest:
            self._churning_until = now + self._config.timeout_s
        before = self._followers.get(sender)
        self._followers[sender] = ping
        if before is None:
            if self._latest:
                self._host.notice(f"{describe(sender)} joined")
            # After a partition heals or a leader fails, the others are usually just behind.
            everyone = len(self._followers) == len(self._roster) or not self._latest
            self._restart(now, 0.0 if everyone else self._config.timeout_s / 2)
        elif self.epoch is not None:
            census = self.epoch.census
            if ping.void >= census.epoch or (ping.cuts != before.cuts and self._cuts() != census.cuts):
                self._restart(now, 0.0)

    def restarted(self, now: float, peer: str) -> None:
        self._serials.pop(peer, None)
        self._remove(now, peer, "restarted")

    def _remove(self, now: float, peer: str, why: str) -> None:
        if self._followers.pop(peer, None) is not None:
            self._host.notice(f"{describe(peer)} {why}", logging.WARNING)
            self._restart(now, self._config.timeout_s / 8)

    def _restart(self, now: float, wait_s: float) -> None:
        """Void the epoch, with its best result and its bound, and plan the next."""
        self.epoch = None
        # Clients change their choices when an AP comes or goes, which is no sign of churn.
        self._voided, self._churning_until = self._latest, -math.inf
        self._start_at = max(now + wait_s, self._not_before)

    def on_report(self, now: float, sender: str, report: Report) -> None:
        epoch = self.epoch
        if epoch is None or epoch.outcome:
            return
        try:
            epoch.on_report(now, sender, report)
        except (InputError, RunError) as error:
            self._host.notice(str(error), logging.CRITICAL)
            self._restart(now, self._config.timeout_s)
        except BadReportError as error:
            self._host.notice(
                f"epoch {epoch_number(epoch.census.epoch)} starts again: {error}", logging.DEBUG
            )
            self._restart(now, self._config.timeout_s / 8)
        if epoch.outcome:
            self._outcome = epoch.outcome
            self._start_at = now + (self._config.period_s or math.inf)
            rest_s = min(self._config.timeout_s / 16, _LONGEST_REST_S)
            self._rested_at = now + (rest_s if now < self._churning_until else 0.0)

    def advance(self, now: float) -> float:
        if now >= self._silence.due:
            for peer in self._silence.expire(now):
                self._remove(now, peer, "is silent")
        if now >= self._call_at:
            self._call_absent(now)
        due = min(self._silence.due, self._call_at)
        epoch = self.epoch
        if epoch is None or epoch.outcome:
            if not self._followers or self._silence.awaited:
                return due
            stale = epoch is not None and any(
                ping.stale >= epoch.census.epoch for ping in self._followers.values()
            )
            start_at = min(self._start_at, self._rested_at) if stale else self._start_at
            if now < start_at:
                return min(due, start_at)
            epoch = self._start(now)
        elif now >= epoch.due:
            epoch.repeat(now)
            if now - epoch.progress_at > _STALL * self._config.timeout_s and not self._stalled:
                self._stalled = True
                whom = ", ".join(map(describe, epoch.relay.missing[:5])) or "clients"
                self._host.notice(
                    f"the {epoch.kind.name.lower()} step is waiting for {whom}", logging.WARNING
                )
        return min(due, epoch.due)

    def _call_absent(self, now: float) -> None:
        # Leaders are otherwise never the first to speak, and two with one name would go unnoticed.
        self._call_at = now + self._config.timeout_s / 2
        absent = [peer for peer in self._roster if peer not in self._followers and peer != self._host.peer]
        self._host.publish(absent, Ping(0, False, 0, 0, 0, (), 0.0, False, self._config.timeout_s))

    def _members(self) -> list[str]:
        return [peer for peer in self._roster if peer in self._followers]

    def _cuts(self) -> tuple[tuple[int, int], ...]:
        positions = {name_of(peer): position for position, peer in enumerate(self._members())}
        pairs = {
            (positions[name_of(peer)], positions[other])
            for peer, ping in self._followers.items()
            for other in ping.cuts
            if other in positions
        }
        return tuple(sorted({(min(pair), max(pair)) for pair in pairs}))

    def _start(self, now: float) -> Epoch:
        seen = max(self._latest, *(max(ping.void, ping.stale) for ping in self._followers.values()))
        own_bits = self._host.incarnation % (1 << EPOCH_SHIFT)
        self._latest = min((epoch_number(seen) + 1 << EPOCH_SHIFT) + own_bits, MAX_COUNT)
        members, cuts = self._members(), self._cuts()
        # Where two neighbours cannot talk, the leader, who reaches everyone, carries the orders itself.
        ring = self._host.peer != COORDINATOR and members[0] == self._host.peer and not cuts
        census = Census(self._latest, self._host.peer, tuple(map(name_of, members)), ring, cuts, self._voided)
        self._stalled = False
        self.epoch = Epoch(self._host, self._pace, self._config.settings, census, self._outcome, now)
        return self.epoch
