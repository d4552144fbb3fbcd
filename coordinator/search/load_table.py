"""The loads of the working and of the kept association. This file is compiled: see common/compiled.py."""

from common.compiled import Bytes, Reals, Wholes, reals

TINY = 1e-150
"""Added to a divisor that may be zero."""
ROUNDING = 1e-12
"""A relative difference below this may be a rounding error."""


class LoadTable:
    """It changes the arrays that it is given. A peak is an island's highest movable load."""

    size: int
    islands: int
    island: Wholes
    captive: Reals
    working: Reals
    own: Reals
    """The working loads without what is lost to other APs."""
    kept: Reals
    peak: Reals
    """Of the working association, when it was last measured."""
    kept_peak: Reals
    _kept_own: Reals
    _arrivals: Reals
    _kept_arrivals: Reals
    _working_from: Wholes
    _kept_from: Wholes
    _background: Reals
    _starts: Wholes
    _contenders: Wholes
    _shares: Reals

    def __init__(
        self,
        aps: tuple[Wholes, Reals, Reals],
        loses_to: tuple[Wholes, Wholes, Reals],
        working: tuple[Reals, Reals, Reals, Wholes],
        kept: tuple[Reals, Reals, Reals, Wholes],
        kept_peak: Reals,
    ) -> None:
        """`aps` has each one's island, captive load and background.

        Each association has its loads, own loads, arrivals, and the `Source` for the next step to draw on.
        """
        self.island, self.captive, self._background = aps
        self.size, self.islands = len(self.island), len(kept_peak)
        self._starts, self._contenders, self._shares = loses_to
        self.working, self.own, self._arrivals, self._working_from = working
        self.kept, self._kept_own, self._kept_arrivals, self._kept_from = kept
        self.peak, self.kept_peak = reals(self.islands), kept_peak

    def take(self, aps: Wholes, count: int, readings: Reals) -> None:
        """A table with a row for each of the first `count` of these APs: own load, arrivals and any more."""
        columns = len(readings) // count
        for row in range(count):
            ap = aps[row]
            self.working[ap] = self.own[ap] = readings[row * columns]
            self._arrivals[ap] = readings[row * columns + 1]
        if len(self._shares):
            for ap in range(self.size):
                lost = 0.0
                for entry in range(self._starts[ap], self._starts[ap + 1]):
                    other = self._contenders[entry]
                    lost += self._shares[entry] * max(self.own[other] - self._background[other], 0.0)
                self.working[ap] = self.own[ap] + lost

    def measure(self) -> None:
        for island in range(self.islands):
            self.peak[island] = 0.0
        for ap in range(self.size):
            if self.working[ap] > self.captive[ap] and self.working[ap] > self.peak[self.island[ap]]:
                self.peak[self.island[ap]] = self.working[ap]

    def keep(self, islands: Bytes) -> None:
        """Make the working association the kept one on these islands. Call `measure` first."""
        for ap in range(self.size):
            if islands[self.island[ap]]:
                self.kept[ap], self._kept_own[ap] = self.working[ap], self.own[ap]
                self._kept_arrivals[ap], self._kept_from[ap] = self._arrivals[ap], self._working_from[ap]
        for island in range(self.islands):
            if islands[island]:
                self.kept_peak[island] = self.peak[island]

    def restore(self, islands: Bytes) -> None:
        """Go on from the kept association on these islands."""
        for ap in range(self.size):
            if islands[self.island[ap]]:
                self.working[ap], self.own[ap] = self.kept[ap], self._kept_own[ap]
                self._arrivals[ap], self._working_from[ap] = self._kept_arrivals[ap], self._kept_from[ap]
