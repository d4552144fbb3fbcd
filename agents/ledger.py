"""An AP's side of one epoch: its clients, and its part in each step."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from agents.exchange import WIDEST, Shared, resplit
from common.model.network import Floats, Ints
from common.model.steps import Goal, Kind, Row, Source

_SHAPES = {Kind.VOTE: (1, 3), Kind.EXCHANGE: (3, 6), Kind.COMMIT: (0, 3)}
"""For each kind of step, how many numbers are shared and how many are in an AP's row."""
_LARGEST = 1e60
_TERMS = 4
"""An offer opens with this many numbers: price, penalty, target and load."""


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

    A row that makes no sense raises ValueError and changes nothing.
    """

    def __init__(self, position: int, size: int, entries: Sequence[Entry], last_price: float) -> None:
        self._position = position
        self._size = size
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
        self._shared: Row = ()
        self._terms: Row = ()
        self._promise = 0.0
        self.partner: int | None = None
        """The AP to exchange with in this step."""

    def census(self) -> Row:
        return (
            float(self._strongest.sum()),
            float(self._held.sum()),
            _total(self._utilization[self._captive]),
            _total(self._utilization[self._held]),
            _total(self._utilization[self._strongest]),
            float(self._last_price),
            *(float(other) for other in sorted(self._common) if other > self._position),
        )

    def begin(self, kind: Kind, shared: Sequence[float], row: Sequence[float]) -> None:
        """Start a step."""
        if _SHAPES.get(kind) != (len(shared), len(row)):
            raise ValueError("the row does not fit the step")
        if not all(-1 <= number <= _LARGEST for number in (*shared, *row)):
            raise ValueError("a number in the row is out of range")
        working_from, kept_from = (_whole(number, 0, len(Source) - 1) for number in row[1:3])
        partner = -1
        if kind == Kind.EXCHANGE:
            partner = _whole(row[3], -1, self._size - 1)
            for number, most in zip(shared, (len(Goal) - 1, 2**32 - 1, WIDEST), strict=True):
                _whole(number, 0, most)
            if partner == self._position or min(row[0], row[4], row[5]) < 0:
                raise ValueError("the terms of the exchange make no sense")
            self._shared, self._terms = tuple(shared), (float(row[0]), float(row[4]), float(row[5]))
        self.partner = None if partner < 0 else partner
        self._promise = 0.0
        sets = (self._working, self._kept, self._held)
        self._working, self._kept = sets[working_from].copy(), sets[kept_from].copy()

    def tally(self, voters: Iterable[int]) -> Row:
        """The reading of a price round, given the entries that have voted for this AP so far."""
        indexes = list(voters)
        if indexes and not 0 <= min(indexes) <= max(indexes) < len(self._working):
            raise ValueError("a voter is not an entry")
        self._working[:] = False
        self._working[indexes] = True
        return (self._load(),)

    @property
    def opens(self) -> bool:
        """Whether this AP makes the offer in this step's exchange."""
        return self.partner is not None and self._position < self.partner

    def offer(self) -> Row:
        """This AP's terms, then its utilization for each shared client, then each one's state here."""
        common = self._with_partner(opener=True)
        states = self._working[common] + 2.0 * self._held[common]
        return (*self._terms, self._load(), *self._utilization[common].tolist(), *states.tolist())

    def answer(self, offer: Sequence[float]) -> Row:
        """The opener's promise, then the shared clients that change sides. Nothing of the offer is kept."""
        common = self._with_partner(opener=False)
        numbers = np.array(offer, dtype=np.float64)
        if (
            numbers.shape != (_TERMS + 2 * len(common),)
            or not 0 <= numbers.min() <= numbers.max() <= _LARGEST
        ):
            raise ValueError("the offer does not fit the shared clients")
        theirs, codes = numbers[_TERMS:].reshape(2, -1)
        states = np.minimum(codes, 3).astype(np.int64)
        on_them, on_us = states & 1 == 1, self._working[common]
        if (states != codes).any() or (on_them & on_us).any():
            raise ValueError("the offer contradicts this AP's books")
        at_stake = np.flatnonzero(on_them | on_us)
        entries, on_us, theirs = common[at_stake], on_us[at_stake], theirs[at_stake]
        ours = self._utilization[entries]
        homeward = (states[at_stake] >> 1) - self._held[entries].astype(np.float64)
        shared = Shared(
            end=on_us.astype(np.int64),
            rank=self._rank[entries],
            here=np.where(on_us, ours, theirs),
            there=np.where(on_us, theirs, ours),
            handovers=np.where(on_us, -homeward, homeward),
        )
        terms = np.array([numbers[:_TERMS], (*self._terms, self._load())]).T
        goal, salt, width = map(int, self._shared)
        moved, promise = resplit(Goal(goal), salt, width, terms, shared)
        self._working[entries[moved]] ^= True
        self._promise = float(promise[1])
        return (float(promise[0]), *map(float, at_stake[moved]))

    def settle(self, answer: Sequence[float]) -> None:
        """Apply the partner's answer."""
        common = self._with_partner(opener=True)
        if not answer or not 0 <= answer[0] <= 1:
            raise ValueError("the answer does not open with a promise")
        moved = [_whole(number, 0, len(common) - 1) for number in answer[1:]]
        if len(set(moved)) != len(moved):
            raise ValueError("the answer moves a client twice")
        self._working[common[moved]] ^= True
        self._promise = float(answer[0])

    def reading(self) -> Row:
        """After an exchange step: the load, the handovers to this AP, and its promise towards its partner."""
        return (self._load(), float(np.count_nonzero(self._working & ~self._held)), self._promise)

    def plan(self) -> Sequence[int]:
        """At the commit: the entries that this AP should hold."""
        return [int(index) for index in np.flatnonzero(self._working)]

    def _load(self) -> float:
        return _total(self._utilization[self._working])

    def _with_partner(self, *, opener: bool) -> Ints:
        if self.partner is None or self.opens != opener:
            raise ValueError("this AP has another part in this step")
        return self._common.get(self.partner, self._rank[:0])


def _total(values: Floats) -> float:
    # One after another, as np.bincount adds, so that `daa solve` gets the same bits.
    return float(values.cumsum()[-1]) if len(values) else 0.0


def _whole(number: float, least: int, most: int) -> int:
    if not least <= number <= most or number != int(number):
        raise ValueError(f"{number!r} is not a whole number from {least} to {most}")
    return int(number)
