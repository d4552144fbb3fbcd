"""Exchange steps: which islands take part, in groups of what size, and what the leader learns from them."""

import numpy as np

from common.compiled import fastest, view
from common.model.network import Floats, Ints
from common.model.settings import Settings
from common.model.steps import LARGEST_GROUP, Goal
from coordinator.search import tuning
from coordinator.search.grouping import Grouping
from coordinator.search.state import ExchangeStep, SearchState, Steps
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
        self._grouping = fastest(Grouping)(
            state.table,
            view(network.own_captive),
            tuple(map(view, (starts, ends[reverse], places[reverse]))),
            tuple(map(view, islands)),
            tuple(map(view, (*network.loses_to, *network.disturbs[:2]))),
        )
        self.growth = 1 + tuning.GROWTH / network.span
        """For each island, the factor by which the weight of a load grows in a step above its target."""
        # An island wider than its span takes more steps, and its APs get as many trials in all.
        trials = np.maximum(tuning.TRIALS * np.sqrt(network.span / network.aps), tuning.QUICK_TRIALS)
        self._trials = trials.astype(np.int64)[network.island]
        self._quick_trials = np.full(network.size, tuning.QUICK_TRIALS)
        self._steps = self._salt = 0
        self._members = self._sizes = np.zeros(0, dtype=np.int64)

    @property
    def allowed(self) -> bool:
        """Whether the settings allow another step."""
        return not self._state.stopped and self._steps != self._limit

    def begin(self, islands: Mask | bool) -> None:
        self.active[:], self.turns[:], self._salt = islands, 0, 0
        self._grouping.begin()

    def gather(self, parts: Ints, *, settles: bool = False) -> bool:
        """Form the groups of the next step from each AP's part in it. False if there is no such step."""
        members, sizes = np.empty_like(parts), np.empty_like(parts)
        groups = self._grouping.gather(view(parts), settles, view(members), view(sizes))
        self._sizes = sizes[:groups]
        self._members = members[: sum(self._sizes.tolist())]
        return groups > 0 and self.allowed

    def step(self, goal: Goal, prices: Floats, weights: Floats, targets: Floats) -> Steps:
        state, members, sizes = self._state, self._members, self._sizes
        self._steps += 1
        self._salt += 1
        table = yield ExchangeStep(
            state.sources(),
            members,
            sizes,
            self._largest,
            goal,
            self._salt,
            tuning.WIDTH,
            self._trials if goal is Goal.LOWER else self._quick_trials,
            state.network.disturbs,
            state.working,
            prices,
            weights,
            targets,
        )
        readings = view(table.ravel())
        state.table.take(view(members), readings)
        self._grouping.learn(view(members), view(sizes), readings)
