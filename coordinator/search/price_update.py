"""How prices answer loads, on each island separately. This file is compiled: see common/compiled.py.

A client's choice depends only on ratios of prices, so the steps are taken in their logarithms, and
are driven by each AP's load relative to its island's level. Nothing here has a unit.
"""

from math import exp, log

from common.compiled import Bytes, Reals, Wholes, flags, reals
from coordinator.search import tuning
from coordinator.search.load_table import ROUNDING, TINY, LoadTable

LEAST_LOG = -150.0
"""It keeps every price above zero, so that a client always weighs its links."""
ENDLESS = 1e300


class PriceUpdate:
    """For each round: `quote`, take the votes, and `learn`."""

    _table: LoadTable
    _round: int
    # For each AP.
    _logs: Reals
    _prices: Reals
    _biases: Reals
    _relative: Reals
    _speed: Reals
    _full: Bytes
    """The APs that captive clients alone put above the level. They have shed all they can, and are left
    out, or their prices would swamp the island and stop the others from balancing."""
    # For each island.
    _rounds: Wholes
    _done: Reals
    """How many of those are behind it."""
    _first_step: Reals
    _most_captive: Reals
    _haste: Reals
    _step: Reals
    _bias: Reals
    _floor: Reals
    _dual: Reals
    _level: Reals
    _total: Reals
    """The sum of the prices of the APs that are not full."""
    _borne: Reals
    _bearers: Reals
    _low: Reals
    _high: Reals
    _open: Bytes
    _better: Bytes

    def __init__(
        self,
        table: LoadTable,
        aps: tuple[Reals, Reals, Reals, Reals],
        islands: tuple[Wholes, Reals, Reals, Reals, Reals, Reals],
    ) -> None:
        """An AP has the log of its first price; an island its rounds, first step and highest captive load.

        The other arrays are filled in: an AP's price, bias and share of its island's price in the last round
        without bias; an island's floor, its dual value if this round has one, and its haste.
        """
        self._table, self._round = table, 0
        self._logs, self._prices, self._biases, self._relative = aps
        self._rounds, self._first_step, self._most_captive, self._floor, self._dual, self._haste = islands
        self._speed, self._full = reals(table.size), flags(table.size)
        count = table.islands
        self._step, self._bias, self._level = reals(count), reals(count), reals(count)
        self._total, self._borne, self._bearers = reals(count), reals(count), reals(count)
        self._done, self._low, self._high = reals(count), reals(count), reals(count)
        self._open, self._better = flags(count), flags(count)
        for island in range(count):
            self._level[island], self._open[island] = table.kept_peak[island], True

    def quote(self) -> None:
        """Set the prices, which sum to 1 on each island, and the biases."""
        table, highest, total = self._table, self._high, self._total
        last_step: float = tuning.LAST_STEP
        bias: float = tuning.BIAS
        power: float = tuning.BIAS_POWER
        every: int = tuning.PLAIN_EVERY
        for island in range(table.islands):
            highest[island], total[island], self._bias[island] = -ENDLESS, 0.0, 0.0
            if self._open[island]:
                first, rounds = self._first_step[island], self._rounds[island]
                self._step[island] = first * exp(log(last_step / first) * self._done[island] / rounds)
                if self._round % every and self._done[island] < rounds - 1:
                    self._bias[island] = bias * exp(power * log(self._step[island]))
        for ap in range(table.size):
            highest[table.island[ap]] = max(highest[table.island[ap]], self._logs[ap])
        for ap in range(table.size):
            self._prices[ap] = exp(max(self._logs[ap] - highest[table.island[ap]], LEAST_LOG))
            total[table.island[ap]] += self._prices[ap]
        for ap in range(table.size):
            self._prices[ap] /= total[table.island[ap]]
            self._biases[ap] = self._bias[table.island[ap]]

    def learn(self) -> bool:
        """Take in the round's loads. False if no island needs another round."""
        table, more = self._table, False
        haste: float = tuning.HASTE
        self._round += 1
        table.measure()
        for island in range(table.islands):
            # Of equals, the later round is the better balanced below its maximum.
            self._better[island] = self._open[island] and table.peak[island] <= table.kept_peak[island]
        table.keep(self._better)
        self._find_levels()
        self._certify()
        for island in range(table.islands):
            rounds, peak = self._rounds[island], table.kept_peak[island]
            if self._done[island] >= rounds - 1 or peak <= self._floor[island] * (1 + ROUNDING):
                self._open[island] = False
            self._haste[island] = haste if peak <= self._most_captive[island] else 1.0
            self._done[island] = min(self._done[island] + self._haste[island], rounds - 1)
            if self._open[island]:
                more = True
        self._move()
        return more

    def _find_levels(self) -> None:
        """An island's level is its mean load, weighted by price."""
        table, priced = self._table, self._high
        for island in range(table.islands):
            priced[island], self._total[island] = 0.0, TINY
        for ap in range(table.size):
            island = table.island[ap]
            self._full[ap] = (
                table.working[ap] <= table.captive[ap] and table.captive[ap] > self._level[island]
            )
            if not self._full[ap]:
                priced[island] += self._prices[ap] * table.working[ap]
                self._total[island] += self._prices[ap]
        for island in range(table.islands):
            self._level[island] = priced[island] / self._total[island]

    def _certify(self) -> None:
        """A round without bias gives a dual value, and may raise the floor.

        Take the APs that captive clients put above the level. Either one of them keeps a movable client,
        or the other APs bear all the priced movable load. The floor is the lesser of those two peaks.
        """
        table, lowest_above, most_below = self._table, self._low, self._high
        for island in range(table.islands):
            lowest_above[island], most_below[island] = ENDLESS, 0.0
            self._dual[island], self._borne[island], self._bearers[island] = 0.0, 0.0, TINY
        for ap in range(table.size):
            island = table.island[ap]
            if self._bias[island] or not self._open[island]:
                continue
            price, load, captive = self._prices[ap], table.working[ap], table.captive[ap]
            self._relative[ap] = price / self._total[island]
            self._dual[island] += price * load
            if self._full[ap] or captive > self._level[island]:
                lowest_above[island] = min(lowest_above[island], captive)
                self._borne[island] += price * (load - captive)
            else:
                most_below[island] = max(most_below[island], captive)
                self._borne[island] += price * load
                self._bearers[island] += price
        for island in range(table.islands):
            mean = self._borne[island] / self._bearers[island]
            # A load that some AP's captive clients reach by themselves says nothing about movable load.
            if mean > most_below[island]:
                self._floor[island] = max(self._floor[island], min(mean, lowest_above[island]))

    def _move(self) -> None:
        table = self._table
        brake: float = tuning.BRAKE
        top_speed: float = tuning.TOP_SPEED
        for ap in range(table.size):
            island, excess = table.island[ap], 0.0
            if not self._open[island]:
                continue
            if not self._full[ap]:
                excess = table.working[ap] / (self._level[island] + TINY) - 1.0
            step, speed = self._step[island], self._speed[ap]
            if speed * excess <= 0:
                speed *= brake
            # One hot spot makes all other prices fall. Their loads must still tell them apart at top speed.
            speed = max(speed, (1 - top_speed) * step)
            self._speed[ap] = min(speed + step * excess, top_speed * step)
            self._logs[ap] += self._speed[ap]
