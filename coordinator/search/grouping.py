"""Which APs meet in an exchange step. This file is compiled: see common/compiled.py.

An edge leads from an AP to one that it shares a client with. A group grows from one AP, each time by the
free neighbour whose edges to the members so far promise most and have waited longest.
"""

from math import sqrt

from common.compiled import Reals, Wholes, reals, wholes
from common.model.choice import jitter

CURIOSITY = 0.005
"""The promise that every edge keeps, so that none is passed over for ever."""
URGENCY = 10.0
"""How much more an AP's promises count while it is pressing."""

# An AP's part in a step.
ABSENT = 0
HELPING = 1
"""It may be drawn into a group."""
SEEKING = 2
"""It starts a group, if it is still free once the pressing ones have theirs."""
PRESSING = 3


class Grouping:
    _size: int
    _starts: Wholes
    _other: Wholes
    _back: Wholes
    _promise: Reals
    _tried_at: Wholes
    _changed_at: Wholes
    _taken_at: Wholes
    _seat: Wholes
    _score: Reals
    _scored: Wholes
    _step: int
    _turn: int

    def __init__(self, starts: Wholes, other: Wholes, back: Wholes) -> None:
        """The edges of AP i are `starts[i]` up to `starts[i + 1]`. `back` is each one's reverse."""
        size = self._size = len(starts) - 1
        self._starts, self._other, self._back = starts, other, back
        self._promise, self._tried_at = reals(len(other)), wholes(len(other))
        for edge in range(len(other)):
            self._promise[edge] = 0.5
        self._changed_at, self._taken_at, self._seat = wholes(size), wholes(size), wholes(size)
        self._score, self._scored = reals(size), wholes(size)
        self._step = self._turn = 0

    def unsettle(self) -> None:
        """A new goal makes every edge worth another try."""
        for ap in range(self._size):
            self._changed_at[ap] = self._step

    def gather(self, parts: Wholes, largest: int, settles: bool, members: Wholes, sizes: Wholes) -> int:
        """Fill in the groups, end to end, and return how many.

        If the goal `settles`, an edge that was tried in vain does not count until one of its ends changes.
        """
        self._turn += 1
        groups, filled = 0, 0
        offset: int = int(jitter(self._turn, 1) * self._size)
        for part in range(PRESSING, HELPING, -1):
            for place in range(self._size):
                ap = (place + offset) % self._size
                if parts[ap] != part or self._taken_at[ap] == self._turn:
                    continue
                size, scored = 0, 0
                while ap >= 0:
                    members[filled + size], self._taken_at[ap] = ap, self._turn
                    size += 1
                    if size == largest:
                        break
                    scored = self._score_neighbours(ap, parts, settles, scored)
                    ap = self._best_free(scored)
                for index in range(scored):
                    self._score[self._scored[index]] = 0.0
                if size > 1:
                    sizes[groups] = size
                    groups += 1
                    filled += size
                else:
                    self._taken_at[members[filled]] = 0
        return groups

    def learn(self, members: Wholes, sizes: Wholes, readings: Reals, loads: Reals, arrivals: Reals) -> None:
        """Take in a step's readings, which are the rows of a table, and update `loads` and `arrivals`."""
        self._step += 1
        columns, first = len(readings) // len(members), 0
        for group in range(len(sizes)):
            end = first + sizes[group]
            for index in range(first, end):
                self._seat[members[index]] = index - first + 1
            for index in range(first, end):
                ap, row = members[index], index * columns
                if readings[row] != loads[ap]:
                    self._changed_at[ap] = self._step
                loads[ap], arrivals[ap] = readings[row], readings[row + 1]
                for edge in range(self._starts[ap], self._starts[ap + 1]):
                    seat = self._seat[self._other[edge]]
                    if seat:
                        self._promise[edge], self._tried_at[edge] = readings[row + 1 + seat], self._step
            for index in range(first, end):
                self._seat[members[index]] = 0
            first = end

    def _score_neighbours(self, ap: int, parts: Wholes, settles: bool, scored: int) -> int:
        urgency = URGENCY if parts[ap] == PRESSING else 1.0
        for edge in range(self._starts[ap], self._starts[ap + 1]):
            other = self._other[edge]
            if parts[other] == ABSENT or self._taken_at[other] == self._turn:
                continue
            if settles and max(self._changed_at[ap], self._changed_at[other]) < self._tried_at[edge]:
                continue
            promise = (self._promise[edge] + CURIOSITY) * urgency
            promise += (self._promise[self._back[edge]] + CURIOSITY) * (
                URGENCY if parts[other] == PRESSING else 1.0
            )
            if not self._score[other]:
                self._scored[scored] = other
                scored += 1
            waited = self._step + 1 - self._tried_at[edge]
            self._score[other] += promise * sqrt(waited) * (jitter(edge, self._turn) + 1e-9)
        return scored

    def _best_free(self, scored: int) -> int:
        best, highest = -1, 0.0
        for index in range(scored):
            ap = self._scored[index]
            if self._score[ap] > highest and self._taken_at[ap] != self._turn:
                best, highest = ap, self._score[ap]
        return best
