"""What the search lowers: the logarithm of a smooth maximum of the loads, plus a cost for each change."""

import numpy as np

from common.model.network import Floats
from daa.planning.choices import Assignment

_SQUARINGS = 4
_POWER = 2**_SQUARINGS
"""Of the norm. The true maximum would see no gain in relieving one of two equally busy radios."""
_ALL_CHANGED = 0.05
"""Changing every radio must lower the load by this share."""


class Objective:
    def __init__(self, today: Assignment, loads: Floats) -> None:
        self.today = today
        self.change_cost = _ALL_CHANGED / len(loads)
        self._unit = float(loads.max()) or 1.0

    def weights(self, loads: Floats) -> Floats:
        weights = loads / self._unit
        for _ in range(_SQUARINGS):
            weights *= weights
        return weights

    def level(self, total_weight: Floats) -> Floats:
        level: Floats = np.log(np.maximum(total_weight, 1e-300)) / _POWER
        return level

    def of_loads(self, loads: Floats) -> Floats:
        """Along the last axis."""
        return self.level(self.weights(loads).sum(axis=-1))

    def changes(self, assignment: Assignment) -> int:
        """A radio's channel and its power count as one each."""
        channels, steps = assignment.channel != self.today.channel, assignment.step != self.today.step
        return int(np.count_nonzero(channels) + np.count_nonzero(steps))

    def of(self, assignment: Assignment, loads: Floats) -> float:
        return float(self.of_loads(loads) + self.change_cost * self.changes(assignment))
