"""When an AP repeats the messages of a step, and when it calls silent clients or goes on without them."""

from typing import NamedTuple

from agents.ap.attendance import Attendance
from agents.ap.roll import Roll
from common.agent.liveness import MIN_WAIT_S, RetryTimer
from common.model.steps import Kind


class Patience(NamedTuple):
    """A client is given up after this many unanswered calls, once the step has been quiet this long."""

    calls: int
    quiet_s: float
    spacing_s: float
    """The longest wait between two calls."""

    @classmethod
    def calm(cls, timeout_s: float, pace: RetryTimer, now: float, quiet_s: float) -> "Patience":
        """In a still network a silent client is most likely slow or unlucky, and is worth waiting for."""
        limit_s = max(timeout_s / 2, 8 * pace.rtt_s) if pace.rtt_s else timeout_s
        # As with heartbeats: slow at first, so that a busy client is not buried, then many in what is left.
        return cls(80 if pace.lossy(now) else 36, limit_s, limit_s / (4 if quiet_s < limit_s / 2 else 64))

    @classmethod
    def churning(cls, caution: int, silent: int, pace: RetryTimer, now: float) -> "Patience":
        """Among clients that come and go it has most likely gone, and a mistake costs it just one epoch.

        But the more are `silent` at once, the likelier is a stall, and a plan without them would be far out.
        """
        calls = 8 if pace.lossy(now) else 3
        quiet_s = caution * silent * (6 * pace.rtt_s + 10 * MIN_WAIT_S)
        return cls(calls, quiet_s, quiet_s / calls)


class Timing:
    def __init__(self, timeout_s: float, pace: RetryTimer, attendance: Attendance, now: float) -> None:
        self._timeout_s = timeout_s
        self._pace = pace
        self._attendance = attendance
        self.kind = Kind.CENSUS
        self.step = 0
        """The latest that this AP had a part in."""
        self._step_at = self.progress_at = self.called_at = self.repeated_at = now
        self.churning = False

    def begin(self, now: float, kind: Kind, step: int) -> None:
        if step == self.step + 1:
            self._pace.note_step(self.kind, now - self._step_at)
        self.kind, self.step = kind, step
        self._step_at = self.called_at = self.progress_at = now

    @property
    def round_trip_s(self) -> float:
        """Generously: long enough for a vote that is under way to arrive."""
        return max(MIN_WAIT_S, 2 * self._pace.rtt_s)

    def stuck(self, now: float) -> bool:
        return now - self.progress_at >= self._timeout_s / 4

    def repeat_at(self, now: float) -> float:
        since = max(self.progress_at, self.repeated_at)
        return since + self._pace.wait_s(now, self.kind, since - self.progress_at)

    def call_at(self, now: float, roll: Roll) -> float:
        since = max(self.progress_at, self.called_at)
        return since + self._patience(now, since - self.progress_at, roll).spacing_s

    def overdue(self, now: float, roll: Roll) -> list[str]:
        quiet_s = now - self.progress_at
        patience = self._patience(now, quiet_s, roll)
        if quiet_s < patience.quiet_s:
            return []
        return [client for client, calls in roll.items() if calls >= patience.calls]

    def _patience(self, now: float, quiet_s: float, roll: Roll) -> Patience:
        calm = Patience.calm(self._timeout_s, self._pace, now, quiet_s)
        if not self.churning:
            return calm
        churning = Patience.churning(self._attendance.caution, len(roll), self._pace, now)
        return churning if churning.quiet_s < calm.quiet_s else calm
