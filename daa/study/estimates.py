"""Means, ratios and shares over slots, each with its 95% confidence interval."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from common.model.network import Floats

_Z = 1.959964
_FIRST_T = (12.7062, 4.30265, 3.18245, 2.77645, 2.57058)


class Estimate(NamedTuple):
    value: float
    low: float
    high: float
    slots: int

    def complement(self) -> "Estimate":
        """1 minus this."""
        return Estimate(1 - self.value, 1 - self.high, 1 - self.low, self.slots)

    def widened(self, other: "Estimate") -> "Estimate":
        """With an interval that also covers the other's, for a quantity known only to lie between two."""
        return self._replace(low=min(self.low, other.low), high=max(self.high, other.high))


def student_t(degrees: int) -> float:
    """The 97.5% point. From six degrees of freedom Fisher's expansion is within 0.1% of it."""
    if degrees <= len(_FIRST_T):
        return _FIRST_T[degrees - 1]
    terms = (
        _Z,
        (_Z**3 + _Z) / 4,
        (5 * _Z**5 + 16 * _Z**3 + 3 * _Z) / 96,
        (3 * _Z**7 + 19 * _Z**5 + 17 * _Z**3 - 15 * _Z) / 384,
    )
    return float(sum(term / degrees**power for power, term in enumerate(terms)))


def mean(values: Floats) -> Estimate:
    count, centre = len(values), float(values.mean())
    margin = student_t(count - 1) * float(values.std(ddof=1)) / math.sqrt(count)
    return Estimate(centre, centre - margin, centre + margin, count)


def ratio(top: Floats, bottom: Floats) -> Estimate:
    """Of two means over the same slots, by Fieller's method: unbounded if the lower one may be zero."""
    count, a, b = len(top), float(top.mean()), float(bottom.mean())
    (aa, ab), (_, bb) = (np.cov(top, bottom) * student_t(count - 1) ** 2 / count).tolist()
    square, half_linear, constant = b * b - bb, a * b - ab, a * a - aa
    if square <= 0:
        return Estimate(a / b if b else math.nan, -math.inf, math.inf, count)
    root = math.sqrt(max(half_linear**2 - square * constant, 0.0))
    return Estimate(a / b, (half_linear - root) / square, (half_linear + root) / square, count)


def excess(values: Floats, reference: Floats) -> Estimate:
    """The fraction by which one mean is above another."""
    return ratio(values - reference, reference)


def share(hits: ArrayLike) -> Estimate:
    """Of the slots in which something is true, with Wilson's interval."""
    count, part = np.size(hits), float(np.mean(np.asarray(hits)))
    centre = part + _Z**2 / (2 * count)
    margin = _Z * math.sqrt(part * (1 - part) / count + _Z**2 / (4 * count**2))
    scale = 1 + _Z**2 / count
    return Estimate(part, max((centre - margin) / scale, 0.0), min((centre + margin) / scale, 1.0), count)
