"""How prices answer loads, on each island separately. This file is compiled: see common/compiled.py.

A client's choice depends only on ratios of prices, so the steps are taken in their logarithms, and
are driven by each AP's load relative to its island's level. Nothing here has a unit.
"""

from math import exp, log

from common.compiled import Bytes, Reals, Wholes, flags, reals
from coordinator.search import tuning
from coordinator.search.load_table import TINY, LoadTable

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
    _first_step: Reals
    _step: Reals
    _bias: Reals
    _floor: Reals
    _dual: Reals
    _level: Reals
    _total: Reals
    """The sum of the prices of the APs that are not full."""
    _low: Reals
    _high: Reals
    _open: Bytes
    _better: Bytes

    def __init__(
        self,
        table: LoadTable,
        aps: tuple[Reals, Reals, Reals, Reals],
        islands: tuple[Wholes, Reals, Reals, Reals],
    ) -> None:
        """Each AP has the logarithm of its first price, and each island its rounds and its first step.

        The other arrays are filled in: an AP's price, bias and share of its island's price in the last round
        without bias; an island's floor, and its dual value if this round has one.
        """
        self._table, self._round = table, 0
        self._logs, self._prices, self._biases, self._relative = aps
        self._rounds, self._first_step, self._floor, self._dual = islands
        self._speed, self._full = reals(table.size), flags(table.size)
        count = table.islands
        self._step, self._bias, self._level, self._total = (
            reals(count),
            reals(count),
            reals(count),
            reals(count),
        )
        self._low, self._high, self._open, self._better = (
            reals(count),
            reals(count),
            flags(count),
            flags(count),
        )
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
                self._step[island] = first * exp(log(last_step / first) * self._round / rounds)
                if self._round % every and self._round < rounds - 1:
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
        close: float = 1 + tuning.CLOSE_ENOUGH
        self._round += 1
        table.measure()
        for island in range(table.islands):
            # Of equals, the later round is the better balanced below its maximum.
            self._better[island] = self._open[island] and table.peak[island] <= table.kept_peak[island]
        table.keep(self._better)
        self._find_levels()
        self._certify()
        for island in range(table.islands):
            if self._round >= self._rounds[island] or table.kept_peak[island] <= self._floor[island] * close:
                self._open[island] = False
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
        """A round without bias gives a dual value, and may raise the floor."""
        table, lowest_full, most_captive = self._table, self._low, self._high
        for island in range(table.islands):
            lowest_full[island], most_captive[island], self._dual[island] = ENDLESS, 0.0, 0.0
        for ap in range(table.size):
            island = table.island[ap]
            if self._bias[island] or not self._open[island]:
                most_captive[island] = ENDLESS
                continue
            self._relative[ap] = self._prices[ap] / self._total[island]
            self._dual[island] += self._prices[ap] * table.working[ap]
            if self._full[ap]:
                lowest_full[island] = min(lowest_full[island], table.captive[ap])
            else:
                most_captive[island] = max(most_captive[island], table.captive[ap])
        for island in range(table.islands):
            # A level that some AP's captive clients reach by themselves says nothing about movable load.
            if self._level[island] > most_captive[island]:
                self._floor[island] = max(self._floor[island], min(self._level[island], lowest_full[island]))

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
