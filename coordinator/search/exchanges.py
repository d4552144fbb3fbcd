"""Exchange steps: how large and how thorough their groups are, and what the leader learns from them."""

import numpy as np

from common.compiled import fastest, view
from common.model.network import Floats, Ints
from common.model.settings import Settings
from common.model.steps import LARGEST_GROUP, Goal, Rule
from coordinator.search.grouping import Grouping
from coordinator.search.state import ExchangeStep, SearchState, Steps

SMALLEST_LIMIT = 3
"""Groups may always be this large, because a cycle of moves takes three APs."""
WIDTH = 16
STEP_TRIALS = 80_000
"""Divided by the number of APs. A few APs make few groups, and each of those can afford to look further."""
LEAST_TRIALS = 400
MOST_TRIALS = 2000
QUICK_TRIALS = 150
"""For the goals other than the maximum, which short chains of moves serve well enough."""


class Exchanges:
    def __init__(self, record: SearchState, settings: Settings) -> None:
        self._record = record
        self._settings = settings
        census = record.census
        edges = len(census.first)
        ends = np.concatenate((census.first, census.second))
        order = np.argsort(ends, kind="stable")
        places = np.empty_like(order)
        places[order] = np.arange(2 * edges)
        starts = ends[order].searchsorted(np.arange(census.size + 1))
        other, back = np.roll(ends, edges)[order], np.roll(places, edges)[order]
        self._grouping = fastest(Grouping)(view(starts), view(other), view(back))
        self._steps = 0
        self.turns = 0
        """How many times an AP has taken part."""
        # One AP short of the island, so that none sees all its links.
        self.largest = int(np.clip(census.aps.max() - 1, SMALLEST_LIMIT, LARGEST_GROUP))
        self._trials = min(max(STEP_TRIALS // census.size, LEAST_TRIALS), MOST_TRIALS)
        self._members = self._sizes = np.zeros(0, dtype=np.int64)

    @property
    def left(self) -> float:
        """How many more steps the settings allow."""
        limit = self._settings.exchanges
        return 0 if self._record.stopped else np.inf if limit is None else limit - self._steps

    def unsettle(self) -> None:
        self._grouping.unsettle()

    def gather(self, parts: Ints, *, settles: bool = False) -> bool:
        """Form the groups of the next step from each AP's part in it. False if there is no such step."""
        members, sizes = np.empty_like(parts), np.empty_like(parts)
        groups = self._grouping.gather(view(parts), self.largest, settles, view(members), view(sizes))
        self._sizes = sizes[:groups]
        self._members = members[: sum(self._sizes.tolist())]
        return groups > 0 and self.left > 0

    def step(self, goal: Goal, prices: Floats, penalties: Floats, targets: Floats) -> Steps:
        record, members, sizes = self._record, self._members, self._sizes
        self._steps += 1
        self.turns += len(members)
        rule = Rule(goal, self._steps, WIDTH, self._trials if goal is Goal.LOWER else QUICK_TRIALS)
        readings = yield ExchangeStep(
            record.sources(), rule, members, sizes, self.largest, prices, penalties, targets
        )
        self._grouping.learn(*map(view, (members, sizes, readings.ravel(), record.working, record.arrivals)))
