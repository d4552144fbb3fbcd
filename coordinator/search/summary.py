"""What the leader knows of the network: a few numbers for each AP, and who shares clients or airtime."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from common.errors import BadReportError
from common.model.network import Floats, Ints
from common.model.sharing import Sharing
from common.model.steps import ApSummary
from coordinator.search import tuning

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


class SparseRows(NamedTuple):
    """A matrix over the APs, without its diagonal. Row i runs from `starts[i]` up to `starts[i + 1]`."""

    starts: Ints
    aps: Ints
    shares: Floats


class NetworkSummary:
    """The APs' summaries as arrays. An island is a set of APs joined by shared clients or by contention.

    An AP's *own* load is what it reports: its airtime and its background. Its load also has what it loses.
    """

    def __init__(self, rows: Sequence[ApSummary]) -> None:
        size = self.size = len(rows)
        if not rows:
            raise BadReportError("a census needs an AP")
        numbers = [(*row[:10], row.background) for row in rows]
        columns: list[Floats] = list(checked_table(numbers, (size, 11), "the APs' summaries").T.copy())
        self.clients, held_clients, self.arrivals = columns[:3]
        self.own_captive, self.own_held, self.own_strongest, self.links = columns[3:7]
        self.last_price, self.last_load, self.last_links, self.background = columns[7:]

        self.first, self.second = _pairs([row.later for row in rows], "neighbours")
        """The pairs of APs that share a client."""
        if (self.second <= self.first).any():
            raise BadReportError("a census names a neighbour that is not a later member")
        self.sharing = loser, cause, share = _sharing(rows)
        by_cause, everyone = np.argsort(cause, kind="stable"), np.arange(size + 1)
        self.loses_to = SparseRows(loser.searchsorted(everyone), cause, share)
        self.disturbs = SparseRows(cause[by_cause].searchsorted(everyone), loser[by_cause], share[by_cause])
        self.captive, self.held = self.loads(self.own_captive), self.loads(self.own_held)
        self.strongest = self.loads(self.own_strongest)

        self.island = _islands(
            size, np.concatenate((self.first, loser)), np.concatenate((self.second, cause))
        )
        self.islands = int(self.island.max()) + 1
        self.by_island = np.argsort(self.island, kind="stable")
        self.island_starts = self.island[self.by_island].searchsorted(everyone[: self.islands + 1])
        self.aps = self.sum(np.ones(size))
        """For each island, how many APs it has."""
        self.span = np.minimum(self.aps, tuning.WIDEST_SPAN)
        self.all_held = self.sum(held_clients) == self.sum(self.clients)
        """For each island, whether every client is on one of its APs now."""

    def loads(self, own: Floats) -> Floats:
        """Each AP's load, given every AP's own. `LoadTable` gets the same bits."""
        if not len(self.sharing.share):
            return own
        return own + self.sharing.lost(np.maximum(own - self.background, 0.0))

    def airtime_prices(self, prices: Floats) -> Floats:
        """What the APs publish, given the prices of their loads."""
        return self.sharing.costs(prices) if len(self.sharing.share) else prices

    def sum(self, values: Floats) -> Floats:
        """The sum over each island."""
        return cast(Floats, np.bincount(self.island, values, self.islands))

    def max(self, values: Floats) -> Floats:
        """The maximum over each island."""
        return np.maximum.reduceat(values[self.by_island], self.island_starts[:-1])

    def count(self, aps: Mask) -> Ints:
        """How many of these APs each island has."""
        return np.bincount(self.island[aps], minlength=self.islands)

    def peak(self, loads: Floats) -> Floats:
        """Each island's highest movable load, which is what `balanced` lowers."""
        return self.max(self.movable(loads))

    def movable(self, loads: Floats) -> Floats:
        """The loads, but zero for one that is all from captive clients and so cannot be lowered."""
        return np.where(loads > self.captive, loads, 0.0)

    def nearby_max(self, values: Floats) -> Floats:
        """For each AP, the maximum over itself, its neighbours and the APs that it loses airtime to."""
        result = values.copy()
        for aps, others in ((self.first, self.second), (self.second, self.first), self.sharing[:2]):
            np.maximum.at(result, aps, values[others])
        return result


def _pairs(lists: Sequence[Sequence[int]], what: str) -> tuple[Ints, Ints]:
    """Each AP with each of the others that it lists."""
    aps = np.repeat(np.arange(len(lists)), list(map(len, lists)))
    others = checked_table(list(chain.from_iterable(lists)), aps.shape, f"the APs' {what}").astype(np.int64)
    keys = aps * len(lists) + others
    if len(aps) and ((others >= len(lists)) | (others == aps)).any() | (keys[1:] <= keys[:-1]).any():
        raise BadReportError(f"an AP's {what} are not other members, in order")
    return aps, others


def _sharing(rows: Sequence[ApSummary]) -> Sharing:
    loser, cause = _pairs([row.contenders for row in rows], "contenders")
    shares = checked_table(list(chain.from_iterable(row.shares for row in rows)), loser.shape, "the shares")
    if any(len(row.contenders) != len(row.shares) for row in rows) or (shares > 1).any():
        raise BadReportError("an AP has not one share of at most 1 for each of its contenders")
    some = shares > 0
    return Sharing(loser[some], cause[some], shares[some])


def _islands(size: int, first: Ints, second: Ints) -> Ints:
    """Connected components, numbered from 0, by hooking roots together and halving paths."""
    root = np.arange(size)
    while (root[first] != root[second]).any():
        np.minimum.at(root, np.maximum(root[first], root[second]), np.minimum(root[first], root[second]))
        while (root[root] != root).any():
            root = root[root]
    numbers: Ints = np.cumsum(root == np.arange(size)) - 1
    return numbers[root]
