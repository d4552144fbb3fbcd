"""The terms of the exchanges that lower the maximum. This file is compiled: see common/compiled.py.

Every AP is pressed under a target just below its island's best peak. An AP's weight grows while it is above
the target, until it forces a client onto a neighbour, whose weight grows in turn. So small groups find
chains of moves through many APs.
"""

from common.compiled import Bytes, Reals, Wholes, flags, reals
from coordinator.search.grouping import ABSENT, HELPING, PRESSING
from coordinator.search.load_table import LoadTable
from coordinator.search.price_update import HAIR

AIM = 0.15
"""The target lies this far along the way from the best value to the floor."""
FULL_AIM = 12.0
"""With fewer APs than this the aim shrinks in proportion, as the optimum lies further above the floor."""
FIRST_WEIGHT = 2.0
LEAST_WEIGHT = 0.75
LONGEST_CLIMB = 29
"""The weights start again once one has grown for this many steps."""
MOST_WEIGHT = 1e12
WIDEST_SPAN = 40.0
"""An island's span is its number of APs, up to this: beyond it, distant parts work side by side."""
GROWTH = 8.0
"""In a step above its target, an AP's weight grows by this over the span, since wide chains take longer."""
DECAY = 6.0
"""In any other step, it shrinks by this over the square of the span."""
MOST_DECAY = 0.1
"""Any faster, and a weight is gone before a chain of moves has come round."""
STRICT = 0.2
"""This last part of the patience goes to the best association, and to moves that lower it outright."""


class PenaltyWeights:
    """For each step: `press`, have the groups exchange, and `learn`."""

    _sets: LoadTable
    _step: int
    # For each AP.
    _stiffness: Reals
    _weight: Reals
    _parts: Wholes
    _penalties: Reals
    _targets: Reals
    # For each island.
    _span: Reals
    _growth: Reals
    _floor: Reals
    _patience: Reals
    _most_steps: Reals
    _most_weight: Reals
    _improved_at: Reals
    _ended: Bytes
    _strict: Bytes
    _marked: Bytes

    def __init__(
        self,
        sets: LoadTable,
        stiffness: Reals,
        islands: tuple[Reals, Reals, Reals, Reals],
        terms: tuple[Wholes, Reals, Reals],
    ) -> None:
        """Each island has its APs, floor, patience and most steps. `press` fills in the `terms`."""
        self._sets, self._stiffness, self._step = sets, stiffness, 0
        aps, self._floor, self._patience, self._most_steps = islands
        self._parts, self._penalties, self._targets = terms
        self._weight = reals(sets.size)
        self._span, self._growth = reals(sets.islands), reals(sets.islands)
        self._most_weight, self._improved_at = reals(sets.islands), reals(sets.islands)
        self._ended, self._strict = flags(sets.islands), flags(sets.islands)
        self._marked = flags(sets.islands)
        for ap in range(sets.size):
            self._weight[ap] = FIRST_WEIGHT
        for island in range(sets.islands):
            self._span[island] = min(aps[island], WIDEST_SPAN)
            self._growth[island] = 1 + GROWTH / self._span[island]
            weight = 1.0
            for _ in range(LONGEST_CLIMB):
                weight *= self._growth[island]
            self._most_weight[island] = min(weight, MOST_WEIGHT)

    def press(self) -> None:
        """Set each AP's part in the next step, its penalty and its target."""
        sets, stuck = self._sets, self._marked
        self._review()
        for ap in range(sets.size):
            island = sets.island[ap]
            best, span = sets.kept_peak[island], self._span[island]
            aim = 1e-8 if self._strict[island] else AIM * min(span / FULL_AIM, 1.0)
            self._targets[ap] = max(best - aim * (best - self._floor[island]), sets.captive[ap])
            if sets.working[ap] > self._targets[ap]:
                self._parts[ap], change = PRESSING, self._growth[island]
            else:
                self._parts[ap], change = HELPING, 1 - min(DECAY / (span * span), MOST_DECAY)
            if self._ended[island] or sets.captive[ap] >= best:
                self._parts[ap] = ABSENT
            self._weight[ap] = max(self._weight[ap] * change, LEAST_WEIGHT)
            if self._weight[ap] > self._most_weight[island]:
                stuck[island] = True
        # Weights that drown the prices lead nowhere. Start again, and let them get further next time.
        for ap in range(sets.size):
            island = sets.island[ap]
            if stuck[island]:
                self._weight[ap] = LEAST_WEIGHT
            self._penalties[ap] = (
                self._stiffness[ap] * (1e9 if self._strict[island] else 1.0) * self._weight[ap]
            )
        for island in range(sets.islands):
            if stuck[island]:
                self._most_weight[island] = min(1.2 * self._most_weight[island], MOST_WEIGHT)

    def _review(self) -> None:
        """End each island's search, or turn it strict, as its patience runs out. It leaves none marked."""
        sets = self._sets
        for island in range(sets.islands):
            waited = self._step - self._improved_at[island]
            strict = waited >= (1 - STRICT) * self._patience[island]
            self._marked[island], self._strict[island] = strict and not self._strict[island], strict
            if (
                waited >= self._patience[island]
                or self._step >= self._most_steps[island]
                or sets.kept_peak[island] <= self._floor[island] * HAIR
            ):
                self._ended[island] = True
        sets.restore(self._marked)
        for island in range(sets.islands):
            self._marked[island] = False

    def learn(self) -> None:
        """Keep what the step has improved."""
        sets = self._sets
        self._step += 1
        sets.measure()
        for island in range(sets.islands):
            self._marked[island] = sets.peak[island] < sets.kept_peak[island] * (1 - 1e-12)
            if sets.peak[island] * HAIR < sets.kept_peak[island]:
                self._improved_at[island] = self._step
        sets.keep(self._marked)
