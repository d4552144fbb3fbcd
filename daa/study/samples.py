"""A finished study's measurements, as arrays with one value for each slot."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from common.model.network import Floats
from daa.study.estimates import Estimate, ratio
from daa.study.measure import Values
from daa.study.plan import DUAL, HEADLINE, Size, StudyPlan, Task


class Optimum(NamedTuple):
    """The two are equal in a slot that the exact solver proved."""

    found: Floats
    """The best that it, the paper's DAA or balanced reached."""
    bound: Floats


class Samples:
    def __init__(self, plan: StudyPlan, values: Mapping[Task, Values], slots: int | None = None) -> None:
        self.plan = plan
        self._values = values
        self._slots = slots or plan.slots

    def first(self, slots: int) -> "Samples":
        """The same measurements, for an experiment with another number of slots."""
        return Samples(self.plan, self._values, slots)

    def get(
        self, size: Size, algorithm: str, field: str = "value", topology: str = "", drop: float = 0.0
    ) -> Floats:
        tasks = (Task(*size, slot, algorithm, topology, drop) for slot in range(self._slots))
        return np.array([self._values[task][field] for task in tasks], dtype=np.float64)

    def optimum(self, size: Size) -> Optimum:
        found = np.min([self.get(size, name) for name in ("exact", "paper", "balanced")], axis=0)
        bound = np.maximum(self.get(size, "exact", "bound"), self.get(size, DUAL))
        return Optimum(found, np.where(self.get(size, "exact", "proved"), found, np.minimum(bound, found)))

    def unproved(self, size: Size) -> int:
        return int(np.count_nonzero(self.get(size, "exact", "proved") == 0))

    def gap(self, size: Size, values: Floats) -> Floats:
        """Above the dual optimum. A difference within the solver's tolerance is none."""
        gaps = values - self.get(size, DUAL)
        return np.where(gaps > 1e-7, gaps, 0.0)

    def gain(self, size: Size, algorithm: str = "paper", over: str = "rssi") -> Estimate:
        """1 - the algorithm's mean load / the other's."""
        headline = (size, algorithm, over) == (HEADLINE, "paper", "rssi")
        samples = self.first(self.plan.headline_slots) if headline else self
        return ratio(samples.get(size, algorithm), samples.get(size, over)).complement()

    def by_round(self, size: Size, algorithm: str, field: str, rounds: Sequence[int]) -> Floats:
        """The "value" or "jain" of the best association up to each of these rounds; a row for each."""
        column = ("round", "value", "jain").index(field)
        return np.transpose(
            [
                steps[np.searchsorted(steps[:, 0], rounds, side="right") - 1, column]
                for steps in self._improvements(size, algorithm)
            ]
        )

    def settling_rounds(self, size: Size, within: float) -> Floats:
        """The first round in which the paper's DAA is within this fraction of its final value."""
        return np.array(
            [
                steps[steps[:, 1] <= steps[-1, 1] * (1 + within)][0, 0]
                for steps in self._improvements(size, "paper")
            ]
        )

    def _improvements(self, size: Size, algorithm: str) -> list[Floats]:
        tasks = (Task(*size, slot, algorithm) for slot in range(self._slots))
        return [np.array(self._values[task]["improvements"]) for task in tasks]
