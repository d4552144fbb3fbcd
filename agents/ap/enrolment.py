"""An AP's share of a census: fixing which clients an epoch is about, and their links to this AP.

A client is always invited by the AP that it holds. Its other APs can mostly go by its last Hello, because
the leader compares the tokens that they count, and so finds any that was out of date.
"""

from collections.abc import Collection, Mapping

from agents.ap.ledger import Entry
from agents.ap.roll import Roll
from common.agent.machine import Machine
from common.wire.codec import InvalidMessageError
from common.wire.messages import AnyHello, Enrol, Hello, Invite, OldHello
from common.wire.orders import Census

_TOKENS = 1 << 32


class Enrolment:
    def __init__(
        self,
        host: Machine,
        census: Census,
        position: int,
        present: Mapping[str, AnyHello],
        doubted: Collection[str],
    ) -> None:
        self._host = host
        self._position = position
        self._size = len(census.members)
        self._invites: dict[str, Invite] = {}
        self.enrolled: dict[str, Enrol] = {}
        """After `close`, in the order that all APs share."""
        self.declined: set[str] = set()
        self.old = {client for client, hello in present.items() if type(hello) is OldHello}
        self.roll = Roll()
        positions = {ap: place for place, ap in enumerate(census.members)}
        for client, hello in present.items():
            places = tuple(sorted({positions[ap] for ap in hello.reach if ap in positions}))
            if (
                type(hello) is Hello
                and 0 < hello.token < _TOKENS
                and not (hello.home or client in doubted)
                and len(places) == len(hello.reach)
            ):
                self.enrolled[client] = Enrol(
                    census.epoch, hello.rank, hello.token, hello.utilization, places, False, hello.strongest
                )
            else:
                aps = tuple(census.members[place] for place in places)
                self._invites[client] = Invite(census.epoch, hello.generation, aps, places)
                self.roll[client] = 0
        self.repeat()

    def repeat(self) -> None:
        self.roll.call(self.roll)
        for client in self.roll:
            self._host.send(client, self._invites[client])

    def take(self, client: str, enrol: Enrol | None) -> bool:
        """Record a client's answer, None if it declined. False if none was awaited."""
        if client not in self.roll:
            return False
        if enrol is None:
            self.declined.add(client)
        else:
            reach = enrol.reach
            if self._position not in reach or reach != tuple(sorted(set(reach))) or reach[-1] >= self._size:
                raise InvalidMessageError("an enrolment does not match its invitation")
            if enrol.token >= _TOKENS:
                raise InvalidMessageError("an enrolment's token has over 32 bits")
            self.enrolled[client] = enrol
        del self.roll[client]
        return True

    def strike(self, tokens: Collection[int]) -> list[str]:
        """Leave these clients on the AP that they hold, since their APs do not all know them."""
        struck = [client for client, enrol in self.enrolled.items() if enrol.token in tokens]
        for client in struck:
            enrol = self.enrolled.pop(client)
            if enrol.held:
                self.enrolled[client] = enrol._replace(reach=(self._position,), strongest=True)
        return struck

    def close(self) -> list[Entry]:
        self.enrolled = dict(sorted(self.enrolled.items(), key=lambda item: (item[1].rank, item[0])))
        return [Entry(e.rank, e.utilization, e.reach, e.held, e.strongest) for e in self.enrolled.values()]

    def held(self) -> list[str]:
        return [client for client, enrol in self.enrolled.items() if enrol.held]

    def shared_tokens(self) -> dict[int, list[int]]:
        """For each neighbour in order, the tokens of the clients that say they reach it too."""
        shared: dict[int, list[int]] = {}
        for enrol in self.enrolled.values():
            for other in enrol.reach:
                if other != self._position:
                    shared.setdefault(other, []).append(enrol.token)
        return dict(sorted(shared.items()))
