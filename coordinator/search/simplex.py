"""Euclidean projection onto the unit simplex."""

import numpy as np

from common.model.network import Floats


def project(point: Floats) -> Floats:
    """The nearest vector that is non-negative and sums to 1."""
    # A common shift does not change the answer, and this one keeps a huge step from swallowing the 1.
    shifted: Floats = point - point.max()
    falling = np.sort(shifted)[::-1]
    levels = (np.cumsum(falling) - 1.0) / np.arange(1, len(point) + 1)
    level: float = levels[np.flatnonzero(falling > levels)[-1]]
    return np.maximum(shifted - level, 0.0)
