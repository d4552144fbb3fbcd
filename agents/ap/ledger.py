"""An AP's side of one epoch: its clients, and its part in each step."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.ap.shares import HELD, KEPT, WORKING, Shares
from common.compiled import fastest, view
from common.errors import BadOrderError
from common.model.steps import (
    LARGEST_GROUP,
    ApSummary,
    LoadReport,
    Memory,
    Outcome,
    Rule,
    Share,
    Source,
    Terms,
)
from coordinator.search.group_split import WIDEST, GroupSplit

_LARGEST = 1e60
_MOST_TRIALS = 100_000
_MOST_LOADS = 10_000
_DOUBLE = np.dtype("<f8")
_MEMBER_BITS = 1 << np.arange(LARGEST_GROUP, dtype=np.uint8)


class Entry(NamedTuple):
    """A client in this AP's range."""

    rank: int
    utilization: float
    """On this AP."""
    reach: tuple[int, ...]
    """All the APs that it may use, ascending, this one included."""
    held: bool
    """It is on this AP now."""
    strongest: bool
    """This is its strongest link."""


class Ledger:
    """Entries are in an order common to all APs, so two APs can refer to a shared client by number.

    An exchange takes three calls. Each AP of the group gives its `share`, the last one `resolve`s them
    all, and each `settle`s its outcome. Anything that makes no sense raises BadOrderError.
    """

    def __init__(
        self,
        ap: int,
        entries: Sequence[Entry],
        last: Memory,
        background: float,
        contention: Mapping[int, float],
        bystanders: float = 0.0,
    ) -> None:
        """`bystanders` is the airtime of clients without entries. Unlike background, others lose it too."""
        self._ap = ap
        self._background, self._fixed = background, background + bystanders
        self._contention = dict(sorted(contention.items()))
        self._last = last
        self._utilization = np.array([entry.utilization for entry in entries], dtype=_DOUBLE)
        self._captive = np.array([len(entry.reach) == 1 for entry in entries], dtype=np.bool_)
        self._sets = np.array(
            [WORKING * entry.strongest + (KEPT | HELD) * entry.held for entry in entries], dtype=np.uint8
        )
        self._neighbours = sorted({other for entry in entries for other in entry.reach} - {ap})
        self._rows = {other: row for row, other in enumerate(self._neighbours)}
        self._common = np.zeros((len(self._rows) + 1, len(entries)), dtype=np.uint8)
        """For each neighbour, the entries that can use it. The last row is for every other AP."""
        for index, entry in enumerate(entries):
            self._common[[self._rows[other] for other in entry.reach if other != ap], index] = 1
        self._count()

    def summary(self) -> ApSummary:
        """Call before the first step."""
        held = self._among(HELD)
        return ApSummary(
            clients=int(np.count_nonzero(self._sets & WORKING)),
            held_clients=int(np.count_nonzero(held)),
            arrivals=self._arrivals,
            captive=self._load(self._captive),
            held=self._load(held),
            strongest=self._working_load,
            links=len(held),
            last_price=self._last.price,
            last_load=self._last.load,
            last_links=self._last.links,
            later=tuple(other for other in self._neighbours if other > self._ap),
            background=self._background,
            contenders=tuple(self._contention),
            shares=tuple(self._contention.values()),
        )

    def draw(self, working_from: Source, kept_from: Source) -> None:
        """Start a step from these sets."""
        if (working_from, kept_from) != (Source.WORKING, Source.KEPT):
            working, kept = self._sets >> int(working_from) & 1, self._sets >> int(kept_from) & 1
            self._sets[:] = working * WORKING | kept * KEPT | self._sets & HELD
            self._count()

    def save(self) -> bytes:
        return self._sets.tobytes()

    def restore(self, saved: bytes) -> None:
        self._sets[:] = np.frombuffer(saved, np.uint8)
        self._count()

    def tally(self, voters: Iterable[int]) -> LoadReport:
        """Make these entries the working set."""
        self._sets &= KEPT | HELD
        self._sets[list(voters)] |= WORKING
        self._count()
        return self.report()

    def share(self, group: Sequence[Terms]) -> Share:
        reaches = self._reaches(group)
        common = reaches.nonzero()[0]
        lists = (reaches, self._sets, self._utilization)
        return Share(*[values[common].tobytes() for values in lists])

    def resolve(self, rule: Rule, group: Sequence[Terms], shares: Sequence[Share]) -> tuple[Outcome, ...]:
        """Decide for the whole group, as its last member, given the shares of the others."""
        if not (0 <= rule.salt < 2**32 and 0 < rule.width <= WIDEST and 0 <= rule.trials <= _MOST_TRIALS):
            raise BadOrderError("the rule of the exchange is beyond the limits")
        shares, members = (*shares, self.share(group)), range(len(group))
        if len(shares) != len(group) or group[-1].ap != self._ap:
            raise BadOrderError("the shares are not those of the members before this one")
        split = _opened(rule, group)
        starts = array("q", accumulate([len(share.reaches) for share in shares], initial=0))
        by_ap = array("q", sorted(members, key=group.__getitem__))
        if not _unpack(shares, starts).offer(split, memoryview(by_ap)):
            raise BadOrderError("the shares of the exchange do not fit together")
        changed: list[list[int]] = [[] for _ in group]
        for move in range(split.settle()):
            for place in (split.origin(move), split.arrival(move)):
                member = bisect_right(starts, place) - 1
                changed[member].append(place - starts[member])
        return tuple(
            Outcome(tuple(changed[member]), tuple([split.promise(member, to) for to in members]))
            for member in members
        )

    def settle(self, group: Sequence[Terms], outcome: Outcome) -> LoadReport:
        if changed := list(outcome.changed):
            common = self._reaches(group).nonzero()[0]
            if len(set(changed)) != len(changed) or max(changed) >= len(common):
                raise BadOrderError("the answer moves a client twice, or one that is not shared")
            self._sets[common[changed]] ^= WORKING
            self._count()
        return self.report(outcome.promises)

    def report(self, promises: tuple[float, ...] = ()) -> LoadReport:
        return LoadReport(self._working_load, self._arrivals, promises)

    def plan(self) -> Sequence[int]:
        """At the commit: the entries that this AP should hold."""
        return [int(index) for index in np.flatnonzero(self._sets & WORKING)]

    def _among(self, bit: int) -> NDArray[np.bool_]:
        return (self._sets & bit).astype(np.bool_)

    def _count(self) -> None:
        working = self._among(WORKING)
        self._working_load = self._load(working)
        self._arrivals = int(np.count_nonzero(self._sets[working] < HELD))

    def _load(self, entries: NDArray[np.bool_]) -> float:
        # One after another, as `daa solve` adds, so that both get the same bits.
        values = self._utilization[entries]
        return (float(values.cumsum()[-1]) if len(values) else 0.0) + self._fixed

    def _reaches(self, group: Sequence[Terms]) -> NDArray[np.uint8]:
        """For each entry, a bit for each other member that it can use."""
        aps = [terms.ap for terms in group]
        if self._ap not in aps or not len(set(aps)) == len(group) <= LARGEST_GROUP:
            raise BadOrderError("the group makes no sense")
        rows = [self._rows.get(ap, -1) for ap in aps]
        return _MEMBER_BITS[: len(rows)] @ self._common.take(rows, axis=0)


