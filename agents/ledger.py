"""An AP's side of one epoch: its clients, and its part in each step."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.exchange import WIDEST, Shared, resplit
from common.model.network import Ints
from common.model.steps import Outcome, Reading, Rule, Share, Source, Standing, Terms

_LARGEST = 1e60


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
        self, position: int, entries: Sequence[Entry], last_price: float, background: float = 0.0
    ) -> None:
        self._position = position
        self._background = background
        self._last_price = last_price
        self._rank = np.array([entry.rank & 0xFFFFFFFF for entry in entries], dtype=np.int64)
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
            last_price=self._last_price,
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
        common = self._shared_with(group)
        lists = (self._utilization[common], self._working[common], self._held[common])
        return Share(self._load(self._working), *(tuple(values.tolist()) for values in lists))

    def resolve(self, rule: Rule, group: Sequence[Terms], shares: Sequence[Share]) -> tuple[Outcome, ...]:
        """Every member's outcome, given the shares of those before this last one. Nothing of them is kept."""
        common, (share,) = self._shared_with(group), shares
        if not len(share.utilizations) == len(share.working) == len(share.held) == len(common):
            raise ValueError("the offer does not fit the shared clients")
        loads = (share.load, self._load(self._working))
        terms = np.array(
            [(t.price, t.penalty, t.target, load) for t, load in zip(group, loads, strict=True)]
        ).T
        if rule.width > WIDEST or rule.salt >> 32 or terms.max() > _LARGEST:
            raise ValueError("the terms of the exchange make no sense")
        on_them, on_us = np.array(share.working, dtype=np.bool_), self._working[common]
        if (on_them & on_us).any():
            raise ValueError("the offer contradicts this AP's books")
        at_stake = np.flatnonzero(on_them | on_us)
        entries, on_us = common[at_stake], on_us[at_stake]
        ours, theirs = self._utilization[entries], np.array(share.utilizations, dtype=np.float64)[at_stake]
        homeward = np.array(share.held, dtype=np.float64)[at_stake] - self._held[entries]
        shared = Shared(
            end=on_us.astype(np.int64),
            rank=self._rank[entries],
            here=np.where(on_us, ours, theirs),
            there=np.where(on_us, theirs, ours),
            handovers=np.where(on_us, -homeward, homeward),
        )
        moved, promises = resplit(*rule, terms, shared)
        changed = tuple(at_stake[moved].tolist())
        return tuple(Outcome(changed, promise) for promise in promises.tolist())

    def settle(self, group: Sequence[Terms], outcome: Outcome) -> Reading:
        common, changed = self._shared_with(group), list(outcome.changed)
        if len(set(changed)) != len(changed) or max(changed, default=-1) >= len(common):
            raise ValueError("the answer moves a client twice, or one that is not shared")
        self._working[common[changed]] ^= True
        return self.reading(outcome.promise)

    def reading(self, promise: float = 0.0) -> Reading:
        return Reading(self._load(self._working), int(np.count_nonzero(self._working > self._held)), promise)

    def plan(self) -> Sequence[int]:
        """At the commit: the entries that this AP should hold."""
        return [int(index) for index in np.flatnonzero(self._working)]

    def _load(self, entries: NDArray[np.bool_]) -> float:
        # One after another, as np.bincount adds, so that `daa solve` gets the same bits.
        values = self._utilization[entries]
        return (float(values.cumsum()[-1]) if len(values) else 0.0) + self._background

    def _shared_with(self, group: Sequence[Terms]) -> Ints:
        (other,) = (terms.position for terms in group if terms.position != self._position)
        return self._common.get(other, self._rank[:0])
