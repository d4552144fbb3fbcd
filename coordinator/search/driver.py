"""The leader's side of one epoch: which step comes next, given the APs' readings so far."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from common.model.network import Floats
from common.model.settings import Settings
from common.model.steps import ApSummary, Kind, LoadReport, StepFigures
from coordinator.search.balanced import balance
from coordinator.search.paper import ProjectedSubgradient, follow
from coordinator.search.rules import CheckedRule
from coordinator.search.state import CommitStep, ExchangeStep, SearchState, Step, VoteStep
from coordinator.search.summary import NetworkSummary, checked_table


class Search:
    """Carry out `step`, pass the readings to `advance`, and repeat until `step` is a commit.

    Rows that make no sense raise BadReportError and change nothing. A foreign price rule that
    misbehaves raises RunError.
    """

    def __init__(
        self,
        settings: Settings,
        census: Sequence[ApSummary],
        aps: Sequence[str] = (),
        gone: Sequence[str] = (),
    ) -> None:
        """`aps` names the rows of the census, and `gone` the APs that have none, for a foreign price rule."""
        state = self._state = SearchState(NetworkSummary(census))
        if settings.algorithm == "balanced":
            self._steps = balance(state, settings)
        elif settings.algorithm == "paper":
            self._steps = follow(ProjectedSubgradient(settings.step), state, settings)
        else:
            self._steps = follow(CheckedRule(settings.algorithm, state.network, aps, gone), state, settings)
        self.step: Step = next(self._steps, None) or self._commit()

    def advance(self, readings: ArrayLike) -> None:
        """Take the readings of the APs that took part in the current step, and move to the next."""
        if self.step.kind is Kind.COMMIT:
            raise RuntimeError("the search is over")
        table = checked_table(readings, self.shape, "the readings")
        try:
            self.step = self._steps.send(table)
        except StopIteration:
            self.step = self._commit()

    def tabulate(self, readings: Sequence[LoadReport]) -> list[tuple[float, ...]]:
        """The table that `advance` takes: load, arrivals, and a column for each promise that may come."""
        columns = self.shape[1]
        return [
            (load, arrivals, *promises, *[0.0] * columns)[:columns] for load, arrivals, promises in readings
        ]

    @property
    def shape(self) -> tuple[int, int]:
        """Of the table that `advance` takes."""
        step = self.step
        return (len(step.members), 2 + step.largest) if type(step) is ExchangeStep else (self.network.size, 2)

    def stop(self) -> None:
        """Time is up: the step after the current one is the commit."""
        if self.step.kind is not Kind.COMMIT:
            self._state.stopped = True

    def loads(self, own: ArrayLike) -> Floats:
        """Every AP's load, with what it loses to others, given the loads that the APs report."""
        network = self._state.network
        return network.loads(checked_table(own, (network.size,), "the loads"))

    @property
    def network(self) -> NetworkSummary:
        return self._state.network

    @property
    def last_prices(self) -> Floats:
        """What the APs are to remember for the next epoch."""
        return self._state.last_prices

    @property
    def moves(self) -> bool:
        """At the commit: whether the association needs any handover."""
        return bool(self._state.arrivals.any())

    def census_figures(self) -> StepFigures:
        """Call before the first step."""
        held = self._state.network.held
        return self._figures(Kind.CENSUS, self.prices, held, self.bound)._replace(best=float(held.max()))

    def advance_with_figures(self, readings: ArrayLike) -> StepFigures:
        """Like `advance`. The loads are those that the step gave, even if the search then turns back."""
        step, own = self.step, self._state.own.copy()
        changed = step.members.copy() if type(step) is ExchangeStep else slice(None)
        prices = step.load_prices.copy() if type(step) is VoteStep else None
        self.advance(readings)
        own[changed] = np.asarray(readings)[:, 0]
        if prices is None:
            return self._figures(step.kind, self.prices, self.loads(own), self.bound)
        return self._figures(step.kind, prices, self.loads(own), self.history[-1][1])

    def _figures(self, kind: Kind, prices: Floats, loads: Floats, dual: float) -> StepFigures:
        totals = map(float, (dual, self.best, self.bound))
        return StepFigures(kind, tuple(prices.tolist()), tuple(loads.tolist()), *totals)

    def _commit(self) -> Step:
        return CommitStep(self._state.sources(), self._state.last_prices)

    @property
    def rounds(self) -> int:
        """Price rounds completed."""
        return len(self._state.history)

    @property
    def planned_rounds(self) -> int:
        return self._state.planned_rounds

    @property
    def best(self) -> float:
        """The maximum load of the best association so far; at the end, of the committed one."""
        state = self._state
        return float(state.working.max()) if self.step.kind is Kind.COMMIT else state.best

    @property
    def bound(self) -> float:
        """The dual value of `prices`."""
        return self._state.bound

    @property
    def prices(self) -> Floats:
        """Of the loads. They sum to 1."""
        return self._state.prices

    @property
    def airtime_prices(self) -> Floats:
        """What `prices` make a unit of each AP's airtime cost."""
        return self._state.network.airtime_prices(self.prices)

    @property
    def history(self) -> list[tuple[float, float]]:
        """The maximum load and the dual value of each price round."""
        return self._state.history

    @property
    def status(self) -> str:
        """Why it ended: optimal, converged, gap reached, round limit or time limit."""
        if self.step.kind is not Kind.COMMIT:
            return "searching"
        if self.best <= self.bound * (1.0 + 1e-12):
            return "optimal"
        return "time limit" if self._state.stopped else self._state.status