def _opened(rule: Rule, group: Sequence[Terms]) -> GroupSplit:
    """Ready for the offers. Loads are numbered as they first appear, as in `daa solve`."""
    loads = {load.key: load[2:] for terms in group for load in terms.loads}
    if len(loads) > _MOST_LOADS:
        raise BadOrderError("the terms of the exchange have too many loads")
    if not all(0 <= number <= _LARGEST for numbers in loads.values() for number in numbers):
        raise BadOrderError("the terms of the exchange are out of range")
    split = fastest(GroupSplit)(len(loads))
    split.start(len(group), *rule)
    rows = {key: split.add_load(*map(float, numbers)) for key, numbers in loads.items()}
    for member, terms in enumerate(group):
        shares = {load.key: load.share for load in terms.loads if 0 < load.share <= 1}
        if not 0 < len(shares) == len(terms.loads):
            raise BadOrderError("the terms of the exchange do not give each load one share")
        for key, share in shares.items():
            split.add_share(member, rows[key], float(share))
    split.open()
    return split


def _unpack(shares: Sequence[Share], starts: "array[int]") -> Shares:
    # The compiled loops check no index.
    if any(not len(s.reaches) == len(s.sets) == len(s.utilizations) / _DOUBLE.itemsize for s in shares):
        raise BadOrderError("the lists of a share differ in length")
    reaches, sets, doubles = map(bytearray().join, zip(*shares, strict=True))
    utilizations = np.frombuffer(doubles, _DOUBLE).astype(np.float64, copy=False)
    return fastest(Shares)(memoryview(starts), memoryview(reaches), memoryview(sets), view(utilizations))
