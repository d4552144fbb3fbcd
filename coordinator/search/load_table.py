"""What the leader knows of the APs' working and kept sets. This file is compiled: see common/compiled.py."""

from common.compiled import Bytes, Reals, Wholes, reals

TINY = 1e-150
"""Added to a divisor that may be zero."""


class LoadTable:
    """It changes the arrays that it is given. A peak is an island's highest movable load."""

    size: int
    islands: int
    island: Wholes
    captive: Reals
    working: Reals
    kept: Reals
    peak: Reals
    """Of the working sets, when they were last measured."""
    kept_peak: Reals
    _arrivals: Reals
    _kept_arrivals: Reals
    _working_from: Wholes
    _kept_from: Wholes

    def __init__(
        self,
        island: Wholes,
        captive: Reals,
        working: tuple[Reals, Reals, Wholes],
        kept: tuple[Reals, Reals, Wholes],
        kept_peak: Reals,
    ) -> None:
        """Each kind of set has its loads, its arrivals, and the `Source` that the next step is to draw on."""
        self.size, self.islands = len(island), len(kept_peak)
        self.island, self.captive = island, captive
        self.working, self._arrivals, self._working_from = working
        self.kept, self._kept_arrivals, self._kept_from = kept
        self.peak, self.kept_peak = reals(self.islands), kept_peak

    def take(self, readings: Reals) -> None:
        """Every AP's load and arrivals."""
        for ap in range(self.size):
            self.working[ap], self._arrivals[ap] = readings[2 * ap], readings[2 * ap + 1]

    def measure(self) -> None:
        for island in range(self.islands):
            self.peak[island] = 0.0
        for ap in range(self.size):
            if self.working[ap] > self.captive[ap]:
                self.peak[self.island[ap]] = max(self.peak[self.island[ap]], self.working[ap])

    def keep(self, islands: Bytes) -> None:
        """Make the working sets of these islands the kept ones. Call `measure` first."""
        for ap in range(self.size):
            if islands[self.island[ap]]:
                self.kept[ap], self._kept_arrivals[ap] = self.working[ap], self._arrivals[ap]
                self._kept_from[ap] = self._working_from[ap]
        for island in range(self.islands):
            if islands[island]:
                self.kept_peak[island] = self.peak[island]

    def restore(self, islands: Bytes) -> None:
        """Go on from the kept sets on these islands."""
        for ap in range(self.size):
            if islands[self.island[ap]]:
                self.working[ap], self._arrivals[ap] = self.kept[ap], self._kept_arrivals[ap]
                self._working_from[ap] = self._kept_from[ap]
