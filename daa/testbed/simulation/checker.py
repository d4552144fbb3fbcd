"""The invariants of docs/faults.md, checked after every step of every simulated agent.

The checker keeps its own record of the messages that agents send and get, and of what the clients really
hold. It tests what leaders claim against that.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from agents.ap.epoch import ApEpoch
from agents.ap.machine import AccessPoint
from agents.ap.phases.base import CountedPhase
from agents.ap.phases.census import Settling
from agents.client.machine import Client
from common.agent.endpoint import Endpoint
from common.agent.machine import Machine
from common.model.peers import CLIENT, describe, name_of
from common.model.steps import Kind
from common.wire.codec import decode
from common.wire.events import CUT_SHORT, Done, Event, Progress, Round
from common.wire.messages import Ack, Commit, Enrol, Invite, Message, Price, Prices, Vote
from common.wire.orders import Conclude, Offer, Report
from daa.results.result import Result
from daa.testbed.simulation.continuity import Continuity
from daa.testbed.simulation.epoch_log import Entrant, EpochLog
from daa.testbed.simulation.holdings import EpochHoldings, Holdings
from daa.testbed.simulation.invariants import InvariantError, at_most, require

_EPOCHS_KEPT = 64
_IN_EPOCH = Invite | Price | Prices | Commit | Offer | Report


@dataclass
class _Observed:
    """What the checker last saw of an agent."""

    epoch: int = 0
    """The latest that it has acted in."""
    reach: tuple[str, ...] = ()
    """A client's, when it enrolled."""
    home: str | None = None
    fled: set[str | None] = field(default_factory=set)
    """The APs that it left because they fell silent. It may go back by itself."""
    checked: int = 0
    """How much of its outbox has been."""
    ap_epoch: ApEpoch | None = None


