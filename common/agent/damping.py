"""Keeping away from a peer that keeps failing, as routers damp a flapping route."""

import math

_HALF_LIFE = 16
"""Of the count of failures, in failure timeouts."""
_LONGEST = 8
"""Failure timeouts. A peer that has stayed up for so long is trusted again, whatever its past."""


class FlapDamper:
    """One peer's failures. A single one costs it nothing, and each soon after another a longer probation."""

    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._count = 0.0
        self._failed_at = -math.inf

    def failed(self, now: float) -> None:
        self._count = 1 + self._count * 0.5 ** ((now - self._failed_at) / (_HALF_LIFE * self._timeout_s))
        self._failed_at = now

    @property
    def probation_s(self) -> float:
        """How long it must stay up after its return before it is used again."""
        return min(2 * self._count - 1, _LONGEST) * self._timeout_s if self._count >= 1.5 else 0.0
