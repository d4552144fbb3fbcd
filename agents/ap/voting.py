"""An AP's part in an epoch's price rounds.

Between rounds each client's vote stands at exactly one AP, its holder: at first its home, then its last
choice. The holder answers for it. It asks the client, or knows its answer, or lets the vote stand because
the client has gone. A round is whole when the APs together have had as many votes as they asked for.
"""

from collections import deque
from collections.abc import Collection

import numpy as np

from agents.ap.enrolment import Enrolment
from agents.ap.roll import Roll
from agents.ap.vote_cache import VoteCache
from common.agent.machine import Machine
from common.errors import BadOrderError
from common.wire.messages import Price, Prices
from common.wire.orders import Poll


class Voting:
    """An order that makes no sense raises BadOrderError."""

    def __init__(
        self,
        host: Machine,
        enrolment: Enrolment,
        position: int,
        size: int,
        excused: set[str],
        loyalty: VoteCache,
    ) -> None:
        """`excused` are the clients that take no part. Those that drop out of the rounds are added to it."""
        self._host = host
        self._position = position
        self._size = size
        self._enrolled = enrolment.enrolled
        self._old = enrolment.old
        self._excused = excused
        self._index = {client: index for index, client in enumerate(self._enrolled)}
        self._shared = [client for client, enrol in self._enrolled.items() if len(enrol.reach) > 1]
        self._needed = {position}.union(*(enrol.reach for enrol in self._enrolled.values()))
        self._loyalty = loyalty
        self._standing = set(enrolment.held())
        """The votes that stood here as the round began, but for those asked."""
        self._asked: dict[str, Prices | None] = {}
        """With what each was sent, or None for one that gets a price from each of its APs."""
        self._voters: set[str] = set()
        self._price = Price(0, 0, 0.0, 0.0, True)
        self._uncalled: set[str] = set()
        """Those that this AP published its own price to, and has not heard from."""
        self._listeners: list[str] = []
        self._recent_counts: deque[int] = deque(maxlen=12)
        self._awaited: set[str] = set()
        self._absent: set[str] = set()
        self.poll = Poll(0, 0, (), (), (), 0.0, False)
        """The order for the latest round."""
        self.roll = Roll()
        self.proved_alive: list[str] = []
        """Those that must have voted in a round that has ended, and may skip a heartbeat for it."""

    def begin(self, poll: Poll, gone: Collection[str]) -> None:
        prices = dict(zip(poll.positions, poll.prices, strict=True))
        if not self._needed <= prices.keys() or max(prices) >= self._size:
            raise BadOrderError("a round lacks a price")
        if self.poll.step:
            self._recent_counts.append(len(self._voters))
            self.proved_alive = [client for client in self._listeners if client not in self._excused]
        held = self._standing | self._voters
        self._excused.update(client for client in gone if client in held)
        classic = self._enrolled if poll.everyone else [c for c in self._shared if c in self._old]
        self._listeners = [client for client in classic if client not in self._excused and client not in gone]
        self._asked = dict.fromkeys(client for client in self._listeners if client in held)
        if not poll.everyone:
            self._ask_the_undecided(poll, prices, held)
        self.poll = poll
        self._standing, self._voters, self._absent = held - self._asked.keys(), set(), set()
        self._awaited = {client for client, message in self._asked.items() if message}
        self._uncalled = set(self._listeners)
        self._price = Price(poll.epoch, poll.step, prices[self._position], poll.bias, True)
        self._host.publish(self._listeners, self._price._replace(roll_call=False))
        self.roll = Roll.fromkeys(self._asked, 1)  # type: ignore[assignment]

    def _ask_the_undecided(self, poll: Poll, prices: dict[int, float], held: set[str]) -> None:
        if self._voters:
            self._loyalty.learn([self._index[client] for client in self._voters])
        table = np.zeros(self._size)
        table[list(poll.positions)] = poll.prices
        certain = self._loyalty.certain(table, poll.bias)
        for client in self._shared:
            if client in held and not (
                certain[self._index[client]] or client in self._excused or client in self._old
            ):
                own = tuple([prices[position] for position in self._enrolled[client].reach])
                message = self._asked[client] = Prices(poll.epoch, poll.step, own, poll.bias)
                self._host.send(client, message)

    def on_vote(self, client: str, chosen: bool) -> bool:
        """False if it is no news."""
        if client not in self._enrolled or client in self._excused or client in self._standing:
            return False
        self.roll.pop(client, None)
        news = client in self._awaited or client in self._uncalled or (chosen and client not in self._voters)
        self._awaited.discard(client)
        self._uncalled.discard(client)
        if chosen:
            self._voters.add(client)
        return news

    def give_up(self, client: str) -> bool:
        """False if this round does not depend on that client's answer to this AP."""
        self._uncalled.discard(client)
        if client not in self._asked or client in self._voters or client in self._absent:
            return False
        # It may have voted elsewhere before it went, so only a recount can take it out.
        self._absent.add(client)
        self._awaited.discard(client)
        self.roll.pop(client, None)
        return True

    def strike(self, tokens: Collection[int]) -> None:
        """Let these clients' votes stand where they stood before this round, from now on."""
        for client, enrol in self._enrolled.items():
            if enrol.token in tokens:
                self._excused.add(client)
                self.roll.pop(client, None)
                for clients in (self._voters, self._absent, self._awaited, self._uncalled):
                    clients.discard(client)
                if client in self._asked:
                    del self._asked[client]
                    self._standing.add(client)

    def repeat(self, *, only_silent: bool) -> None:
        # One that said it chose another AP is asked again too, since that vote may be the lost one.
        owing = [c for c in self._asked if c not in self._voters and c not in self._absent]
        again = list(self.roll) if only_silent else owing
        self.roll.call(again)
        for client in again:
            self._host.send(client, self._asked[client] or self._price)
        if not only_silent:
            self._host.publish(sorted(self._uncalled.difference(again)), self._price)

    @property
    def awaiting(self) -> bool:
        """Whether answers are sure to come."""
        return bool(self._awaited)

    @property
    def short(self) -> bool:
        """Whether more votes are likely to come, which only a client that got `Price` leaves in doubt."""
        return bool(self._listeners) and len(self._voters) < min(self._recent_counts, default=0) - 1

    @property
    def counts(self) -> tuple[int, int, tuple[int, ...]]:
        """How many it asked and how many chose it, and the tokens of those that it has given up."""
        absent = sorted(self._enrolled[client].token for client in self._absent)
        return len(self._asked), len(self._voters), tuple(absent)

    @property
    def votes(self) -> set[str]:
        """The clients that are on this AP as the round stands."""
        return self._standing | self._voters
