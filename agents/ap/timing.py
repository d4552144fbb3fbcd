"""When an AP repeats the messages of a step, and when it calls silent clients or goes on without them."""

import math
from typing import NamedTuple

from agents.ap.clients import ClientRecord, ClientTable
from agents.ap.phases.base import Phase
from common.agent.liveness import MIN_WAIT_S, PATIENCE, PROBES, RetryTimer
from common.model.steps import Kind


class Patience(NamedTuple):
    """A client drops out after this many unanswered calls, once the step has been quiet this long."""

    calls: int
    quiet_s: float
    spacing_s: float
    """The longest wait between two calls."""

    @classmethod
    def until(cls, limit_s: float, retries: RetryTimer, now: float, quiet_s: float) -> "Patience":
        """In a still network a silent client is most likely slow or unlucky, and is worth waiting for."""
        # As with heartbeats: slow at first, so that a busy client is not buried, then many in what is left.
        spacing_s = limit_s / (4 if quiet_s < limit_s / 2 else 64)
        return cls(80 if retries.lossy(now) else PROBES, limit_s, spacing_s)

    @classmethod
    def churning(cls, caution: int, silent: int, retries: RetryTimer, now: float) -> "Patience":
        """Among clients that come and go it has most likely gone, and a mistake costs it just one epoch.

        But the more are `silent` at once, the likelier is a stall, and a plan without them would be far out.
        """
        calls = 8 if retries.lossy(now) else 3
        quiet_s = caution * silent * (6 * retries.rtt_s + 10 * MIN_WAIT_S)
        return cls(calls, quiet_s, quiet_s / calls)


class StepTimer:
    def __init__(self, timeout_s: float, retries: RetryTimer, clients: ClientTable, now: float) -> None:
        self._timeout_s = timeout_s
        self._retries = retries
        self._clients = clients
        self._kind = Kind.CENSUS
        self._step = 0
        """The latest that this AP had a part in."""
        self._step_at = self.progress_at = self.called_at = self.repeated_at = now
        self.churning = False

    def begin(self, now: float, kind: Kind, step: int) -> None:
        if step == self._step + 1:
            self._retries.note_step(self._kind, now - self._step_at)
        self._kind, self._step = kind, step
        self._step_at = self.called_at = self.progress_at = now

    @property
    def round_trip_s(self) -> float:
        """Generously: long enough for a vote that is under way to arrive."""
        return max(MIN_WAIT_S, 2 * self._retries.rtt_s)

    def stuck(self, now: float) -> bool:
        return now - self.progress_at >= self._timeout_s / 4

    def repeat_at(self, now: float) -> float:
        since = max(self.progress_at, self.repeated_at)
        return since + self._retries.wait_s(now, self._kind, since - self.progress_at)

    def call_at(self, now: float, phase: Phase) -> float:
        if not phase.pending:
            return math.inf
        since = max(self.progress_at, self.called_at)
        return since + self._patience(now, since - self.progress_at, phase).spacing_s

    def overdue(self, now: float, phase: Phase) -> list[ClientRecord]:
        quiet_s = now - self.progress_at
        patience = self._patience(now, quiet_s, phase)
        return phase.pending.called_at_least(patience.calls) if quiet_s >= patience.quiet_s else []

    def _patience(self, now: float, quiet_s: float, phase: Phase) -> Patience:
        timeout_s, retries = self._timeout_s, self._retries
        if phase.must_wait:  # For as long as it takes to declare a client dead.
            return Patience.until(PATIENCE * max(timeout_s, 8 * retries.rtt_s), retries, now, quiet_s)
        limit_s = max(timeout_s / 2, 8 * retries.rtt_s) if retries.rtt_s else timeout_s
        if self.churning:
            brief = Patience.churning(self._clients.caution, len(phase.pending), retries, now)
            if brief.quiet_s < limit_s:
                return brief
        return Patience.until(limit_s, retries, now, quiet_s)
