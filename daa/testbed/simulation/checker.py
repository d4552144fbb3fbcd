"""The invariants of docs/faults.md, checked after every step of every simulated agent.

The checker keeps its own books from the messages that agents send, and holds what leaders claim
against them. It shares no logic with the agents.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from agents.ap import AccessPoint
from agents.client import Client
from common.agent.endpoint import Endpoint
from common.agent.machine import Machine
from common.errors import RunError
from common.model.peers import describe, name_of
from common.wire.events import Done, Progress, Round
from common.wire.messages import Ack, Commit, Enrol, Invite, Message, Offer, Price, Report, Vote
from daa.results.result import Result

_EPOCHS_KEPT = 256


class InvariantError(RunError):
    """A bug in the agents."""


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise InvariantError(f"invariant broken: {what}")


def _close(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-9, abs_tol=1e-300)


@dataclass
class _Epoch:
    links: dict[str, dict[str, float]] = field(default_factory=dict)
    held: dict[str, str] = field(default_factory=dict)
    step: int = 0
    votes: dict[str, tuple[int, str]] = field(default_factory=dict)
    claims: dict[str, str] = field(default_factory=dict)
    acks: dict[str, str] = field(default_factory=dict)

    def loads(self, choices: Mapping[str, str], members: Iterable[str]) -> list[float]:
        loads: dict[str, float] = defaultdict(float)
        for client, ap in choices.items():
            loads[ap] += self.links[client][ap]
        return [loads[ap] for ap in members]

    def bound(self, prices: Mapping[str, float]) -> float:
        return sum(min(beta * prices[ap] for ap, beta in links.items()) for links in self.links.values())


@dataclass
class _Agent:
    epoch: int = 0
    """The latest that it has acted in."""
    reach: tuple[str, ...] = ()
    """A client's, when it enrolled."""
    home: str | None = None
    checked: int = 0
    """How much of its outbox has been."""


