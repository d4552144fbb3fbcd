"""The loops over every client and every AP's ledger. This file is compiled: see common/compiled.py.

Links are in order of client and then of AP. An entry is a link as its AP sees it, and entries are in
order of AP and then of client. Each loop gives the same bits as `choose` and `Ledger` do in the agents.
"""

from agents.ap.shares import HELD, KEPT, WORKING
from common.compiled import Bytes, Reals, Wholes, reals, wholes
from common.model.choice import beats, link_cost
from common.model.steps import ApSummary
from coordinator.search.group_split import GroupSplit


class Ledgers:
    _size: int
    _link_starts: Wholes
    _link_client: Wholes
    _link_ap: Wholes
    _link_utilization: Reals
    _link_entry: Wholes
    _entry_starts: Wholes
    _entry_client: Wholes
    _entry_utilization: Reals
    _sets: Bytes
    _background: Reals
    _load: Reals
    _arrivals: Wholes
    _member: Wholes
    _quotes: Reals
    """Each AP's price beside its bias, so that a link fetches both at once."""
    _choices: Wholes
    _votes: Wholes
    """Each client's link in the last round. Few change, and reaching their entries is what takes time."""
    _votes_stand: bool
    """Whether those are still the working sets."""
    _row: Wholes
    """One more than the number of each AP's load in the group at hand, or 0."""
    _split: GroupSplit
    # The terms of the exchanges.
    _trials: Wholes
    _loser_starts: Wholes
    _losers: Wholes
    _shares: Reals
    _loads: Reals
    _prices: Reals
    _weights: Reals
    _targets: Reals

    def __init__(
        self,
        links: tuple[Wholes, Wholes, Wholes, Reals, Wholes],
        entries: tuple[Wholes, Wholes, Reals, Bytes],
        background: Reals,
        most_loads: int,
    ) -> None:
        """`most_loads` is how many loads a group can change."""
        size = self._size = len(background)
        self._link_starts, self._link_client, self._link_ap, self._link_utilization, self._link_entry = links
        self._entry_starts, self._entry_client, self._entry_utilization, self._sets = entries
        self._background = background
        self._load, self._arrivals, self._member = reals(size), wholes(size), wholes(size)
        clients = len(self._link_starts) - 1
        self._choices, self._votes, self._votes_stand = wholes(clients), wholes(clients), False
        self._row, self._split, self._quotes = wholes(size), GroupSplit(most_loads), reals(2 * size)
        for ap in range(size):
            self._count(ap)

    def summary(
        self, ap: int, last: tuple[float, float, int], contenders: tuple[int, ...], shares: tuple[float, ...]
    ) -> ApSummary:
        """Call before the first step."""
        clients, held_clients, held = 0, 0, 0.0
        captive: float = 0.0
        for entry in range(self._entry_starts[ap], self._entry_starts[ap + 1]):
            sets, client = self._sets[entry], self._entry_client[entry]
            clients += sets & WORKING
            held_clients += sets // HELD
            held += self._entry_utilization[entry] * (sets // HELD)
            links = self._link_starts[client + 1] - self._link_starts[client]
            captive += self._entry_utilization[entry] * (links == 1)
        captive += self._background[ap]
        held += self._background[ap]
        arrivals, strongest, later = self._arrivals[ap], self._load[ap], self._later(ap)
        entries = self._entry_starts[ap + 1] - self._entry_starts[ap]
        numbers = (clients, held_clients, arrivals, captive, held, strongest, entries)
        return ApSummary(*numbers, *last, later, self._background[ap], contenders, shares)

    def _later(self, ap: int) -> tuple[int, ...]:
        found = []
        for entry in range(self._entry_starts[ap], self._entry_starts[ap + 1]):
            client = self._entry_client[entry]
            for link in range(self._link_starts[client], self._link_starts[client + 1]):
                other = self._link_ap[link]
                if other > ap and not self._member[other]:
                    self._member[other] = 1
                    found.append(other)
        for index in range(len(found)):
            marked: int = found[index]
            self._member[marked] = 0
        found.sort()
        return tuple(found)

    def draw(self, working_from: Wholes, kept_from: Wholes) -> None:
        for ap in range(self._size):
            working, kept = working_from[ap], kept_from[ap]
            if 1 << working != WORKING or 1 << kept != KEPT:
                for entry in range(self._entry_starts[ap], self._entry_starts[ap + 1]):
                    sets = self._sets[entry]
                    self._sets[entry] = (
                        (sets >> working & 1) * WORKING | (sets >> kept & 1) * KEPT | sets & HELD
                    )
                if 1 << working != WORKING:
                    self._votes_stand = False
                    self._count(ap)

    def vote(self, prices: Reals, biases: Reals, readings: Reals) -> None:
        """A price round. `readings` gets each AP's load and arrivals."""
        if not self._votes_stand:
            self._forget_votes()
        aps, clients, utilizations = self._link_ap, self._link_client, self._link_utilization
        loads, choices, votes = self._load, self._choices, self._votes
        quotes = self._quotes
        for ap in range(self._size):
            quotes[2 * ap], quotes[2 * ap + 1] = prices[ap], biases[ap]
        # One flat loop, with arithmetic in place of branches that a processor could not predict.
        best, previous = 0, -1
        lowest: float = 0.0
        for link in range(len(aps)):
            client, ap = clients[link], aps[link]
            cost = link_cost(utilizations[link], quotes[2 * ap], client, ap, quotes[2 * ap + 1])
            lowest += 1e300 * (client != previous)
            better: int = cost < lowest
            # Ties are rare, and looking back at the best link for every other would stall the loop.
            if cost == lowest:
                better = beats(cost, utilizations[link], lowest, utilizations[best])
            best += (link - best) * better
            lowest, previous, choices[client] = min(lowest, cost), client, best
        for ap in range(self._size):
            loads[ap] = 0.0
        for client in range(len(votes)):
            best = choices[client]
            if best >= 0:
                loads[aps[best]] += utilizations[best]
            if best != votes[client]:
                if votes[client] >= 0:
                    self._mark(votes[client], -1)
                self._mark(best, 1)
                votes[client] = best
        for ap in range(self._size):
            self._load[ap] += self._background[ap]
            readings[2 * ap], readings[2 * ap + 1] = self._load[ap], self._arrivals[ap]

    def _forget_votes(self) -> None:
        for entry in range(len(self._sets)):
            self._sets[entry] &= KEPT | HELD
        for client in range(len(self._votes)):
            self._votes[client] = self._choices[client] = -1
        for ap in range(self._size):
            self._arrivals[ap] = 0
        self._votes_stand = True

    def _mark(self, link: int, change: int) -> None:
        """Put a link's entry in the working set, or with a change of -1 take it out."""
        entry = self._link_entry[link]
        self._sets[entry] ^= WORKING
        if not self._sets[entry] & HELD:
            self._arrivals[self._link_ap[link]] += change

    def follow(self, terms: tuple[Wholes, Wholes, Reals, Wholes, Reals, Reals, Reals, Reals]) -> None:
        """The arrays of the `ExchangeTerms`."""
        self._loser_starts, self._losers, self._shares, self._trials = terms[:4]
        self._loads, self._prices, self._weights, self._targets = terms[4:]

    def exchange(
        self, members: Wholes, sizes: Wholes, goal: int, salt: int, width: int, readings: Reals
    ) -> None:
        """An exchange step. `readings` gets a row for each member."""
        split, columns, first = self._split, len(readings) // len(members), 0
        self._votes_stand = False
        for group in range(len(sizes)):
            size = sizes[group]
            split.start(size, goal, salt, width, self._trials[members[first]])
            for member in range(size):
                self._join(split, members[first + member], member)
            split.open()
            for member in range(size):
                self._offer(split, members[first + member], member)
            moves = split.settle()
            for made in range(moves):
                self._sets[split.origin(made)] ^= WORKING
                self._sets[split.arrival(made)] ^= WORKING
            for member in range(size):
                ap, row = members[first + member], (first + member) * columns
                self._leave(ap)
                if moves:
                    self._count(ap)
                readings[row], readings[row + 1] = self._load[ap], self._arrivals[ap]
                for to in range(size):
                    readings[row + 2 + to] = split.promise(member, to)
            first += size

    def _join(self, split: GroupSplit, ap: int, member: int) -> None:
        self._member[ap] = member + 1
        split.add_share(member, self._row_of(split, ap), 1.0)
        for entry in range(self._loser_starts[ap], self._loser_starts[ap + 1]):
            split.add_share(member, self._row_of(split, self._losers[entry]), self._shares[entry])

    def _row_of(self, split: GroupSplit, ap: int) -> int:
        if not self._row[ap]:
            self._row[ap] = 1 + split.add_load(
                self._loads[ap], self._prices[ap], self._weights[ap], self._targets[ap]
            )
        return self._row[ap] - 1

    def _leave(self, ap: int) -> None:
        self._member[ap] = self._row[ap] = 0
        for entry in range(self._loser_starts[ap], self._loser_starts[ap + 1]):
            self._row[self._losers[entry]] = 0

    def _offer(self, split: GroupSplit, ap: int, member: int) -> None:
        for entry in range(self._entry_starts[ap], self._entry_starts[ap + 1]):
            if self._sets[entry] & WORKING:
                client, here = self._entry_client[entry], self._entry_utilization[entry]
                for link in range(self._link_starts[client], self._link_starts[client + 1]):
                    to = self._member[self._link_ap[link]] - 1
                    if to >= 0 and to != member:
                        arrival, there = self._link_entry[link], self._link_utilization[link]
                        handovers = self._sets[entry] // HELD - self._sets[arrival] // HELD
                        split.offer(member, to, here, there, handovers, entry, arrival)

    def _count(self, ap: int) -> None:
        load = 0.0
        arrivals: int = 0
        for entry in range(self._entry_starts[ap], self._entry_starts[ap + 1]):
            sets = self._sets[entry]
            load += self._entry_utilization[entry] * (sets & WORKING)
            arrivals += sets & (WORKING | HELD) == WORKING
        self._load[ap], self._arrivals[ap] = load + self._background[ap], arrivals
