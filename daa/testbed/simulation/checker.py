"""The invariants of docs/faults.md, checked after every step of every simulated agent.

The checker keeps its own books from the messages that agents send, and holds what leaders claim
against them. From inside an AP it takes only its background, its latest report and order, and
whom it has openly left out.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from agents.ap.duty import Duty
from agents.ap.machine import AccessPoint
from agents.client.machine import Client
from common.agent.endpoint import Endpoint
from common.agent.machine import Machine
from common.model.peers import describe, name_of
from common.wire.events import Done, Event, Progress, Round
from common.wire.messages import Ack, Commit, Enrol, Invite, Message, Price, Prices, Vote
from common.wire.orders import Counted, Offer, Report, Tally
from daa.results.result import Result
from daa.testbed.simulation.books import Books, Entrant, InvariantError, require
from daa.testbed.simulation.continuity import Continuity

_EPOCHS_KEPT = 64
_IN_EPOCH = Invite | Price | Prices | Commit | Offer | Report


@dataclass
class _Agent:
    epoch: int = 0
    """The latest that it has acted in."""
    reach: tuple[str, ...] = ()
    """A client's, when it enrolled."""
    home: str | None = None
    checked: int = 0
    """How much of its outbox has been."""
    duty: Duty | None = None
    """An AP's, when it was last looked into."""