class Checker:
    def __init__(self) -> None:
        self._epochs: dict[int, _Epoch] = {}
        self._agents: dict[Machine, _Agent] = {}
        self._last: tuple[object, float] | None = None

    def forget(self, machine: Machine) -> None:
        self._agents.pop(machine, None)

    def _epoch(self, number: int) -> _Epoch:
        if number not in self._epochs:
            if len(self._epochs) >= _EPOCHS_KEPT:
                del self._epochs[next(iter(self._epochs))]
            self._epochs[number] = _Epoch()
        return self._epochs[number]

    def after_input(self, endpoint: Endpoint) -> None:
        """Call after each message: a client may act on one and have moved on by the end of a batch."""
        machine = endpoint.machine
        if endpoint.invalid:
            raise InvariantError(f"{describe(machine.peer)} found a message invalid: {machine.events[-1:]}")
        if type(machine) is not AccessPoint:
            self._check_outbox(machine)

    def after_step(self, machine: Machine) -> None:
        """Call before the machine's outbox and events are emptied."""
        self._check_outbox(machine).checked = 0
        for event in machine.events:
            if type(event) is Progress:
                self._epoch(event.epoch).step = event.step
            elif type(event) is Round:
                self._check_round(event)
            elif type(event) is Done:
                self._check_done(event)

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
            if isinstance(message, Invite | Price | Commit | Offer | Report):
                _require(message.epoch >= agent.epoch, f"{describe(machine.peer)} acted in an old epoch")
                agent.epoch = message.epoch
            if type(message) is Commit:
                for client in peers:
                    owner = self._epoch(message.epoch).claims.setdefault(client, machine.peer)
                    _require(owner == machine.peer, f"two APs claimed {describe(client)}")
        return agent

    def _from_client(self, client: Client, agent: _Agent, ap: str, message: Enrol | Vote | Ack) -> None:
        peer, epoch = client.peer, self._epoch(message.epoch)
        if type(message) is Enrol and message.epoch > agent.epoch:
            agent.epoch, agent.reach = message.epoch, client.reach
            _require(
                message.utilization == client.links[ap].utilization, f"{describe(peer)} misstated a link"
            )
        _require(message.epoch == agent.epoch, f"{describe(peer)} acted in an old epoch")
        _require(client.reach == agent.reach, f"{describe(peer)} stayed in an epoch after its APs changed")
        if type(message) is Enrol:
            epoch.links.setdefault(peer, {})[ap] = message.utilization
            if message.held:
                _require(epoch.held.setdefault(peer, ap) == ap, f"{describe(peer)} held two APs")
        elif type(message) is Vote:
            step, chosen = epoch.votes.get(peer, (0, ""))
            _require(message.step >= step, f"{describe(peer)} voted in an old round")
            if message.chosen:
                _require(message.step > step or ap == chosen, f"{describe(peer)} voted for two APs")
                epoch.votes[peer] = (message.step, ap)
        else:
            _require(client.home == ap, f"{describe(peer)} acknowledged an AP that it does not hold")
            _require(epoch.acks.setdefault(peer, ap) == ap, f"{describe(peer)} acknowledged two APs")

    def _check_move(self, client: Client, agent: _Agent, sent: list[Message]) -> None:
        left, agent.home = agent.home, client.home
        _require(client.home is None or client.home in client.links, f"{describe(client.peer)} holds no link")
        forced = left not in client.reach or client.home == client.pinned
        _require(
            forced or any(type(m) is Ack for m in sent), f"{describe(client.peer)} moved without a commit"
        )

    def _check_round(self, claim: Round) -> None:
        epoch = self._epoch(claim.epoch)
        votes = {client: ap for client, (step, ap) in epoch.votes.items() if step == epoch.step}
        _require(
            votes.keys() == epoch.held.keys(), f"round {claim.round} counted without every client's vote"
        )
        loads = epoch.loads(votes, claim.members)
        _require(
            all(map(_close, loads, claim.loads)), f"round {claim.round} reported loads that were not voted"
        )

    def _check_done(self, done: Done) -> None:
        epoch = self._epoch(done.epoch)
        _require(
            epoch.acks.keys() == epoch.held.keys(), "an epoch ended without every client's acknowledgement"
        )
        loads = epoch.loads(epoch.acks, done.members)
        _require(all(map(_close, loads, done.loads)), "the reported loads are not those of what clients hold")
        _require(min(done.prices) >= 0 and _close(sum(done.prices), 1), "the prices do not sum to 1")
        bound = epoch.bound(dict(zip(done.members, done.prices, strict=True)))
        _require(_close(bound, done.bound), f"the bound is {done.bound} and its prices give {bound}")
        network = (done.members, epoch.links)
        if done.algorithm == "balanced":
            before = max(epoch.loads(epoch.held, done.members))
        else:
            # A price rule commits its own answer, whatever clients held before its first epoch.
            before = self._last[1] if self._last is not None and self._last[0] == network else math.inf
        _require(max(loads) <= before * (1 + 1e-9), "a commit raised the maximum utilization")
        self._last = (network, max(loads))

    def check_result(self, result: Result, machines: Iterable[Machine], *, whole: bool) -> None:
        """Liveness: with the faults over, hold a result against what the running agents really have."""
        machines = list(machines)
        aps = {name_of(machine.peer): machine for machine in machines if isinstance(machine, AccessPoint)}
        clients = [machine for machine in machines if isinstance(machine, Client)]
        homes = {name_of(client.peer): client.home for client in clients if client.home is not None}
        _require(homes == result.association, "the result is not what the clients hold")
        for client in clients:
            served = client.home is not None or not whole or not aps.keys() & client.links.keys()
            _require(served, f"{describe(client.peer)} can reach a live AP and holds none")
        believed = [
            (name_of(client), name)
            for name, ap in aps.items()
            for client, hello in ap.attendance.present.items()
            if hello.home
        ]
        _require(sorted(believed) == sorted(homes.items()), "the APs disagree with the clients")
