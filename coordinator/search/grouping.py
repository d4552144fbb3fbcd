"""Which APs meet in an exchange step. This file is compiled: see common/compiled.py.

An edge leads from an AP to one that it shares a client with. A group grows from one AP, each time by the
free neighbour whose edges to the members so far promise most and have waited longest. No two groups of a
step can change the same load, so each sees exactly what its moves will do.
"""

from math import sqrt

from common.compiled import Bytes, Reals, Wholes, reals, wholes
from common.model.choice import jitter
from coordinator.search.load_table import TINY, LoadTable

# An AP's part in a step.
ABSENT = 0
HELPING = 1
"""It may be drawn into a group."""
SEEKING = 2
"""It starts a group, if it is still free."""
OVERLOADED = 3
"""Its load is above its target. It starts a group, or an AP that it loses airtime to does."""


class Grouping:
    _table: LoadTable
    _turn: int
    # Of the step at hand.
    _settles: bool
    _groups: int
    _filled: int
    _members: Wholes
    _sizes: Wholes
    # For each edge.
    _other: Wholes
    _back: Wholes
    _promise: Reals
    _tried_at: Wholes
    # For each AP.
    _starts: Wholes
    _own_captive: Reals
    _parts: Wholes
    _place: Wholes
    """On its island. Chance is drawn from this and the island's clock, so other islands have no say in it."""
    _changed_at: Wholes
    _last_load: Reals
    _taken_at: Wholes
    _fenced_at: Wholes
    _seat: Wholes
    _score: Reals
    _scored: Wholes
    # For each island.
    _island_starts: Wholes
    _by_island: Wholes
    _largest: Wholes
    _clock: Wholes
    """How many steps it has had a part in."""
    _turns: Wholes
    _active: Bytes
    # The rows and the columns of the contention.
    _cause_starts: Wholes
    _causes: Wholes
    _cause_shares: Reals
    _loser_starts: Wholes
    _losers: Wholes

    def __init__(
        self,
        table: LoadTable,
        aps: tuple[Reals, Wholes, Wholes, Wholes],
        edges: tuple[Wholes, Wholes, Wholes],
        islands: tuple[Wholes, Wholes, Wholes, Wholes, Bytes],
        contention: tuple[Wholes, Wholes, Reals, Wholes, Wholes],
    ) -> None:
        """`aps` has each one's own captive load and its part, and room for the groups' members and sizes.

        `edges` has where each AP's start, and each one's other end and reverse.
        `islands` has where each one's APs start in the list that follows, and its largest group. The last
        two are changed: how often its APs have taken part, and a flag that is cleared once it has no group.
        """
        self._table, self._turn = table, 0
        self._own_captive, self._parts, self._members, self._sizes = aps
        self._starts, self._other, self._back = edges
        self._island_starts, self._by_island, self._largest, self._turns, self._active = islands
        self._cause_starts, self._causes, self._cause_shares, self._loser_starts, self._losers = contention
        self._promise, self._tried_at = reals(len(self._other)), wholes(len(self._other))
        for edge in range(len(self._other)):
            self._promise[edge] = 1.0
        size = table.size
        self._changed_at, self._taken_at, self._fenced_at = wholes(size), wholes(size), wholes(size)
        self._place, self._seat, self._scored = wholes(size), wholes(size), wholes(size)
        self._last_load, self._score = reals(size), reals(size)
        self._clock = wholes(table.islands)
        for index in range(size):
            ap = self._by_island[index]
            self._place[ap] = index - self._island_starts[table.island[ap]]

    def begin(self) -> None:
        """A new goal makes every edge of the active islands worth another try."""
        table = self._table
        for ap in range(table.size):
            self._changed_at[ap], self._last_load[ap] = self._clock[table.island[ap]], table.working[ap]

    def gather(self, settles: bool) -> bool:
        """Fill in the groups, end to end. False if there are none.

        If the goal `settles`, an edge that was tried in vain does not count until one of its ends changes.
        """
        self._turn += 1
        self._settles, self._groups, self._filled = settles, 0, 0
        for island in range(self._table.islands):
            if not self._active[island]:
                continue
            first, before = self._island_starts[island], self._filled
            count = self._island_starts[island + 1] - first
            place: int = int(jitter(self._clock[island], 1) * count)
            for _ in range(count):
                place = place + 1 if place + 1 < count else 0
                ap = self._by_island[first + place]
                if self._parts[ap] == OVERLOADED:
                    self._grow(self._culprit(ap))
                elif self._parts[ap] == SEEKING and self._taken_at[ap] != self._turn:
                    self._grow(ap)
            self._active[island] = self._filled > before
            if self._filled > before:
                self._clock[island] += 1
                self._turns[island] += self._filled - before
        return self._groups > 0

    def groups(self) -> int:
        return self._groups

    def members(self) -> int:
        return self._filled

    def learn(self, readings: Reals) -> None:
        """Take in a step's readings, which are a table with a row for each member."""
        table, members, sizes = self._table, self._members, self._sizes
        columns, first = len(readings) // self._filled, 0
        table.take(members, self._filled, readings)
        for ap in range(table.size):
            if table.working[ap] != self._last_load[ap]:
                self._changed_at[ap], self._last_load[ap] = self._clock[table.island[ap]], table.working[ap]
        for group in range(self._groups):
            end, now = first + sizes[group], self._clock[table.island[members[first]]]
            for index in range(first, end):
                self._seat[members[index]] = index - first + 1
            for index in range(first, end):
                ap = members[index]
                for edge in range(self._starts[ap], self._starts[ap + 1]):
                    seat = self._seat[self._other[edge]]
                    if seat:
                        self._promise[edge], self._tried_at[edge] = readings[index * columns + 1 + seat], now
            for index in range(first, end):
                self._seat[members[index]] = 0
            first = end

    def _culprit(self, loser: int) -> int:
        """A free AP whose movable clients add to this load, more likely one that adds much; or -1."""
        best, most = -1, 0.0
        clock = self._clock[self._table.island[loser]]
        for entry in range(self._cause_starts[loser] - 1, self._cause_starts[loser + 1]):
            ap, share = loser, 1.0
            if entry >= self._cause_starts[loser]:
                ap, share = self._causes[entry], self._cause_shares[entry]
            if self._taken_at[ap] != self._turn:
                added = share * (self._table.own[ap] - self._own_captive[ap])
                added *= 1 - jitter(self._place[ap], clock)
                if added > most:
                    best, most = ap, added
        return best

    def _grow(self, ap: int) -> None:
        """Add a group around this AP, unless it would be alone."""
        if ap < 0:
            return
        members, first = self._members, self._filled
        size, scored, largest = 0, 0, self._largest[self._table.island[ap]]
        while ap >= 0:
            members[first + size], self._taken_at[ap] = ap, self._turn
            size += 1
            if size == largest:
                break
            scored = self._score_neighbours(ap, scored)
            ap = self._best_free(scored)
        for index in range(scored):
            self._score[self._scored[index]] = 0.0
        if size == 1:
            self._taken_at[members[first]] = 0
            return
        self._sizes[self._groups] = size
        self._groups += 1
        self._filled += size
        for index in range(first, first + size):
            ap = members[index]
            self._fence(ap)
            for entry in range(self._loser_starts[ap], self._loser_starts[ap + 1]):
                self._fence(self._losers[entry])

    def _fence(self, loser: int) -> None:
        """Keep every AP that adds to this load out of the groups that follow."""
        if self._fenced_at[loser] != self._turn:
            self._fenced_at[loser] = self._taken_at[loser] = self._turn
            for entry in range(self._cause_starts[loser], self._cause_starts[loser + 1]):
                self._taken_at[self._causes[entry]] = self._turn

    def _score_neighbours(self, ap: int, scored: int) -> int:
        clock = self._clock[self._table.island[ap]]
        for edge in range(self._starts[ap], self._starts[ap + 1]):
            other = self._other[edge]
            if self._parts[other] == ABSENT or self._taken_at[other] == self._turn:
                continue
            if self._settles and max(self._changed_at[ap], self._changed_at[other]) < self._tried_at[edge]:
                continue
            promise = self._promise[edge] + self._promise[self._back[edge]]
            if not self._score[other]:
                self._scored[scored] = other
                scored += 1
            chance = 1 - jitter((self._place[ap] << 16 ^ self._place[other]) & 0xFFFFFFF, clock)
            self._score[other] += promise * sqrt(clock + 1 - self._tried_at[edge]) * chance + TINY
        return scored

    def _best_free(self, scored: int) -> int:
        best, highest = -1, 0.0
        for index in range(scored):
            ap = self._scored[index]
            if self._score[ap] > highest and self._taken_at[ap] != self._turn:
                best, highest = ap, self._score[ap]
        return best
