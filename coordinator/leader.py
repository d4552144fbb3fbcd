"""Leading a group of APs: who the members are, and when an epoch starts.

The coordinator is a leader and nothing else. In a ring, the first live AP runs one beside its own work.
An AP that joins waits for the next epoch, and one that keeps failing until it has stayed up for a while.
"""

import logging
import math
from collections import defaultdict
from collections.abc import Callable, Iterable

from common.agent.damping import FlapDamper
from common.agent.liveness import PeerExpiry, RetryTimer
from common.agent.machine import Machine
from common.errors import BadReportError, InputError, RunError
from common.model.config import AgentConfig
from common.model.fields import MAX_COUNT
from common.model.peers import COORDINATOR, ap_peer, describe, name_of
from common.wire.messages import EPOCH_SHIFT, Ping, Pong, epoch_number
from common.wire.orders import Census, Report
from coordinator.epoch import FinishedEpoch, LeaderEpoch
from coordinator.runner import SearchRunner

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
        self._dampers: dict[str, FlapDamper] = defaultdict(lambda: FlapDamper(config.timeout_s))
        self._admit_at: dict[str, float] = {}
        """For each follower, when it becomes a member."""
        self._inherited: tuple[Census, SearchRunner, int] | None = None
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

    @property
    def _running(self) -> LeaderEpoch | None:
        return None if self.epoch is None or self.epoch.finished else self.epoch

    @property
    def busy(self) -> bool:
        return self._running is not None or self._inherited is not None

    def inherit(self, census: Census, runner: SearchRunner, step: int) -> None:
        """Commit this epoch of the last leader's, once its other APs have come."""
        self._inherited = (census, runner, step)

    def pong(self, now: float, ping: Ping) -> Pong:
        return Pong(ping.serial, True, now < self._churning_until)

    def on_ping(self, now: float, sender: str, ping: Ping) -> None:
        if ping.serial <= self._serials.get(sender, 0):
            return
        self._serials[sender] = ping.serial
        if not ping.follow:
            self._remove(now, sender, "follows another leader", failed=False)
            return
        self._retries.note_probe(now, ping.rtt_s, ping.lossy)
        self._expiry.heard(sender, ping.timeout_s)
        if self._voided < ping.churning <= self._latest:
            self._churning_until = now + self._config.timeout_s
        before = self._followers.get(sender)
        self._followers[sender] = ping
        if before is None:
            self._join(now, sender)
        elif self.epoch is not None and name_of(sender) in self.epoch.census.members:
            if ping.void >= self.epoch.census.epoch > before.void or ping.epoch > self.epoch.census.epoch:
                self._lose(now, [sender], 0.0)
            elif ping.unreachable != before.unreachable and self._is_newly_cut(now, self.epoch):
                self._lose(now, [], 0.0)

    def _join(self, now: float, peer: str) -> None:
        probation_s = self._dampers[peer].probation_s
        self._admit_at[peer] = now + probation_s
        if probation_s:
            text = f"keeps failing, and gets no clients until it has stayed up for {probation_s:.3g} s"
            self._host.notice(f"{describe(peer)} {text}", logging.WARNING)
            return
        if self._latest:
            self._host.notice(f"{describe(peer)} joined")
        # After a partition heals or a leader fails, the others are usually just behind.
        everyone = len(self._followers) == len(self._roster) or not self._latest
        self._plan_epoch(now, 0.0 if everyone else self._config.timeout_s / 2)

    def _is_newly_cut(self, now: float, epoch: LeaderEpoch) -> bool:
        """Whether two of its APs have found that they cannot talk, which could stall any step."""
        ids, known = set(epoch.census.ids), epoch.census.unreachable
        return not epoch.cut_short and any(
            ids >= set(pair) and pair not in known for pair in self._unreachable(now)
        )

    def restarted(self, now: float, peer: str) -> None:
        self._serials.pop(peer, None)
        # Even one on probation may have had clients. If it had none, the epoch ends after its census.
        self._start_at = min(self._start_at, max(now, self._not_before))
        self._remove(now, peer, "restarted", failed=True)

    def _remove(self, now: float, peer: str, why: str, *, failed: bool) -> None:
        if self._followers.pop(peer, None) is None:
            return
        if failed:
            self._dampers[peer].failed(now)
        if now >= self._admit_at.pop(peer):
            self._host.notice(f"{describe(peer)} {why}", logging.WARNING)
            self._lose(now, [peer], self._config.timeout_s / 8)

    def _lose(self, now: float, peers: list[str], wait_s: float) -> None:
        """Commit what the epoch has found without these APs, and plan the next."""
        epoch = self._running
        if epoch is not None:
            lost = {self._roster[peer] for peer in peers}.intersection(epoch.census.ids) - epoch.lost
            if (lost or not peers) and epoch.outlasts(lost):
                self._drive(now, epoch, lambda: epoch.cut(now, lost))
            elif lost or not peers:
                self.epoch = None
        self._plan_epoch(now, wait_s)

    def _plan_epoch(self, now: float, wait_s: float) -> None:
        """The APs have changed."""
        # Clients change their choices when an AP comes or goes, which is no sign of churn.
        self._voided, self._churning_until = self._latest, -math.inf
        self._start_at = max(now + wait_s, self._not_before)

    def _void(self, now: float, wait_s: float) -> None:
        """Give up the epoch, with its best result and its bound."""
        self.epoch = None
        self._plan_epoch(now, wait_s)

    def on_report(self, now: float, sender: str, report: Report) -> None:
        if (epoch := self._running) is not None:
            self._drive(now, epoch, lambda: epoch.on_report(now, sender, report))

    def _drive(self, now: float, epoch: LeaderEpoch, action: Callable[[], None]) -> None:
        try:
            action()
        except (InputError, RunError) as error:
            self._host.notice(str(error), logging.CRITICAL)
            self._void(now, self._config.timeout_s)
        except BadReportError as error:
            self._abandon(now, epoch, str(error))
        if epoch.finished:
            self._finished, self._bad_in_a_row = epoch.finished, 0
            if self._voided < epoch.census.epoch:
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
        self._void(now, self._config.timeout_s / 8 * 2 ** min(self._bad_in_a_row, _MOST_DOUBLINGS))
        self._bad_in_a_row += 1

    def advance(self, now: float) -> float:
        if now >= self._expiry.due:
            for peer in self._expiry.expire(now):
                self._remove(now, peer, "is silent", failed=True)
        if now >= self._call_at:
            self._call_absent(now)
        due = min(self._expiry.due, self._call_at)
        if self._inherited is not None and not self._expiry.awaited:
            self._adopt(now, *self._inherited)
        epoch = self._running
        if epoch is None:
            start_at = self._next_start(now)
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

    def _next_start(self, now: float) -> float:
        members = self._members(now)
        if not members or self._expiry.awaited:
            return math.inf
        if self.epoch is None or self._voided >= self.epoch.census.epoch:
            return self._start_at
        census = self.epoch.census
        if len(members) != len(census.members) or self._unreachable(now) != census.unreachable:
            self._plan_epoch(now, 0.0)  # A probation has ended, or two APs reach each other again.
        stale = any(self._followers[peer].stale >= census.epoch for peer in members)
        return min(self._start_at, self._rested_at) if stale else self._start_at

    def _call_absent(self, now: float) -> None:
        # Leaders are otherwise never the first to speak, and two with one name would go unnoticed.
        self._call_at = now + self._config.timeout_s / 2
        absent = [peer for peer in self._roster if peer not in self._followers and peer != self._host.peer]
        self._host.publish(absent, Ping(0, False, 0, 0, 0, 0, (), False, 0.0, False, self._config.timeout_s))

    def _members(self, now: float) -> list[str]:
        return [peer for peer in self._roster if now >= self._admit_at.get(peer, math.inf)]

    def _unreachable(self, now: float) -> tuple[tuple[int, int], ...]:
        pairs = {
            (self._roster[peer], self._roster[other])
            for peer, ping in self._followers.items()
            for other in map(ap_peer, ping.unreachable)
            if now >= max(self._admit_at[peer], self._admit_at.get(other, math.inf))
        }
        return tuple(sorted({(min(pair), max(pair)) for pair in pairs}))

    def _start(self, now: float) -> LeaderEpoch:
        seen = max(self._latest, *(max(ping.epoch, ping.stale) for ping in self._followers.values()))
        own_bits = self._host.incarnation % (1 << EPOCH_SHIFT)
        self._latest = min((epoch_number(seen) + 1 << EPOCH_SHIFT) + own_bits, MAX_COUNT)
        members, unreachable = self._members(now), self._unreachable(now)
        # Where two neighbours cannot talk, the leader, who reaches everyone, carries the orders itself.
        ring = self._host.peer != COORDINATOR and members[0] == self._host.peer and not unreachable
        names, ids = tuple(map(name_of, members)), tuple(self._roster[peer] for peer in members)
        census = Census(self._latest, self._host.peer, names, ids, ring, unreachable, self._voided)
        self._stalled = False
        epoch = self.epoch = LeaderEpoch(self._host, self._retries, self._config, census, now)
        copies_agree = not any(self._followers[peer].diverged for peer in members)
        epoch.open(now, self._finished, shares_loads=ring and copies_agree)
        return epoch

    def _adopt(self, now: float, census: Census, runner: SearchRunner, step: int) -> None:
        self._inherited, self._latest = None, census.epoch
        pings = {
            ap: self._followers.get(ap_peer(name))
            for name, ap in zip(census.members, census.ids, strict=True)
        }
        lost = [ap for ap, ping in pings.items() if not (ping and ping.epoch == census.epoch > ping.void)]
        self._plan_epoch(now, 0.0)
        if len(lost) < len(pings):
            census = census._replace(leader=self._host.peer)
            self.epoch = LeaderEpoch(self._host, self._retries, self._config, census, now)
            self.epoch.adopt(now, runner, step, lost)
