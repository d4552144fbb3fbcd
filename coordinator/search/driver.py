"""The leader's side of one epoch: which step comes next, given the APs' readings so far."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from common.model.network import Floats
from common.model.settings import Settings
from common.model.steps import ApSummary, Kind, LoadReport
from coordinator.search.balanced import balance
from coordinator.search.paper import ProjectedSubgradient, follow
from coordinator.search.rules import CheckedRule
from coordinator.search.state import CommitStep, ExchangeStep, SearchState, Step
from coordinator.search.summary import Mask, NetworkSummary, checked_table


class Search:
    """Carry out `step`, pass the readings to `advance`, and repeat until `step` is a commit.

    Rows that make no sense raise BadReportError and change nothing. A foreign price rule that
    misbehaves raises RunError.
    """

    def __init__(self, settings: Settings, census: Sequence[ApSummary]) -> None:
        record = self._record = SearchState(NetworkSummary(census))
        if settings.algorithm == "balanced":
            self._steps = balance(record, settings)
        elif settings.algorithm == "paper":
            self._steps = follow(ProjectedSubgradient(settings.step), record, settings)
        else:
            self._steps = follow(CheckedRule(settings.algorithm), record, settings)
        self.step: Step = next(self._steps, None) or self._commit()

    def advance(self, readings: ArrayLike) -> None:
        """Take the readings of the APs that took part in the current step, and move to the next."""
        if self.step.kind is Kind.COMMIT:
            raise RuntimeError("the search is over")
        table = checked_table(readings, self._shape(), "the readings")
        try:
            self.step = self._steps.send(table)
        except StopIteration:
            self.step = self._commit()

    def tabulate(self, readings: Sequence[LoadReport]) -> list[tuple[float, ...]]:
        """The table that `advance` takes: load, arrivals, and a column for each promise that may come."""
        columns = self._shape()[1]
        return [
            (load, arrivals, *promises, *[0.0] * columns)[:columns] for load, arrivals, promises in readings
        ]

    def _shape(self) -> tuple[int, int]:
        step = self.step
        return (len(step.members), 2 + step.largest) if type(step) is ExchangeStep else (len(step.prices), 2)

    def stop(self) -> None:
        """Time is up: the step after the current one is the commit."""
        if self.step.kind is not Kind.COMMIT:
            self._record.stopped = True

    def worsened(self, readings: ArrayLike) -> Mask:
        """At the commit: the APs of each island that would end with a higher peak than its clients hold.

        The readings are like a price round's, and say where the clients would really end.
        """
        if self.step.kind is not Kind.COMMIT:
            raise RuntimeError("the search is not over")
        record, census = self._record, self._record.census
        loads = checked_table(readings, self._shape(), "the readings")[:, 0]
        # Clients that hold no AP add load wherever they go, so the plan is then the measure.
        allowed = np.maximum(census.peak(census.held), ~census.all_held * census.peak(record.working))
        worse: Mask = census.peak(loads) > allowed
        return worse[census.island]

    @property
    def moves(self) -> bool:
        """At the commit: whether the association needs any handover."""
        return bool(self._record.arrivals.any())

    def _commit(self) -> Step:
        return CommitStep(self._record.sources(), self._record.last_prices)

    @property
    def rounds(self) -> int:
        """Price rounds completed."""
        return len(self._record.history)

    @property
    def planned_rounds(self) -> int:
        return self._record.planned_rounds

    @property
    def best(self) -> float:
        """The maximum load of the best association so far; at the end, of the committed one."""
        record = self._record
        return float(record.working.max()) if self.step.kind is Kind.COMMIT else record.best

    @property
    def bound(self) -> float:
        """The dual value of `prices`."""
        return self._record.bound

    @property
    def prices(self) -> Floats:
        return self._record.prices

    @property
    def history(self) -> list[tuple[float, float]]:
        """The maximum load and the dual value of each price round."""
        return self._record.history

    @property
    def status(self) -> str:
        """Why it ended: optimal, converged, gap reached, round limit or time limit."""
        if self.step.kind is not Kind.COMMIT:
            return "searching"
        if self.best <= self.bound * (1.0 + 1e-12):
            return "optimal"
        return "time limit" if self._record.stopped else self._record.status
