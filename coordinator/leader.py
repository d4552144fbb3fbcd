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
from coordinator.epoch import FinishedEpoch, LeaderEpoch

_STALL = 3  # Failure timeouts.
_MOST_DOUBLINGS = 5
_LONGEST_REST_S = 0.25
"""Under churn, epochs are a sixteenth of a failure timeout apart, and at most this."""


class Leader:
    def __init__(
        self,
        host: Machine,
        retries: RetryTimer,
        config: AgentConfig,
        now: float,
        awaited: Iterable[str],
        *,
        starting: bool,
    ) -> None:
        """The first epoch waits until each of `awaited` has joined or been given up."""
        self._host = host
        self._retries = retries
        self._config = config
        self._roster = {ap_peer(ap): place for place, ap in enumerate(config.aps)}
        """Every AP, with its id."""
        self._expiry = PeerExpiry(now, config.timeout_s, awaited, starting=starting)
        self._followers: dict[str, Ping] = {}
        self._serials: dict[str, int] = {}
        self._latest = 0
        # The clients of a leader that has just died need as long as we did to find new homes.
        self._start_at = self._not_before = now if starting else now + config.timeout_s / 2
        self._call_at = now + config.timeout_s / 2
        self._finished: FinishedEpoch | None = None
        self._stalled = False
        self._voided = self._bad_in_a_row = 0
        self._churning_until = self._rested_at = -math.inf
        self.epoch: LeaderEpoch | None = None

    def pong(self, now: float, ping: Ping) -> Pong:
        return Pong(ping.serial, True, now < self._churning_until)

    def on_ping(self, now: float, sender: str, ping: Ping) -> None:
        if ping.serial <= self._serials.get(sender, 0):
            return
        self._serials[sender] = ping.serial
        if not ping.follow:
            self._remove(now, sender, "follows another leader")
            return
        self._retries.note_probe(now, ping.rtt_s, ping.lossy)
        self._expiry.heard(sender, ping.timeout_s)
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
            if ping.void >= census.epoch or (
                ping.unreachable != before.unreachable and self._unreachable() != census.unreachable
            ):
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
        if epoch is None or epoch.finished:
            return
        try:
            epoch.on_report(now, sender, report)
        except (InputError, RunError) as error:
            self._host.notice(str(error), logging.CRITICAL)
            self._restart(now, self._config.timeout_s)
        except BadReportError as error:
            self._abandon(now, epoch, str(error))
        if epoch.finished:
            self._finished, self._bad_in_a_row = epoch.finished, 0
            self._start_at = now + (self._config.period_s or math.inf)
            rest_s = min(self._config.timeout_s / 16, _LONGEST_REST_S)
            self._rested_at = now + (rest_s if now < self._churning_until else 0.0)

    def _abandon(self, now: float, epoch: LeaderEpoch, why: str) -> None:
        """The same reports may well come again, so each failure in a row doubles the wait."""
        host, number = self._host, epoch_number(epoch.census.epoch)
        host.bad_reports += 1
        host.notice(
            f"abandoned epoch {number} on bad reports ({host.bad_reports} so far): {why}", logging.WARNING
        )
        self._restart(now, self._config.timeout_s / 8 * 2 ** min(self._bad_in_a_row, _MOST_DOUBLINGS))
        self._bad_in_a_row += 1

    def advance(self, now: float) -> float:
        if now >= self._expiry.due:
            for peer in self._expiry.expire(now):
                self._remove(now, peer, "is silent")
        if now >= self._call_at:
            self._call_absent(now)
        due = min(self._expiry.due, self._call_at)
        epoch = self.epoch
        if epoch is None or epoch.finished:
            if not self._followers or self._expiry.awaited:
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

    def _unreachable(self) -> tuple[tuple[int, int], ...]:
        pairs = {
            (self._roster[peer], self._roster[other])
            for peer, ping in self._followers.items()
            for other in map(ap_peer, ping.unreachable)
            if other in self._followers
        }
        return tuple(sorted({(min(pair), max(pair)) for pair in pairs}))

    def _start(self, now: float) -> LeaderEpoch:
        seen = max(self._latest, *(max(ping.void, ping.stale) for ping in self._followers.values()))
        own_bits = self._host.incarnation % (1 << EPOCH_SHIFT)
        self._latest = min((epoch_number(seen) + 1 << EPOCH_SHIFT) + own_bits, MAX_COUNT)
        members, unreachable = self._members(), self._unreachable()
        # Where two neighbours cannot talk, the leader, who reaches everyone, carries the orders itself.
        ring = self._host.peer != COORDINATOR and members[0] == self._host.peer and not unreachable
        names, ids = tuple(map(name_of, members)), tuple(self._roster[peer] for peer in members)
        census = Census(self._latest, self._host.peer, names, ids, ring, unreachable, self._voided)
        self._stalled = False
        self.epoch = LeaderEpoch(
            self._host, self._retries, self._config.settings, census, self._finished, now
        )
        return self.epoch
