"""Leaving a silent AP long before anyone declares it dead."""

import math

_LEAST_PROBES = 6
"""Unanswered, so that a client that was itself stalled does not blame its AP."""


class FailoverTimer:
    """Asks for extra heartbeats on the link in use, and says when that has been silent for too long."""

    def __init__(self, silence_s: float) -> None:
        self._silence_s = self._limit_s = silence_s
        self._heard_at = math.inf
        self._unanswered = 0
        self.due = math.inf

    def heard(self, now: float, rtt_s: float) -> None:
        """The AP has answered, or the client has just come to one that answers."""
        # On a slower path every answer would come too late.
        self._limit_s = max(self._silence_s, 4 * rtt_s)
        self._heard_at, self._unanswered = now, 0
        self.due = now + self._limit_s / 2

    def stop(self) -> None:
        self._heard_at = self.due = math.inf

    def probed(self, now: float) -> None:
        """Twelve fit in half the limit. At 20% loss each way, all fail once in 200,000 times."""
        if self.due < math.inf:
            self._unanswered += 1
            self.due = now + self._limit_s / 24

    def expired(self, now: float) -> bool:
        return self._unanswered >= _LEAST_PROBES and now - self._heard_at >= self._limit_s
