"""How prices answer loads, on each island separately. This file is compiled: see common/compiled.py.

A client's choice depends only on ratios of prices, so the steps are taken in their logarithms, and
are driven by each AP's load relative to its island's level. Nothing here has a unit.
"""

from math import exp

from common.compiled import Bytes, Reals, flags, reals
from coordinator.search.load_table import TINY, LoadTable

MOST_EXCESS = 3.0
BRAKE = 0.5
"""A price keeps its speed, which carries a difference across a wide network, until its load pushes back."""
TOP_SPEED = 4.0
"""In steps. Otherwise a herd that leaves most APs empty would swing their prices for ever."""
LEAST_LOG = -150.0
"""It keeps every price above zero, so that a client always weighs its links."""
HAIR = 1.0001
"""An island that is within this of its floor is done."""
ENDLESS = 1e300


class PriceUpdate:
    """For each round: `quote`, take the votes, `weigh`, perhaps `certify`, and `move`."""

    _sets: LoadTable
    _logs: Reals
    _prices: Reals
    _speed: Reals
    _full: Bytes
    """The APs that their captive clients alone put above the level. They have shed all they can, and are left
    out, or their prices would swamp the island and stop the others from balancing."""
    # For each island.
    _floor: Reals
    _level: Reals
    _share: Reals
    """The sum of the prices of the APs that are not full."""
    _low: Reals
    _high: Reals
    _better: Bytes

    def __init__(self, sets: LoadTable, logs: Reals, prices: Reals, floor: Reals) -> None:
        """It changes these arrays. `floor` is a load below which an island cannot be balanced."""
        self._sets, self._logs, self._prices, self._floor = sets, logs, prices, floor
        self._speed, self._full = reals(sets.size), flags(sets.size)
        self._level, self._share, self._better = reals(sets.islands), reals(sets.islands), flags(sets.islands)
        self._low, self._high = reals(sets.islands), reals(sets.islands)
        for island in range(sets.islands):
            self._level[island] = sets.kept_peak[island]

    def quote(self) -> None:
        """Set the prices, which sum to 1 on each island."""
        sets, highest, total = self._sets, self._high, self._share
        for island in range(sets.islands):
            highest[island], total[island] = -ENDLESS, 0.0
        for ap in range(sets.size):
            highest[sets.island[ap]] = max(highest[sets.island[ap]], self._logs[ap])
        for ap in range(sets.size):
            self._prices[ap] = exp(max(self._logs[ap] - highest[sets.island[ap]], LEAST_LOG))
            total[sets.island[ap]] += self._prices[ap]
        for ap in range(sets.size):
            self._prices[ap] /= total[sets.island[ap]]

    def weigh(self) -> None:
        """Keep the round where it is the best, and find each island's level: its mean load, by price."""
        sets, priced = self._sets, self._high
        sets.measure()
        for island in range(sets.islands):
            # Of equals, the later round is the better balanced below its maximum.
            self._better[island] = sets.peak[island] <= sets.kept_peak[island]
            priced[island], self._share[island] = 0.0, TINY
        sets.keep(self._better)
        for ap in range(sets.size):
            island = sets.island[ap]
            self._full[ap] = sets.working[ap] <= sets.captive[ap] and sets.captive[ap] > self._level[island]
            if not self._full[ap]:
                priced[island] += self._prices[ap] * sets.working[ap]
                self._share[island] += self._prices[ap]
        for island in range(sets.islands):
            self._level[island] = priced[island] / self._share[island]

    def certify(self, relative: Reals) -> None:
        """Raise the floors by a round without bias. `relative` gets each price's share of its island's."""
        sets, lowest_full, most_captive = self._sets, self._low, self._high
        for island in range(sets.islands):
            lowest_full[island], most_captive[island] = ENDLESS, 0.0
        for ap in range(sets.size):
            island = sets.island[ap]
            relative[ap] = self._prices[ap] / self._share[island]
            if self._full[ap]:
                lowest_full[island] = min(lowest_full[island], sets.captive[ap])
            else:
                most_captive[island] = max(most_captive[island], sets.captive[ap])
        for island in range(sets.islands):
            # A level that some AP's captive clients reach by themselves says nothing about movable load.
            if self._level[island] > most_captive[island]:
                self._floor[island] = max(self._floor[island], min(self._level[island], lowest_full[island]))

    def is_open(self) -> bool:
        """Whether any island may still be improved."""
        for island in range(self._sets.islands):
            if self._sets.kept_peak[island] > self._floor[island] * HAIR:
                return True
        return False

    def move(self, step: float, momentum: float) -> None:
        sets = self._sets
        for ap in range(sets.size):
            excess = 0.0
            if not self._full[ap]:
                excess = min(sets.working[ap] / (self._level[sets.island[ap]] + TINY) - 1.0, MOST_EXCESS)
            speed = self._speed[ap] * (momentum if self._speed[ap] * excess > 0 else BRAKE * momentum)
            # One hot spot makes all other prices fall. Their loads must still tell them apart at top speed.
            speed = max(speed, (1 - TOP_SPEED) * step)
            self._speed[ap] = min(speed + step * excess, TOP_SPEED * step)
            self._logs[ap] += self._speed[ap]
