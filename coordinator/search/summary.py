"""What the leader knows of the network: a few numbers for each AP, and who shares clients with whom."""

from collections.abc import Sequence
from itertools import chain
from typing import cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from common.errors import BadReportError
from common.model.network import Floats, Ints
from common.model.steps import ApSummary

LARGEST = 1e12
"""No honest count or load comes near this, and no arithmetic on it overflows."""

Mask = NDArray[np.bool_]


def highest(values: Floats) -> float:
    """On a few numbers this is several times quicker than their `max`."""
    return float(values[values.argmax()])


def checked_table(rows: ArrayLike, shape: tuple[int, ...], what: str) -> Floats:
    """Numbers that APs have reported, as an array. Raises BadReportError unless they are fit for use."""
    try:
        table = np.ascontiguousarray(rows, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise BadReportError(f"{what} are not a table of numbers") from error
    if table.shape != shape:
        raise BadReportError(f"{what} have the shape {table.shape}, and not {shape}")
    numbers = table.ravel()
    if len(numbers) and not (numbers[numbers.argmin()] >= 0 and highest(numbers) <= LARGEST):
        raise BadReportError(f"{what} have a number that is out of range")
    return table


class NetworkSummary:
    """The APs' standings as arrays. An island is a set of APs joined by shared clients."""

    def __init__(self, rows: Sequence[ApSummary]) -> None:
        self.size = len(rows)
        if not rows:
            raise BadReportError("a census needs an AP")
        head = checked_table([row[:-1] for row in rows], (self.size, 10), "the APs' summaries")
        columns: list[Floats] = list(head.T.copy())
        self.clients, held_clients, self.arrivals = columns[:3]
        self.captive, self.held, self.strongest, self.links = columns[3:7]
        self.last_price, self.last_load, self.last_links = columns[7:]

        self.first: Ints = np.repeat(np.arange(self.size), [len(row.later) for row in rows])
        later = list(chain.from_iterable(row.later for row in rows))
        self.second: Ints = checked_table(later, self.first.shape, "the APs' neighbours").astype(np.int64)
        if not ((self.second > self.first) & (self.second < self.size)).all():
            raise BadReportError("a census names a neighbour that is not a later member")

        self.island = _islands(self.size, self.first, self.second)
        self.islands = int(self.island.max()) + 1
        self._by_island = np.argsort(self.island, kind="stable")
        self._island_starts = np.searchsorted(self.island[self._by_island], np.arange(self.islands))
        self.aps = self.sum(np.ones(self.size))
        """For each island, how many APs it has."""
        self.all_held = self.sum(held_clients) == self.sum(self.clients)
        """For each island, whether every client is on one of its APs now."""

    def sum(self, values: Floats) -> Floats:
        """The sum over each island."""
        return cast(Floats, np.bincount(self.island, values, self.islands))

    def max(self, values: Floats) -> Floats:
        """The maximum over each island."""
        return np.maximum.reduceat(values[self._by_island], self._island_starts)

    def count(self, aps: Mask) -> Ints:
        """How many of these APs each island has."""
        return np.bincount(self.island[aps], minlength=self.islands)

    def peak(self, loads: Floats) -> Floats:
        """Each island's highest movable load, which is what `balanced` lowers."""
        return self.max(self.movable(loads))

    def movable(self, loads: Floats) -> Floats:
        """The loads, but zero for an AP that carries only its captive clients and so can shed nothing."""
        return np.where(loads > self.captive, loads, 0.0)

    def nearby_max(self, values: Floats) -> Floats:
        """For each AP, the maximum over itself and its neighbours."""
        result = values.copy()
        np.maximum.at(result, self.first, values[self.second])
        np.maximum.at(result, self.second, values[self.first])
        return result


def _islands(size: int, first: Ints, second: Ints) -> Ints:
    """Connected components, numbered from 0, by hooking roots together and halving paths."""
    root = np.arange(size)
    while (root[first] != root[second]).any():
        np.minimum.at(root, np.maximum(root[first], root[second]), np.minimum(root[first], root[second]))
        while (root[root] != root).any():
            root = root[root]
    return np.unique(root, return_inverse=True)[1]
