"""A claim as a set of measurements with the range that each must lie in, and the verdict that follows."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from daa.study.estimates import Estimate

_MOST_SHOWN = 3
_WORST_FIRST = ("fails", "undecided", "holds")


@dataclass(frozen=True)
class Claim:
    name: str
    statement: str
    test: str
    """What is measured, and the range, in words."""
    measurements: Mapping[str, Estimate]
    above: float = -math.inf
    at_most: float = math.inf
    style: str = ".1%"
    """How the numbers are formatted."""

    @property
    def verdict(self) -> str:
        """It holds if every interval is inside the range, and fails if any is wholly outside."""
        return min(map(self._judge, self.measurements.values()), key=_WORST_FIRST.index)

    @property
    def measured(self) -> list[str]:
        """The measurements in words; of many, only the least favourable."""
        if len(self.measurements) <= _MOST_SHOWN:
            return [self._words(where) for where in self.measurements]
        verdicts = [self._judge(estimate) for estimate in self.measurements.values()]
        tally = ", ".join(
            f"{verdict} in {verdicts.count(verdict)}" for verdict in _WORST_FIRST if verdict in verdicts
        )
        return [
            f"worst is {self._words(min(self.measurements, key=self._rank))}",
            f"{tally} of {len(verdicts)} cases",
        ]

    def _judge(self, estimate: Estimate) -> str:
        if estimate.low > self.above and estimate.high <= self.at_most:
            return "holds"
        return "fails" if estimate.high <= self.above or estimate.low > self.at_most else "undecided"

    def _rank(self, where: str) -> tuple[int, float]:
        estimate = self.measurements[where]
        room = min(estimate.value - self.above, self.at_most - estimate.value)
        return _WORST_FIRST.index(self._judge(estimate)), math.inf if math.isnan(room) else room

    def _words(self, where: str) -> str:
        return f"{where}: {_with_interval(self.measurements[where], self.style)}"


def _with_interval(estimate: Estimate, style: str) -> str:
    value, low, high = (format(number, f"z{style}").replace("-", "−") for number in estimate[:3])
    if math.isnan(estimate.value):
        return "undefined"
    if math.isinf(estimate.high - estimate.low):
        return f"{value} (unbounded)"
    return value if estimate.low == estimate.high else f"{value} ({low} to {high})"
