"""How a group of APs re-splits the clients they share. This file is compiled: see common/compiled.py.

A move takes one client from one member to another. It changes the loads of those two, and of every AP that
loses airtime to them. What a set of moves costs is the sum of their own costs, plus a penalty on each load
that depends on where it ends. Each member puts forward the few moves that are nearest to indifference. The
search makes a move that lowers the load with the highest penalty, which raises another, and so on, to ever
greater depth until its trials are spent. So it finds swaps, chains and cycles without trying every split.
"""

from common.compiled import Reals, Wholes, reals, wholes
from common.model.choice import jitter
from common.model.steps import Goal
from coordinator.search import tuning
from coordinator.search.load_table import ROUNDING, TINY

MEMBERS = 8
"""The protocol's `LARGEST_GROUP`, as a number that the compiler can see."""
WIDEST = 32
"""The most moves that a member may be asked to put forward."""
MOVES = MEMBERS * WIDEST
DEEPEST = 24
FORBIDDEN = 1e30


def _positive(number: float) -> float:
    """The number or 0, without a branch that a processor could not predict."""
    return (number + abs(number)) / 2


class GroupSplit:
    """For each group: `start`, `add_load` and `add_share`, `open`, `offer` every move, and `settle`.

    Members and loads are numbered from 0 within the group.
    """

    _even_goal: int
    _repair_goal: int
    _evens: bool
    _counts_handovers: bool
    _salt: int
    _width: int
    _trials: int
    _near_tie: float
    _room: int
    _size: int
    _loads: int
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
    _changes: int
    # For each load.
    _price: Reals
    _weight: Reals
    _target: Reals
    _opening: Reals
    _load: Reals
    _penalty: Reals
    _closed: Wholes
    _reliefs: Wholes
    """How many moves lower it, or -1 until they are listed."""
    # For each member.
    _airtime_price: Reals
    _airtime_weight: Reals
    """The most by which a unit less of its airtime can lower the penalties."""
    _count: Wholes
    _reach: Wholes
    """How many loads it adds to."""
    # For each member and load, or member and member.
    _reached: Wholes
    _share: Reals
    _willing: Reals
    # For each move that is put forward. A member's moves start at `WIDEST` times its number.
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
    """Lists of moves, by rising key: `MOVES` places for the members, and as many for each load."""
    _path: Wholes
    _best_path: Wholes
    _made: Wholes
    # For each change of a load on the path, so that it can be undone exactly.
    _changed: Wholes
    _old_load: Reals
    _old_penalty: Reals

    def __init__(self, room: int) -> None:
        """No group may have more loads than `room`."""
        self._room, self._near_tie = room, tuning.NEAR_TIE
        self._even_goal, self._repair_goal = Goal.EVEN, Goal.REPAIR
        self._price, self._weight, self._target = reals(room), reals(room), reals(room)
        self._opening, self._load, self._penalty = reals(room), reals(room), reals(room)
        self._closed, self._reliefs = wholes(room), wholes(room)
        self._airtime_price, self._count, self._reach = reals(MEMBERS), wholes(MEMBERS), wholes(MEMBERS)
        self._reached, self._share = wholes(MEMBERS * room), reals(MEMBERS * room)
        self._airtime_weight, self._willing = reals(MEMBERS), reals(MEMBERS * MEMBERS)
        self._key, self._cost = reals(MOVES), reals(MOVES)
        self._here, self._there = reals(MOVES), reals(MOVES)
        self._to, self._origin, self._arrival = wholes(MOVES), wholes(MOVES), wholes(MOVES)
        self._twin, self._moved, self._barred = wholes(MOVES), wholes(MOVES), wholes(MOVES)
        self._order, self._made, self._bar_stack = wholes(MOVES * (1 + room)), wholes(MOVES), wholes(MOVES)
        self._path, self._best_path = wholes(DEEPEST), wholes(DEEPEST)
        self._changed = wholes(DEEPEST * room)
        self._old_load, self._old_penalty = reals(DEEPEST * room), reals(DEEPEST * room)

    def start(self, size: int, goal: int, salt: int, width: int, trials: int) -> None:
        """A group with this many members, under a `Rule` that is within the limits."""
        self._evens, self._counts_handovers = goal == self._even_goal, goal == self._repair_goal
        self._salt, self._width, self._trials = salt, width, trials
        self._size, self._loads, self._offers, self._changes = size, 0, 0, 0
        for member in range(size):
            self._count[member] = self._reach[member] = 0
            for other in range(size):
                self._willing[member * MEMBERS + other] = 0.0

    def add_load(self, load: float, price: float, weight: float, target: float) -> int:
        """Return its number."""
        row = self._loads
        self._loads += 1
        self._price[row], self._weight[row], self._target[row] = price, weight, target
        self._opening[row] = self._load[row] = load
        self._closed[row], self._reliefs[row] = 0, -1
        for member in range(self._size):
            self._share[row * MEMBERS + member] = 0.0
        return row

    def add_share(self, member: int, row: int, share: float) -> None:
        """This share of the member's airtime, which is above 0, is part of that load. Once for each pair."""
        self._share[row * MEMBERS + member] = share
        self._reached[member * self._room + self._reach[member]] = row
        self._reach[member] += 1

    def open(self) -> None:
        highest = 0.0
        for row in range(self._loads):
            highest = max(highest, self._load[row])
        self._unit = highest + TINY
        self._slack, self._least_ratio = 0.0, 0.0 if self._evens or self._counts_handovers else FORBIDDEN
        for row in range(self._loads):
            if self._evens:
                # The price is the slope of the eighth power here, and the penalty is the rest of that power.
                self._price[row] = 8 * self._power(self._load[row]) / (self._load[row] + TINY)
                self._target[row] = min(self._target[row], highest)
                self._penalty[row] = 0.0
            else:
                self._penalty[row] = self._penalty_at(row, self._load[row])
                self._slack += self._price[row] * (self._target[row] - self._load[row])
                self._least_ratio = min(self._least_ratio, self._weight[row] / (self._price[row] + TINY))
        for member in range(self._size):
            price, weight = 0.0, 0.0
            for index in range(member * self._room, member * self._room + self._reach[member]):
                row = self._reached[index]
                price += self._share[row * MEMBERS + member] * self._price[row]
                if self._penalty[row]:
                    weight += self._share[row * MEMBERS + member] * self._weight[row]
            self._airtime_price[member], self._airtime_weight[member] = price, weight

    def offer(
        self, member: int, to: int, here: float, there: float, handovers: int, origin: int, arrival: int
    ) -> None:
        """A client with these utilizations could move, and would add -1, 0 or 1 to the handovers.

        `origin` and `arrival` are the caller's names for its two links. Offers come in order of member,
        then of client, then of the other AP's position.
        """
        saved, spent = self._airtime_price[member] * here, self._airtime_price[to] * there
        loss, margin = _positive(spent - saved), self._near_tie * (saved + spent)
        reluctance = loss / (margin + TINY)
        self._willing[member * MEMBERS + to] += 1 / (1 + reluctance * reluctance)

        # The margin favours small clients, which fill gaps. The jitter gives each visit other candidates.
        self._offers += 1
        key = (loss + margin) * (1 + jitter(self._offers, self._salt))
        cost = spent - saved
        if self._counts_handovers:
            cost += handovers
            if handovers < 0:
                key /= FORBIDDEN
        # A move that pays by itself goes first, whatever the prices say.
        if cost < self._airtime_weight[member] * here:
            alone = cost + self._added_penalty(member, to, here, there)
            if alone < 0:
                key = alone

        first, count = member * WIDEST, self._count[member]
        if count < self._width:
            self._count[member] = count + 1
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
        for member in range(self._size):
            self._line_up(member)
        for row in range(self._loads):
            worth += self._price[row] * self._load[row]
        made, depth = 0, 1
        self._left, self._bars = self._trials, 0
        while self._left > 0 and depth <= DEEPEST:
            # A gain within rounding error is none.
            self._lowest = self._total_penalty() * (1 - ROUNDING) - ROUNDING * worth
            self._found, self._cut_short = 0, False
            self._hope = self._best_gain()
            self._extend(0, depth, 0.0)
            for place in range(self._found):
                move = self._made[made + place] = self._best_path[place]
                self._make(move)
                self._slack -= self._cost[move]
            made += self._found
            self._changes = 0
            if not self._found and not self._cut_short:
                break
            depth = 1 if self._found else depth + 1
        return made

    def origin(self, made: int) -> int:
        return self._origin[self._made[made]]

    def arrival(self, made: int) -> int:
        return self._arrival[self._made[made]]

    def promise(self, member: int, to: int) -> float:
        """From 0 to 1: high if the member has clients that would cost little more on the other."""
        willing = self._willing[member * MEMBERS + to]
        return willing / (willing + 1)

    def _insert(self, first: int, end: int, move: int) -> None:
        """Put a move among those in `_order` from `first` to `end`, which rise by key."""
        while end > first and self._key[self._order[end - 1]] > self._key[move]:
            self._order[end] = self._order[end - 1]
            end -= 1
        self._order[end] = move

    def _line_up(self, member: int) -> None:
        first = member * WIDEST
        for move in range(first, first + self._count[member]):
            self._key[move] = self._cost[move]
            self._insert(first, move, move)
            twin = first
            while self._origin[twin] != self._origin[move]:
                twin += 1
            self._twin[move] = twin
            self._moved[move] = self._barred[move] = 0

    def _list_reliefs(self, row: int) -> None:
        first = end = (1 + row) * MOVES
        for member in range(self._size):
            share = self._share[row * MEMBERS + member]
            if share:
                for index in range(member * WIDEST, member * WIDEST + self._count[member]):
                    move = self._order[index]
                    if (
                        share * self._here[move]
                        > self._share[row * MEMBERS + self._to[move]] * self._there[move]
                    ):
                        self._insert(first, end, move)
                        end += 1
        self._reliefs[row] = end - first

    def _best_gain(self) -> float:
        gain = 0.0
        for member in range(self._size):
            for move in range(member * WIDEST, member * WIDEST + self._count[member]):
                if not self._moved[self._twin[move]]:
                    gain = max(gain, -self._cost[move])
        return gain

    def _extend(self, taken: int, depth: int, spent: float) -> None:
        """Try each way to go on from the `taken` moves, which cost `spent`, up to `depth` moves in all.

        A load is closed once every move that lowers it has been tried. Its penalty is then sunk.
        """
        bars, closed_any = self._bars, False
        while self._left > 0:
            row, worst, sunk = -1, 0.0, 0.0
            for other in range(self._loads):
                if self._closed[other]:
                    sunk += self._penalty[other]
                elif self._penalty[other] > worst and self._relievable(other):
                    row, worst = other, self._penalty[other]
            if row < 0:
                # With no penalty to relieve, only a move that pays by itself can start anything.
                for member in range(self._size):
                    self._try_moves(member * WIDEST, self._count[member], 0.0, taken, depth, spent, sunk)
                break
            if self._reliefs[row] < 0:
                self._list_reliefs(row)
            self._try_moves((1 + row) * MOVES, self._reliefs[row], FORBIDDEN, taken, depth, spent, sunk)
            if spent + sunk + worst - self._hope >= self._lowest:
                break
            self._closed[row], closed_any = taken + 1, True
        if closed_any:
            for row in range(self._loads):
                if self._closed[row] == taken + 1:
                    self._closed[row] = 0
        while self._bars > bars:
            self._bars -= 1
            self._barred[self._bar_stack[self._bars]] = 0

    def _try_moves(
        self, first: int, count: int, dearest: float, taken: int, depth: int, spent: float, sunk: float
    ) -> None:
        changes, penalty = self._changes, self._total_penalty() * (1 - ROUNDING)
        for index in range(first, first + count):
            move = self._order[index]
            cost = spent + self._cost[move]
            # Priced load beyond the slack must put some load over its target. Later moves cost more still.
            least = cost - self._hope
            least += max(sunk, self._least_ratio * (least - self._slack))
            if least >= self._lowest or self._cost[move] >= dearest or self._left <= 0:
                break
            if self._barred[move] or self._moved[self._twin[move]]:
                continue
            self._left -= 1
            deeper: bool = taken + 1 < depth
            if not deeper:
                self._cut_short = True
            # Most trials are the last move of a set that gains nothing, which shows without making it.
            if (
                deeper
                or cost
                + penalty
                + self._added_penalty(move // WIDEST, self._to[move], self._here[move], self._there[move])
                < self._lowest
            ):
                self._make(move)
                self._path[taken] = move
                total = cost + self._total_penalty()
                if total < self._lowest:
                    self._lowest, self._found = total, taken + 1
                    for place in range(taken + 1):
                        self._best_path[place] = self._path[place]
                if deeper:
                    self._extend(taken + 1, depth, cost)
                self._undo(changes)
                self._moved[self._twin[move]] = 0
            # Every set that goes on with this move has now been seen.
            self._barred[move], self._bar_stack[self._bars] = 1, move
            self._bars += 1

    def _relievable(self, row: int) -> bool:
        return not self._evens or self._load[row] > self._opening[row]

    def _added_penalty(self, member: int, to: int, here: float, there: float) -> float:
        added = 0.0
        for index in range(member * self._room, member * self._room + self._reach[member]):
            row = self._reached[index]
            amount = self._share[row * MEMBERS + to] * there - self._share[row * MEMBERS + member] * here
            added += self._penalty_at(row, self._load[row] + amount) - self._penalty[row]
        for index in range(to * self._room, to * self._room + self._reach[to]):
            row = self._reached[index]
            if not self._share[row * MEMBERS + member]:
                amount = self._share[row * MEMBERS + to] * there
                added += self._penalty_at(row, self._load[row] + amount) - self._penalty[row]
        return added

    def _make(self, move: int) -> None:
        member, to, here, there = move // WIDEST, self._to[move], self._here[move], self._there[move]
        self._moved[self._twin[move]] = 1
        for index in range(member * self._room, member * self._room + self._reach[member]):
            row = self._reached[index]
            self._change(
                row, self._share[row * MEMBERS + to] * there - self._share[row * MEMBERS + member] * here
            )
        for index in range(to * self._room, to * self._room + self._reach[to]):
            row = self._reached[index]
            if not self._share[row * MEMBERS + member]:
                self._change(row, self._share[row * MEMBERS + to] * there)

    def _change(self, row: int, amount: float) -> None:
        change, load = self._changes, self._load[row]
        self._changed[change], self._old_load[change], self._old_penalty[change] = (
            row,
            load,
            self._penalty[row],
        )
        self._changes = change + 1
        self._load[row], self._penalty[row] = load + amount, self._penalty_at(row, load + amount)

    def _undo(self, changes: int) -> None:
        """Take back the last move, before which there were this many changes."""
        for change in range(changes, self._changes):
            row = self._changed[change]
            self._load[row], self._penalty[row] = self._old_load[change], self._old_penalty[change]
        self._changes = changes

    def _total_penalty(self) -> float:
        total = 0.0
        for row in range(self._loads):
            total += self._penalty[row]
        return total

    def _penalty_at(self, row: int, load: float) -> float:
        if not self._evens:
            return self._weight[row] * _positive(load - self._target[row])
        opening = self._opening[row]
        if load > max(self._target[row], opening):
            return FORBIDDEN
        return _positive(self._power(load) - self._power(opening) - self._price[row] * (load - opening))

    def _power(self, load: float) -> float:
        share = load / self._unit
        share *= share
        share *= share
        return share * share