class Checker:
    def __init__(self) -> None:
        self._epochs: dict[int, tuple[EpochLog, EpochHoldings]] = {}
        self._agents: dict[Machine, _Observed] = {}
        self._last: tuple[object, float] | None = None
        self._holdings = Holdings()
        self.continuity = Continuity()

    def forget(self, machine: Machine) -> None:
        self._agents.pop(machine, None)
        self._holdings.forget(machine)

    def _epoch(self, number: int) -> tuple[EpochLog, EpochHoldings]:
        if number not in self._epochs:
            if len(self._epochs) >= _EPOCHS_KEPT:
                del self._epochs[next(iter(self._epochs))]
            self._epochs[number] = (EpochLog(), EpochHoldings())
        return self._epochs[number]

    def after_input(self, now: float, endpoint: Endpoint, sender: str, data: bytes, *, let_in: bool) -> None:
        """Call after each message: a client may act on one and have moved on by the end of a batch."""
        machine = endpoint.machine
        if endpoint.invalid or machine.bad_reports:
            raise InvariantError(f"{describe(machine.peer)} found a message invalid: {machine.events[-1:]}")
        if type(machine) is not AccessPoint:
            self._check_outbox(machine)
        elif sender.startswith(CLIENT):
            _, incarnation, message = decode(data)
            self._holdings.delivered(now, machine, (sender, incarnation), message, let_in=let_in)

    def after_step(self, now: float, machine: Machine) -> None:
        """Call before the machine's outbox is emptied."""
        self._check_outbox(machine).checked = 0
        if isinstance(machine, Client):
            self._holdings.running[machine.peer, machine.incarnation] = machine
            self.continuity.client_stepped(now, machine)
        else:
            self._look_into(now, machine)

    def on_event(self, now: float, machine: Machine, event: Event) -> None:
        """Call as it is emitted: an AP that leads may be several steps further by the end of a batch."""
        if type(event) is Progress:
            log, holdings = self._epoch(event.epoch)
            log.step = event.step
            if event.kind == Kind.COMMIT:
                holdings.commit_at = min(holdings.commit_at, now)
            self.continuity.progressed(now, machine, event)
        elif type(event) is Round:
            self._look_into(now, machine)
            self._epoch(event.epoch)[0].check_round(event)
        elif type(event) is Done:
            self._look_into(now, machine)
            self._check_done(now, machine, event)

    def _look_into(self, now: float, ap: Machine) -> None:
        if isinstance(ap, AccessPoint):
            agent = self._agents.get(ap) or self._agents.setdefault(ap, _Observed())
            # In one step it may have made its last report in an epoch and left it.
            if agent.ap_epoch is not None and agent.ap_epoch is not ap.epoch:
                self._note(now, ap, agent.ap_epoch)
            agent.ap_epoch = ap.epoch
            if ap.epoch is not None:
                self._note(now, ap, ap.epoch)

    def _note(self, now: float, ap: AccessPoint, epoch: ApEpoch) -> None:
        (log, holdings), name, phase = self._epoch(epoch.census.epoch), ap.config.name, epoch.phase
        if type(phase) is not Settling and (name not in holdings.aps or holdings.aps[name][0] is not ap):
            self._holdings.census_began(now, ap, holdings)
        if isinstance(phase, CountedPhase):
            log.phases[name] = phase
            last_round = phase.context.kept.votes.last
            if last_round is not None and last_round.context is phase.context:
                log.rounds[name] = last_round

    def _check_outbox(self, machine: Machine) -> _Observed:
        agent = self._agents.get(machine)
        if agent is None:
            agent = self._agents[machine] = _Observed()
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
            if type(message) is Conclude:
                self._epoch(message.epoch)[1].concluded.update(row.ap for row in message.rows)
            if isinstance(message, Invite | Commit):
                log, holdings = self._epoch(message.epoch)
                if holdings.commit_at < math.inf:
                    holdings.summoned.update(peers)
                if type(message) is Commit:
                    self._check_claims(machine.peer, peers, log)
        return agent

    def _check_claims(self, ap: str, clients: Sequence[str], log: EpochLog) -> None:
        for peer in clients:
            # Two incarnations of one name are two clients.
            require(
                log.claims.setdefault(peer, ap) == ap or sum(c.peer == peer for c in log.entrants) > 1,
                f"two APs claimed {describe(peer)}",
            )

    def _from_client(self, client: Client, agent: _Observed, ap: str, message: Enrol | Vote | Ack) -> None:
        peer, log = client.peer, self._epoch(message.epoch)[0]
        if type(message) is Enrol and message.epoch > agent.epoch:
            agent.epoch, agent.reach = message.epoch, client.reach
        require(message.epoch == agent.epoch, f"{describe(peer)} acted in an old epoch")
        outside = client.epoch.outside if client.epoch else set()
        require(
            set(agent.reach) - outside <= set(client.reach) <= set(agent.reach),
            f"{describe(peer)} stayed in an epoch after its APs changed",
        )
        if type(message) is Enrol:
            entrant = log.entrants.get(client)
            if entrant is None:
                # The APs that go by its Hello get no Enrol, and must count these values all the same.
                assert client.epoch is not None
                links = {ap: client.links[ap].utilization for ap in client.epoch.links}
                entrant = log.entrants[client] = Entrant(client, message.rank, message.token, links)
            require(message.utilization == entrant.links.get(ap), f"{describe(peer)} misstated a link")
            if message.held:
                require(entrant.held in (None, ap), f"{describe(peer)} held two APs")
                entrant.held = ap
            return
        entrant = log.entrants[client]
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

    def _check_move(self, client: Client, agent: _Observed, sent: list[Message]) -> None:
        left, agent.home = agent.home, client.home
        require(client.home is None or client.home in client.links, f"{describe(client.peer)} holds no link")
        if left not in client.reach:
            agent.fled.add(left)
        forced = left not in client.reach or client.home == client.pinned or client.home in agent.fled
        agent.fled.discard(client.home)
        require(
            forced or any(type(m) is Ack for m in sent), f"{describe(client.peer)} moved without a commit"
        )

    def _check_done(self, now: float, leader: Machine, done: Done) -> None:
        log, holdings = self._epoch(done.epoch)
        if done.status != CUT_SHORT:
            log.check_done(done)
        self._holdings.check_commit(now, done, holdings, log)
        part = log.taking_part()
        self.continuity.committed(now, leader, done, {e.client.peer for e in part if log.ends_on(e)})
        last, self._last = self._last, None
        if not log.disturbed and done.status != CUT_SHORT:
            # Even a price rule, which commits its own answer, gives the same network the same one.
            bystanders = [log.phases[ap].snapshot.bystanders for ap in done.members]
            network = (done.members, bystanders, {e.client.peer: e.links for e in part})
            if last is not None and last[0] == network and done.algorithm != "balanced":
                require(at_most(max(done.loads), last[1]), "a commit raised the maximum utilization")
            self._last = (network, max(done.loads))

    def check_result(self, result: Result, machines: Iterable[Machine], *, whole: bool) -> None:
        """Liveness: with the faults over, hold a result against what the running agents really have."""
        self.continuity.settled()
        machines = list(machines)
        aps = {name_of(machine.peer): machine for machine in machines if isinstance(machine, AccessPoint)}
        clients = [machine for machine in machines if isinstance(machine, Client)]
        homes = {name_of(client.peer): client.home for client in clients if client.home is not None}
        require(homes == result.association, "the result is not what the clients hold")
        for client in clients:
            served = client.home is not None or not whole or not aps.keys() & client.links.keys()
            require(served, f"{describe(client.peer)} can reach a live AP and holds none")
        believed = [
            (name_of(client.peer), name)
            for name, ap in aps.items()
            for client in ap.clients
            if client.hello.home
        ]
        require(sorted(believed) == sorted(homes.items()), "the APs disagree with the clients")
