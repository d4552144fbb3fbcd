"""Exchange steps: which islands take part, in groups of what size, and what the leader learns from them."""

import numpy as np

from common.compiled import fastest, view
from common.model.settings import Settings
from common.model.steps import LARGEST_GROUP, Goal
from coordinator.search import tuning
from coordinator.search.grouping import Grouping
from coordinator.search.state import ExchangeStep, ExchangeTerms, SearchState, Steps
from coordinator.search.summary import Mask

SHORTEST_CYCLE = 3
"""Groups may always be this large, because a cycle of moves takes three APs."""


class Exchanges:
    """A stage is a run of steps with one goal: `begin` it, then `gather` and `step` in turn.

    All islands begin a stage together, and each leaves it for good at its first step without a group.
    """

    def __init__(self, state: SearchState, settings: Settings) -> None:
        self._state = state
        self._limit = settings.exchanges
        network = state.network
        edges = len(network.first)
        ends = np.concatenate((network.first, network.second))
        order = np.argsort(ends, kind="stable")
        places = np.empty_like(order)
        places[order] = np.arange(2 * edges)
        starts = ends[order].searchsorted(np.arange(network.size + 1))
        reverse = (order + edges) % max(2 * edges, 1)
        self.active = np.zeros(network.islands, dtype=np.bool_)
        """The islands that are still in the stage."""
        self.turns = np.zeros(network.islands, dtype=np.int64)
        """For each island, how many times one of its APs has taken part in the stage."""
        # One AP short of the island, so that none sees all its links.
        largest = np.minimum(np.maximum(network.aps - 1, SHORTEST_CYCLE), LARGEST_GROUP).astype(np.int64)
        self._largest = int(largest.max())
        islands = (network.island_starts, network.by_island, largest, self.turns, self.active.view(np.uint8))
        self.parts, self._members, self._sizes = np.zeros((3, network.size), dtype=np.int64)
        """A stage sets each AP's part in the next step."""
        self._grouping = fastest(Grouping)(
            state.table,
            tuple(map(view, (network.own_captive, self.parts, self._members, self._sizes))),
            tuple(map(view, (starts, ends[reverse], places[reverse]))),
            tuple(map(view, islands)),
            tuple(map(view, (*network.loses_to, *network.disturbs[:2]))),
        )
        self.growth = 1 + tuning.GROWTH / network.span
        """For each island, the factor by which the weight of a load grows in a step above its target."""
        # An island wider than its span takes more steps, and its APs get as many trials in all.
        trials = np.maximum(tuning.TRIALS * np.sqrt(network.span / network.aps), tuning.QUICK_TRIALS)
        self._trials = trials.astype(np.int64)[network.island]
        self.terms = ExchangeTerms(
            network.disturbs, self._trials.copy(), state.working, *np.zeros((3, network.size))
        )
        """A stage sets the prices, weights and targets."""
        self._goal = Goal.LOWER
        self._steps = self._salt = 0

    @property
    def allowed(self) -> bool:
        """Whether the settings allow another step."""
        return not self._state.stopped and self._steps != self._limit

    def begin(self, goal: Goal, islands: Mask | bool) -> None:
        self._goal, self._salt, self.active[:], self.turns[:] = goal, 0, islands, 0
        self.terms.trials[:] = self._trials if goal is Goal.LOWER else tuning.QUICK_TRIALS
        self._grouping.begin()

    def gather(self, *, settles: bool = False) -> bool:
        """Form the groups of the next step from `parts`. False if there is no such step."""
        return self._grouping.gather(settles) and self.allowed

    def step(self) -> Steps:
        state, sizes = self._state, self._sizes[: self._grouping.groups()].copy()
        members = self._members[: self._grouping.members()].copy()
        self._steps += 1
        self._salt += 1
        table = yield ExchangeStep(
            state.sources(), members, sizes, self._largest, self._goal, self._salt, tuning.WIDTH, self.terms
        )
        self._grouping.learn(view(table.ravel()))
