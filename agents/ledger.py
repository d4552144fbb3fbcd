"""An AP's side of one epoch: its clients, and its part in each step."""

from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.exchange import Exchange
from common.compiled import fastest
from common.model.network import Ints
from common.model.steps import LARGEST_GROUP, Memory, Outcome, Reading, Rule, Share, Source, Standing, Terms

_LARGEST = 1e60
_SEATS_IN = [
    tuple(seat for seat in range(LARGEST_GROUP) if bits >> seat & 1) for bits in range(1 << LARGEST_GROUP)
]


class Entry(NamedTuple):
    """A client in this AP's range."""

    rank: int
    utilization: float
    """On this AP."""
    reach: tuple[int, ...]
    """The positions of all the APs that it may use, ascending, this one included."""
    held: bool
    """It is on this AP now."""
    strongest: bool
    """This is its strongest link."""


class Ledger:
    """Entries are in an order common to all APs, so two APs can refer to a shared client by number.

    An exchange takes three calls. Each AP of the group gives its `share`, the last one `resolve`s them
    all, and each `settle`s its outcome. Anything that makes no sense raises ValueError.
    """

    def __init__(
        self, position: int, entries: Sequence[Entry], last: Memory, background: float = 0.0
    ) -> None:
        self._position = position
        self._background = background
        self._last = last
        self._utilization = np.array([entry.utilization for entry in entries], dtype=np.float64)
        self._captive = np.array([len(entry.reach) == 1 for entry in entries], dtype=np.bool_)
        self._held = np.array([entry.held for entry in entries], dtype=np.bool_)
        self._strongest = np.array([entry.strongest for entry in entries], dtype=np.bool_)
        common: dict[int, list[int]] = {}
        for index, entry in enumerate(entries):
            for other in entry.reach:
                if other != position:
                    common.setdefault(other, []).append(index)
        self._common = {other: np.array(indexes, dtype=np.int64) for other, indexes in common.items()}
        self._working = self._strongest.copy()
        self._kept = self._held.copy()

    def standing(self) -> Standing:
        return Standing(
            clients=int(self._strongest.sum()),
            held_clients=int(self._held.sum()),
            arrivals=int(np.count_nonzero(self._strongest > self._held)),
            captive=self._load(self._captive),
            held=self._load(self._held),
            strongest=self._load(self._strongest),
            links=len(self._held),
            last_price=self._last.price,
            last_load=self._last.load,
            last_links=self._last.links,
            later=tuple(other for other in sorted(self._common) if other > self._position),
        )

    def draw(self, working_from: Source, kept_from: Source) -> None:
        """Start a step from these sets."""
        sets = (self._working, self._kept, self._held)
        self._working, self._kept = sets[working_from].copy(), sets[kept_from].copy()

    def tally(self, voters: Iterable[int]) -> Reading:
        """Make these entries the working set."""
        self._working[:] = False
        self._working[list(voters)] = True
        return self.reading()

    def share(self, group: Sequence[Terms]) -> Share:
        reaches = self._reaches(group)
        common = reaches.nonzero()[0]
        lists = (reaches, self._utilization, self._working, self._held)
        return Share(self._load(self._working), *[tuple(values[common].tolist()) for values in lists])

    def resolve(self, rule: Rule, group: Sequence[Terms], shares: Sequence[Share]) -> tuple[Outcome, ...]:
        """Every member's outcome, given the shares of those before this last one. Nothing of them is kept."""
        exchange, seats = fastest(Exchange)(), range(len(group))
        shares = (*shares, self.share(group))
        if len(group) > LARGEST_GROUP or not exchange.follow(*rule):
            raise ValueError("the rule of the exchange is beyond the limits")
        for seat, terms, share in zip(seats, group, shares, strict=True):
            numbers = (terms.price, terms.penalty, terms.target, share.load)
            if max(numbers) > _LARGEST:
                raise ValueError("the terms of the exchange make no sense")
            exchange.seat(seat, *map(float, numbers))
        exchange.open(len(group))
        for seat, place, _, to, other in _moves(group, shares):
            here, there = shares[seat], shares[to]
            utilizations = here.utilizations[place], there.utilizations[other]
            names = place * LARGEST_GROUP + seat, other * LARGEST_GROUP + to
            exchange.offer(seat, to, *utilizations, here.held[place] - there.held[other], *names)
        changed: list[list[int]] = [[] for _ in group]
        for move in range(exchange.settle()):
            for name in (exchange.origin(move), exchange.arrival(move)):
                changed[name % LARGEST_GROUP].append(name // LARGEST_GROUP)
        return tuple(
            Outcome(tuple(changed[seat]), tuple([exchange.promise(seat, to) for to in seats]))
            for seat in seats
        )

    def settle(self, group: Sequence[Terms], outcome: Outcome) -> Reading:
        if changed := list(outcome.changed):
            common = self._reaches(group).nonzero()[0]
            if len(set(changed)) != len(changed) or max(changed) >= len(common):
                raise ValueError("the answer moves a client twice, or one that is not shared")
            self._working[common[changed]] ^= True
        return self.reading(outcome.promises)

    def reading(self, promises: tuple[float, ...] = ()) -> Reading:
        return Reading(self._load(self._working), int(np.count_nonzero(self._working > self._held)), promises)

    def plan(self) -> Sequence[int]:
        """At the commit: the entries that this AP should hold."""
        return [int(index) for index in np.flatnonzero(self._working)]

    def _load(self, entries: NDArray[np.bool_]) -> float:
        # One after another, as np.bincount adds, so that `daa solve` gets the same bits.
        values = self._utilization[entries]
        return (float(values.cumsum()[-1]) if len(values) else 0.0) + self._background

    def _reaches(self, group: Sequence[Terms]) -> Ints:
        """For each entry, a bit for each other member that it can use."""
        reaches = np.zeros(len(self._held), dtype=np.int64)
        for seat, terms in enumerate(group):
            if terms.position in self._common:
                reaches[self._common[terms.position]] += 1 << seat
        return reaches


def _moves(group: Sequence[Terms], shares: Sequence[Share]) -> list[tuple[int, int, int, int, int]]:
    """Each move: its seat and place in that share, then the position, seat and place that it leads to.

    The clients that two members share are in the same order in both of their shares.
    """
    if any(len(set(map(len, share[1:]))) > 1 for share in shares):
        raise ValueError("the lists of a share differ in length")
    moves = []
    # For each seat and each other, the places of the clients that they share.
    common: list[list[list[int]]] = [[[] for _ in range(LARGEST_GROUP)] for _ in shares]
    for places, share in zip(common, shares, strict=True):
        for place, reach in enumerate(share.reaches):
            for other in _SEATS_IN[reach % len(_SEATS_IN)]:
                places[other].append(place)
    for (one, first), (two, second) in combinations(enumerate(shares), 2):
        ours, theirs = common[one][two], common[two][one]
        if len(ours) != len(theirs):
            raise ValueError("the offer does not fit the shared clients")
        for here, there in zip(ours, theirs, strict=True):
            if first.working[here]:
                if second.working[there]:
                    raise ValueError("the offer has a client on two APs")
                moves.append((one, here, group[two].position, two, there))
            elif second.working[there]:
                moves.append((two, there, group[one].position, one, here))
    return sorted(moves)