class Checker:
    def __init__(self) -> None:
        self._epochs: dict[int, Books] = {}
        self._agents: dict[Machine, _Agent] = {}
        self._last: tuple[object, float] | None = None
        self.continuity = Continuity()

    def forget(self, machine: Machine) -> None:
        self._agents.pop(machine, None)

    def _epoch(self, number: int) -> Books:
        if number not in self._epochs:
            if len(self._epochs) >= _EPOCHS_KEPT:
                del self._epochs[next(iter(self._epochs))]
            self._epochs[number] = Books()
        return self._epochs[number]

    def after_input(self, endpoint: Endpoint) -> None:
        """Call after each message: a client may act on one and have moved on by the end of a batch."""
        machine = endpoint.machine
        if endpoint.invalid:
            raise InvariantError(f"{describe(machine.peer)} found a message invalid: {machine.events[-1:]}")
        if type(machine) is not AccessPoint:
            self._check_outbox(machine)

    def after_step(self, now: float, machine: Machine) -> None:
        """Call before the machine's outbox is emptied."""
        self._check_outbox(machine).checked = 0
        if isinstance(machine, Client):
            self.continuity.client_stepped(now, machine)
        else:
            self._look_into(machine)

    def on_event(self, now: float, machine: Machine, event: Event) -> None:
        """Call as it is emitted: an AP that leads may be several steps further by the end of a batch."""
        if type(event) is Progress:
            self._epoch(event.epoch).step = event.step
            self.continuity.progressed(now, machine, event)
        elif type(event) is Round:
            self._look_into(machine)
            self._epoch(event.epoch).check_round(event)
        elif type(event) is Done:
            self._look_into(machine)
            self._check_done(now, machine, event)

    def _look_into(self, ap: Machine) -> None:
        if isinstance(ap, AccessPoint):
            agent = self._agents.setdefault(ap, _Agent())
            # In one step it may have made its last report in an epoch and left it.
            if agent.duty is not None and agent.duty is not ap.duty:
                self._note(ap, agent.duty)
            agent.duty = ap.duty
            if ap.duty is not None:
                self._note(ap, ap.duty)

    def _note(self, ap: AccessPoint, duty: Duty) -> None:
        books, name = self._epoch(duty.census.epoch), name_of(ap.peer)
        books.excused[name], books.background[name] = duty.excused, ap.background
        books.troubled |= duty.disturbed
        if isinstance(duty.own, Counted | Tally):
            books.excused_load[name] = duty.own.excused
            require(
                not duty.own.excused or bool(duty.excused or duty.bystanders), "an AP excused load of nobody"
            )
        if duty.voting is not None:
            books.bias, books.everyone = duty.voting.poll.bias, duty.voting.poll.everyone

    def _check_outbox(self, machine: Machine) -> _Agent:
        agent = self._agents.get(machine)
        if agent is None:
            agent = self._agents[machine] = _Agent()
        sent, agent.checked = machine.outbox[agent.checked :], len(machine.outbox)
        if isinstance(machine, Client):
            for peers, message in sent:
                if isinstance(message, Enrol | Vote | Ack):
                    self._from_client(machine, agent, name_of(peers[0]), message)
            if machine.home != agent.home:
                self._check_move(machine, agent, [message for _, message in sent])
            return agent
        for peers, message in sent:
            if isinstance(message, _IN_EPOCH):
                require(message.epoch >= agent.epoch, f"{describe(machine.peer)} acted in an old epoch")
                agent.epoch = message.epoch
            if type(message) is Commit:
                self._check_claims(machine.peer, peers, self._epoch(message.epoch))
        return agent

    def _check_claims(self, ap: str, clients: Sequence[str], books: Books) -> None:
        for client in clients:
            # Two incarnations of one name are two clients.
            twice = (
                sum(entrant.peer == client for entrant in books.entrants.values()) > 1
                if client in books.claims
                else False
            )
            require(books.claims.setdefault(client, ap) == ap or twice, f"two APs claimed {describe(client)}")

    def _from_client(self, client: Client, agent: _Agent, ap: str, message: Enrol | Vote | Ack) -> None:
        peer, epoch = client.peer, self._epoch(message.epoch)
        if type(message) is Enrol and message.epoch > agent.epoch:
            agent.epoch, agent.reach = message.epoch, client.reach
        require(message.epoch == agent.epoch, f"{describe(peer)} acted in an old epoch")
        outside = client.ballot.outside if client.ballot else set()
        require(
            set(agent.reach) - outside <= set(client.reach) <= set(agent.reach),
            f"{describe(peer)} stayed in an epoch after its APs changed",
        )
        if type(message) is Enrol:
            entrant = epoch.entrants.get((peer, client.incarnation))
            if entrant is None:
                # The APs that go by its Hello get no Enrol, and must count these values all the same.
                assert client.ballot is not None
                links = {ap: client.links[ap].utilization for ap in client.ballot.links}
                entrant = epoch.entrants[peer, client.incarnation] = Entrant(peer, message.rank, links)
            entrant.impostor |= epoch.answered.setdefault((peer, ap), entrant) is not entrant
            require(message.utilization == entrant.links.get(ap), f"{describe(peer)} misstated a link")
            if message.held:
                require(entrant.held in (None, ap), f"{describe(peer)} held two APs")
                entrant.held = ap
            return
        entrant = epoch.entrants[peer, client.incarnation]
        if type(message) is Vote:
            step, chosen = entrant.vote
            require(message.step >= step, f"{describe(peer)} voted in an old round")
            if message.chosen:
                require(message.step > step or ap == chosen, f"{describe(peer)} voted for two APs")
                entrant.vote = (message.step, ap)
        else:
            require(client.home == ap, f"{describe(peer)} acknowledged an AP that it does not hold")
            require(entrant.ack in (None, ap), f"{describe(peer)} acknowledged two APs")
            entrant.ack = ap

    def _check_move(self, client: Client, agent: _Agent, sent: list[Message]) -> None:
        left, agent.home = agent.home, client.home
        require(client.home is None or client.home in client.links, f"{describe(client.peer)} holds no link")
        forced = left not in client.reach or client.home == client.pinned
        require(
            forced or any(type(m) is Ack for m in sent), f"{describe(client.peer)} moved without a commit"
        )

    def _check_done(self, now: float, leader: Machine, done: Done) -> None:
        books = self._epoch(done.epoch)
        before = books.check_done(done)
        self.continuity.committed(
            now, leader, done, {e.peer for e in books.taking_part() if books.ends_on(e)}
        )
        last, self._last = self._last, None
        if before is not None:
            network = (done.members, books.excused_load, {e.peer: e.links for e in books.taking_part()})
            if done.algorithm != "balanced":
                # A price rule commits its own answer, whatever clients held before its first epoch.
                before = last[1] if last is not None and last[0] == network else math.inf
            require(max(done.loads) <= before * (1 + 1e-9), "a commit raised the maximum utilization")
            self._last = (network, max(done.loads))

    def check_result(self, result: Result, machines: Iterable[Machine], *, whole: bool) -> None:
        """Liveness: with the faults over, hold a result against what the running agents really have."""
        machines = list(machines)
        aps = {name_of(machine.peer): machine for machine in machines if isinstance(machine, AccessPoint)}
        clients = [machine for machine in machines if isinstance(machine, Client)]
        homes = {name_of(client.peer): client.home for client in clients if client.home is not None}
        require(homes == result.association, "the result is not what the clients hold")
        for client in clients:
            served = client.home is not None or not whole or not aps.keys() & client.links.keys()
            require(served, f"{describe(client.peer)} can reach a live AP and holds none")
        believed = [
            (name_of(client), name)
            for name, ap in aps.items()
            for client, hello in ap.attendance.present.items()
            if hello.home
        ]
        require(sorted(believed) == sorted(homes.items()), "the APs disagree with the clients")
