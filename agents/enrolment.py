"""An AP's share of a census: fixing which clients an epoch is about, and their links to this AP."""

from collections.abc import Mapping

from agents.ledger import Entry
from common.agent.machine import Machine
from common.model.steps import Row
from common.wire.codec import InvalidMessageError
from common.wire.messages import Census, Enrol, Hello, Invite


class Enrolment:
    def __init__(self, host: Machine, census: Census, position: int, present: Mapping[str, Hello]) -> None:
        self._host = host
        self._position = position
        self._size = len(census.members)
        self._enrolled: dict[str, Enrol] = {}
        self._invites: dict[str, Invite] = {}
        positions = {ap: place for place, ap in enumerate(census.members)}
        for client, hello in present.items():
            places = tuple(sorted({positions[ap] for ap in hello.reach if ap in positions}))
            aps = tuple(census.members[place] for place in places)
            self._invites[client] = Invite(census.epoch, hello.generation, aps, places)
        self.repeat()

    @property
    def complete(self) -> bool:
        return not self._invites

    def repeat(self) -> None:
        for client, invite in self._invites.items():
            self._host.send(client, invite)

    def take(self, client: str, enrol: Enrol | None) -> bool:
        """Record a client's answer, None if it declined. False if it had answered already."""
        invite = self._invites.get(client)
        if invite is None:
            return False
        if enrol is not None:
            if enrol.reach not in (invite.positions, (self._position,)) or enrol.token >> 32:
                raise InvalidMessageError("an enrolment does not match its invitation")
            self._enrolled[client] = enrol
        del self._invites[client]
        return True

    def entries(self) -> tuple[dict[str, int], list[Entry]]:
        """Each client's index, and the entries in the order that all APs share."""
        ordered = sorted(self._enrolled.items(), key=lambda item: (item[1].rank, item[0]))
        entries = [Entry(e.rank, e.utilization, e.reach, e.held, e.strongest) for _, e in ordered]
        return {client: index for index, (client, _) in enumerate(ordered)}, entries

    def held(self) -> list[str]:
        return [client for client, enrol in self._enrolled.items() if enrol.held]

    def totals(self) -> Row:
        """Three numbers that the leader sums over all APs.

        A client adds its token at its home once for each of its other APs, and each of those subtracts
        it, so the first sum is 0 only if every client is known to all its APs. The second identifies
        the network, and the third counts its clients.
        """
        enrolled = self._enrolled.values()
        balance = sum(e.token * (len(e.reach) - 1 if e.held else -1) for e in enrolled)
        return (balance, sum(e.token for e in enrolled if e.held), sum(e.held for e in enrolled))
