"""Exchange steps: which APs are paired in each, and what the leader learns from them."""

import numpy as np

from common.model.choice import jitter
from common.model.network import Floats, Ints
from common.model.settings import Settings
from common.model.steps import Goal, Rule
from coordinator.census import Mask
from coordinator.record import ExchangeStep, Record, Steps

URGENCY = 10.0
"""How much more an AP's promise counts while it is above its target."""
CURIOSITY = 0.005
"""The promise that every pair keeps, so that none is passed over for ever."""
_LUCK = 1 << 12
"""Each step reads one table of random-looking numbers from one of this many offsets."""


class Exchanges:
    """An edge is two APs that share a client. Each step pairs APs along edges that do not touch."""

    def __init__(self, record: Record, settings: Settings) -> None:
        self._record = record
        self._settings = settings
        edges = len(record.census.first)
        self._promise = np.full((2, edges), 0.5)
        """For each end of an edge, from 0 to 1: how cheaply it could pass clients to the other."""
        self._tried_at = np.zeros(edges, dtype=np.int64)
        self._changed_at = np.zeros(record.census.size, dtype=np.int64)
        self._steps = 0
        self._luck: Floats = jitter(np.arange(edges + _LUCK), 0)
        self.handovers = np.full(record.census.islands, np.inf)
        """For each island, of the working association after the last step."""

    @property
    def left(self) -> float:
        """How many more steps the settings allow."""
        limit = self._settings.exchanges
        return 0 if self._record.stopped else np.inf if limit is None else limit - self._steps

    def touching(self, aps: Mask, avoiding: Mask | None = None) -> Ints:
        """The edges with an end among `aps`, and none among `avoiding`."""
        census = self._record.census
        marks = aps.astype(np.int8)
        if avoiding is not None:
            marks[avoiding] = -1
        return np.flatnonzero(marks[census.first] + marks[census.second] > 0)

    def unsettle(self) -> None:
        """A new goal makes every edge worth another try."""
        self._changed_at[:] = self._steps

    def unsettled(self, aps: Mask) -> Ints:
        """The edges touching these APs that have not been tried in vain since either end changed."""
        census, edges = self._record.census, self.touching(aps)
        changed_at = np.maximum(self._changed_at[census.first[edges]], self._changed_at[census.second[edges]])
        return edges[changed_at >= self._tried_at[edges]]

    def step(
        self, goal: Goal, width: int, edges: Ints, prices: Floats, penalties: Floats, targets: Floats
    ) -> Steps:
        """Pair APs along some of these edges, and let each pair try the splits of `width` clients."""
        record, census = self._record, self._record.census
        self._steps += 1
        first, second = census.first[edges], census.second[edges]
        urgency = np.where(record.working > targets, URGENCY, 1.0)
        priority = (self._promise[0][edges] + CURIOSITY) * urgency[first]
        priority += (self._promise[1][edges] + CURIOSITY) * urgency[second]
        priority *= (
            np.sqrt(self._steps - self._tried_at[edges])
            * self._luck[edges + int(jitter(self._steps, 1) * _LUCK)]
        )
        chosen = _match(census.size, first, second, priority)
        edges, groups = edges[chosen], np.column_stack([first[chosen], second[chosen]])
        rule = Rule(goal, self._steps, width)
        readings = yield ExchangeStep(record.sources(), rule, groups, prices, penalties, targets)
        loads, arrivals = record.working.copy(), record.arrivals.copy()
        loads[groups.ravel()], arrivals[groups.ravel()], promises = readings.T
        self._changed_at[loads != record.working] = self._steps
        self._tried_at[edges] = self._steps
        self._promise[:, edges] = promises.reshape(-1, 2).T
        self.handovers = census.sum(arrivals)
        record.working, record.arrivals = loads, arrivals


def _match(size: int, first: Ints, second: Ints, priority: Floats) -> Ints:
    """A greedy matching among the edges of highest priority, of which a few for each AP suffice."""
    most = 2 * size + 32
    top = np.argpartition(-priority, most)[:most] if len(priority) > most else np.arange(len(priority))
    top = top[np.argsort(-priority[top])]
    taken = bytearray(size)
    flags = np.frombuffer(taken, dtype=np.bool_)
    chosen = []
    while len(top):
        # The first few edges rule out most of the rest, and numpy drops those faster than the loop can.
        count = max(len(top) // 4, 96)
        few, top = top[:count], top[count:]
        for edge, a, b in zip(few.tolist(), first[few].tolist(), second[few].tolist(), strict=True):
            if not (taken[a] or taken[b]):
                taken[a] = taken[b] = True
                chosen.append(edge)
        if len(top):
            top = top[~(flags[first[top]] | flags[second[top]])]
    return np.array(chosen, dtype=np.int64)
