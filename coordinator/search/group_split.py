"""How a group of APs re-splits the clients they share. This file is compiled: see common/compiled.py.

A move takes one client from one member, its seat, to another. What a set of moves costs is the sum of
their own costs, plus a strain on each seat that depends on the load it ends with. Each seat puts forward
the few moves that are nearest to indifference. The search then follows the strain: it takes a move out of
the most strained seat, which strains another, and so on, to ever greater depth until its trials are spent.
So it finds swaps, chains and cycles without trying every split.
"""

from common.compiled import Reals, Wholes, reals, wholes
from common.model.choice import jitter
from common.model.steps import Goal

SEATS = 8
"""The protocol's `LARGEST_GROUP`, as a number that the compiler can see."""
WIDEST = 32
"""The most moves that a seat may be asked to put forward."""
MOST_TRIALS = 100_000
DEEPEST = 24
FORBIDDEN = 1e30
NOUGHT = 1e-200
"""Added to a divisor that may be zero."""
SMALLNESS = 0.12
"""Small clients fill gaps, so this share of its priced load counts against a client's move."""


class GroupSplit:
    """For each group: `follow` a rule, `seat` the members, `open`, `offer` every move, and `settle`."""

    _evens: bool
    _counts_handovers: bool
    _salt: int
    _width: int
    _trials: int
    _size: int
    _offers: int
    _unit: float
    _slack: float
    _least_ratio: float
    _hope: float
    _left: int
    _cut_short: bool
    _lowest: float
    _found: int
    _bars: int
    # For each seat.
    _price: Reals
    _penalty: Reals
    _target: Reals
    _opening: Reals
    _load: Reals
    _strain: Reals
    _closed: Wholes
    _count: Wholes
    _willing: Reals
    # For each move that is put forward. A seat's moves start at `WIDEST` times its number.
    _key: Reals
    _cost: Reals
    _here: Reals
    _there: Reals
    _to: Wholes
    _origin: Wholes
    _arrival: Wholes
    _twin: Wholes
    """The first move of the same client."""
    _moved: Wholes
    _barred: Wholes
    _bar_stack: Wholes
    _order: Wholes
    _path: Wholes
    _best_path: Wholes
    _made: Wholes

    def __init__(self) -> None:
        moves = SEATS * WIDEST
        self._price, self._penalty, self._target = reals(SEATS), reals(SEATS), reals(SEATS)
        self._opening, self._load, self._strain = reals(SEATS), reals(SEATS), reals(SEATS)
        self._closed, self._count, self._willing = wholes(SEATS), wholes(SEATS), reals(SEATS * SEATS)
        self._key, self._cost = reals(moves), reals(moves)
        self._here, self._there = reals(moves), reals(moves)
        self._to, self._origin, self._arrival = wholes(moves), wholes(moves), wholes(moves)
        self._twin, self._moved, self._barred = wholes(moves), wholes(moves), wholes(moves)
        self._order, self._made, self._bar_stack = wholes(moves), wholes(moves), wholes(moves)
        self._path, self._best_path = wholes(DEEPEST), wholes(DEEPEST)

    def follow(self, goal: Goal, salt: int, width: int, trials: int) -> bool:
        """False if the rule is beyond the limits."""
        self._evens, self._counts_handovers = goal == Goal.EVEN, goal == Goal.REPAIR
        self._salt, self._width, self._trials = salt, width, trials
        return salt >> 32 == 0 and 0 < width <= WIDEST and trials <= MOST_TRIALS

    def seat(self, seat: int, price: float, penalty: float, target: float, load: float) -> None:
        self._price[seat], self._penalty[seat], self._target[seat] = price, penalty, target
        self._opening[seat] = self._load[seat] = load

    def open(self, size: int) -> None:
        self._size, self._offers = size, 0
        highest = 0.0
        for seat in range(size):
            highest = max(highest, self._load[seat])
            self._count[seat] = self._closed[seat] = 0
            for other in range(size):
                self._willing[seat * SEATS + other] = 0.0
        self._unit = highest + NOUGHT
        self._slack, self._least_ratio = 0.0, 0.0 if self._evens else FORBIDDEN
        for seat in range(size):
            if self._evens:
                # The price is the slope of the eighth power here, and the strain is the rest of that power.
                self._price[seat] = 8 * self._power(self._load[seat]) / (self._load[seat] + NOUGHT)
                self._target[seat] = min(self._target[seat], highest)
                self._strain[seat] = 0.0
            else:
                self._strain[seat] = self._strain_at(seat, self._load[seat])
                self._slack += self._price[seat] * (self._target[seat] - self._load[seat])
                ratio = self._penalty[seat] / (self._price[seat] + NOUGHT)
                self._least_ratio = 0.0 if self._counts_handovers else min(self._least_ratio, ratio)

    def offer(
        self, seat: int, to: int, here: float, there: float, handovers: int, origin: int, arrival: int
    ) -> None:
        """A client with these utilizations could move, and would add -1, 0 or 1 to the handovers.

        `origin` and `arrival` are the caller's names for its two links. Offers come in order of seat,
        then of client, then of the other AP's position.
        """
        saved, spent = self._price[seat] * here, self._price[to] * there
        loss = max(spent - saved, 0.0)
        reluctance = loss / (0.05 * (saved + spent) + NOUGHT)
        self._willing[seat * SEATS + to] += 1 / (1 + reluctance * reluctance)

        # The jitter gives each visit other candidates.
        self._offers += 1
        key = (loss + SMALLNESS * saved) * (jitter(self._offers, self._salt) + 0.35)
        cost = spent - saved
        if self._counts_handovers:
            cost += handovers
            if handovers < 0:
                key *= 1e-30
        if self._evens:
            alone = self._strain_at(seat, self._load[seat] - here) + self._strain_at(
                to, self._load[to] + there
            )
            if cost + alone < 0:
                key = cost + alone

        first, count = seat * WIDEST, self._count[seat]
        if count < self._width:
            self._count[seat] = count + 1
            move = first + count
        elif key < self._key[self._order[first + count - 1]]:
            count -= 1
            move = self._order[first + count]
        else:
            return
        self._key[move], self._cost[move], self._here[move], self._there[move] = key, cost, here, there
        self._to[move], self._origin[move], self._arrival[move] = to, origin, arrival
        self._insert(first, first + count, move)

    def settle(self) -> int:
        """Make the best moves found, and return how many."""
        worth = 0.0
        for seat in range(self._size):
            self._line_up(seat)
            worth += self._price[seat] * self._load[seat]
        made, depth = 0, 1
        self._left, self._bars = self._trials, 0
        while self._left > 0 and depth <= DEEPEST:
            # A gain within rounding error is none.
            self._lowest = self._total_strain() * (1 - 1e-12) - 1e-12 * worth
            self._found, self._cut_short = 0, False
            self._hope = self._best_gain()
            self._follow_strain(0, depth, 0.0, 0.0)
            for place in range(self._found):
                move = self._made[made + place] = self._best_path[place]
                self._make(move)
                self._slack -= self._cost[move]
            made += self._found
            if not self._found and not self._cut_short:
                break
            depth = 1 if self._found else depth + 1
        return made

    def origin(self, made: int) -> int:
        return self._origin[self._made[made]]

    def arrival(self, made: int) -> int:
        return self._arrival[self._made[made]]

    def promise(self, seat: int, to: int) -> float:
        """From 0 to 1: high if the seat has clients that would cost little more on the other."""
        willing = self._willing[seat * SEATS + to]
        return willing / (willing + 2.5)

    def _insert(self, first: int, end: int, move: int) -> None:
        """Put a move among those in `_order` from `first` to `end`, which rise by key."""
        while end > first and self._key[self._order[end - 1]] > self._key[move]:
            self._order[end] = self._order[end - 1]
            end -= 1
        self._order[end] = move

    def _line_up(self, seat: int) -> None:
        first = seat * WIDEST
        for move in range(first, first + self._count[seat]):
            self._key[move] = self._cost[move]
            self._insert(first, move, move)
            twin = first
            while self._origin[twin] != self._origin[move]:
                twin += 1
            self._twin[move] = twin
            self._moved[move] = self._barred[move] = 0

    def _best_gain(self) -> float:
        gain = 0.0
        for seat in range(self._size):
            for move in range(seat * WIDEST, seat * WIDEST + self._count[seat]):
                if not self._moved[self._twin[move]]:
                    gain = max(gain, -self._cost[move])
        return gain

    def _follow_strain(self, taken: int, depth: int, spent: float, sunk: float) -> None:
        """Try each way to go on from the `taken` moves, which cost `spent`, up to `depth` moves in all.

        A seat is closed once every move out of it has been tried. Its strain is then `sunk`.
        """
        seat, worst, bars = -1, 0.0, self._bars
        for other in range(self._size):
            if self._strain[other] > worst and not self._closed[other] and self._relievable(other):
                seat, worst = other, self._strain[other]
        if seat >= 0:
            self._try_moves(seat, FORBIDDEN, taken, depth, spent, sunk)
            if spent + sunk + worst - self._hope < self._lowest:
                self._closed[seat] = 1
                self._follow_strain(taken, depth, spent, sunk + worst)
                self._closed[seat] = 0
        else:
            # With no strain to relieve, only a move that pays by itself can start anything.
            for other in range(self._size):
                if not self._closed[other]:
                    self._try_moves(other, 0.0, taken, depth, spent, sunk)
        while self._bars > bars:
            self._bars -= 1
            self._barred[self._bar_stack[self._bars]] = 0

    def _try_moves(
        self, seat: int, dearest: float, taken: int, depth: int, spent: float, sunk: float
    ) -> None:
        first = seat * WIDEST
        end, load, strain = first, self._load[seat], self._strain[seat]
        while end < first + self._count[seat] and self._left > 0:
            move = self._order[end]
            cost = spent + self._cost[move]
            # Priced load beyond the seats' slack must strain one of them. Later moves cost more still.
            least = cost - self._hope
            least += max(sunk, self._least_ratio * (least - self._slack))
            if least >= self._lowest or self._cost[move] >= dearest:
                break
            end += 1
            if self._barred[move] or self._moved[self._twin[move]]:
                continue
            self._left -= 1
            to = self._to[move]
            other_load, other_strain = self._load[to], self._strain[to]
            self._make(move)
            self._path[taken] = move
            total = cost + self._total_strain()
            if total < self._lowest:
                self._lowest, self._found = total, taken + 1
                for place in range(taken + 1):
                    self._best_path[place] = self._path[place]
            if taken + 1 < depth:
                more = self._strain[to] - other_strain if self._closed[to] else 0.0
                self._follow_strain(taken + 1, depth, cost, sunk + more)
                # Every set that goes on with this move has now been seen.
                self._barred[move], self._bar_stack[self._bars] = 1, move
                self._bars += 1
            else:
                self._cut_short = True
            self._load[seat], self._strain[seat] = load, strain
            self._load[to], self._strain[to] = other_load, other_strain
            self._moved[self._twin[move]] = 0

    def _relievable(self, seat: int) -> bool:
        return not self._evens or self._load[seat] > self._opening[seat]

    def _make(self, move: int) -> None:
        seat, to = move // WIDEST, self._to[move]
        self._moved[self._twin[move]] = 1
        self._load[seat] -= self._here[move]
        self._load[to] += self._there[move]
        self._strain[seat] = self._strain_at(seat, self._load[seat])
        self._strain[to] = self._strain_at(to, self._load[to])

    def _total_strain(self) -> float:
        total = 0.0
        for seat in range(self._size):
            total += self._strain[seat]
        return total

    def _strain_at(self, seat: int, load: float) -> float:
        if not self._evens:
            return self._penalty[seat] * max(load - self._target[seat], 0.0)
        if load > self._target[seat]:
            return FORBIDDEN
        opening = self._opening[seat]
        return max(self._power(load) - self._power(opening) - self._price[seat] * (load - opening), 0.0)

    def _power(self, load: float) -> float:
        share = load / self._unit
        share *= share
        share *= share
        return share * share
