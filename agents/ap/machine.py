"""The access point: keeps track of its clients, follows a leader, and leads when no one before it can."""

import logging
import math
from collections import deque
from itertools import pairwise

from agents.ap.clients import ClientRecord, ClientTable
from agents.ap.election import Election
from agents.ap.epoch import ApEpoch, DivergedError
from agents.ap.phases.base import Carryover, EpochContext
from agents.ap.phases.census import Enrolling, Settling
from agents.ap.phases.commit import Committed, Committing
from agents.ap.phases.voting import VoteHistory
from common.agent.liveness import RetryTimer
from common.agent.machine import Machine
from common.errors import BadOrderError
from common.model.config import AgentConfig
from common.model.peers import CLIENT, COORDINATOR, ap_peer, describe, name_of, role_of
from common.wire.codec import InvalidMessageError
from common.wire.events import ApStatus
from common.wire.messages import (
    AnyHello,
    Backup,
    Decline,
    Hello,
    Message,
    Ping,
    Pong,
    Recheck,
    Reply,
    Welcome,
)
from common.wire.orders import Answer, Census, Loads, Offer, Order, Report
from coordinator.leader import Leader

_SAMPLE_EVERY = 4  # Repeats.
_FROM_APS = Order | Loads | Report | Offer | Answer


class AccessPoint(Machine):
    def __init__(self, config: AgentConfig, incarnation: int, now: float) -> None:
        super().__init__(config.peer, incarnation, config.timeout_s)
        self.config = config
        self._roster = frozenset(map(ap_peer, config.aps))
        self._retries = RetryTimer(config.timeout_s)
        self._to_self: deque[Message] = deque()
        self._latest = 0
        """The latest epoch seen."""
        self._void = 0
        self._stale = 0
        self._diverged = False
        self._churning = (0, -math.inf)
        """The last epoch during which a client came or went, and until when the leader is told of it."""
        self._kept = Carryover(VoteHistory())
        self._repeats = 0
        self._status: ApStatus | None = None
        self.clients = ClientTable(config, now)
        self.election = Election(config, self._retries, now, self._ping)
        self.epoch: ApEpoch | None = None
        self.leader: Leader | None = None
        if self.election.leader == self.peer:
            self.leader = Leader(self, self._retries, config, now, self._roster, starting=True)

    def knows(self, peer: str) -> bool:
        return (
            role_of(peer) == CLIENT
            or peer in self._roster
            or (peer == COORDINATOR and self.config.coordinated)
        )

    def send(self, peer: str, message: Message) -> None:
        if peer == self.peer:
            self._to_self.append(message)
        else:
            super().send(peer, message)

    def receive(self, now: float, sender: str, message: Message) -> None:
        epoch = self.epoch
        if isinstance(message, Reply):
            self._from_client(now, sender, message)
        elif isinstance(message, AnyHello):
            self.send(sender, Welcome(message.serial))
            self._retries.note_probe(now, message.rtt_s, message.lossy)
            self.clients.on_hello(now, sender, message)
            self._send_backup(self.clients.get(sender))
            self._note_turnover(now)
        elif type(message) is Ping:
            if self.leader is not None and sender != COORDINATOR:
                self.leader.on_ping(now, sender, message)
            self.send(
                sender, self.leader.pong(now, message) if self.leader else Pong(message.serial, False, False)
            )
        elif type(message) is Pong:
            self.election.on_pong(now, sender, message)
        elif type(message) is Census:
            self._on_census(now, sender, message)
        elif (
            isinstance(message, Report)
            and self.leader is not None
            and not (epoch and message.epoch == epoch.census.epoch and sender in epoch.relay.children)
        ):
            self.leader.on_report(now, sender, message)
        elif not isinstance(message, _FROM_APS):
            raise InvalidMessageError(f"{type(message).__name__} is not for an AP")
        elif epoch is not None and message.epoch == epoch.census.epoch:
            try:
                self._from_ap(now, sender, message, epoch)
            except DivergedError as error:
                self.notice(f"asks its leader for orders from now on: {error}", logging.WARNING)
                self._diverged = True
                self._void_epoch(now)
            except BadOrderError as error:
                # The step cannot go on without this message, and the same one would come again.
                self._void_epoch(now)
                raise InvalidMessageError(
                    f"{type(message).__name__} from {describe(sender)}: {error}"
                ) from None

    def _send_backup(self, client: ClientRecord | None) -> None:
        """Unless its heartbeat shows that it knows. So a lost message is made up for at the next."""
        hello = client and client.hello
        if client and type(hello) is Hello and hello.home and hello.backup != client.backup in hello.reach:
            self.send(client.peer, Backup(client.backup))

    def _from_client(self, now: float, sender: str, reply: Reply) -> None:
        client, epoch = self.clients.get(sender), self.epoch
        if client is None:
            return
        self.clients.on_reply(client, reply)
        if epoch is None or reply.epoch != epoch.census.epoch:
            return
        if type(reply) is Decline and reply.ahead:
            # It has been with another leader. Our next epoch will be later than that one's.
            self._ask_for_epoch(now, reply.ahead)
            client.withdraw()
            epoch.on_dropout(now, client)
        else:
            epoch.on_reply(now, client, reply)

    def _from_ap(
        self, now: float, sender: str, message: Order | Loads | Report | Offer | Answer, epoch: ApEpoch
    ) -> None:
        if isinstance(message, Offer):
            epoch.on_offer(now, sender, message)
        elif isinstance(message, Answer):
            epoch.on_answer(now, sender, message)
        elif isinstance(message, Report):
            epoch.on_report(now, sender, message)
        else:
            epoch.on_order(now, sender, message, self.election.leader)

    def _on_census(self, now: float, sender: str, census: Census) -> None:
        if self.epoch is not None and census.epoch == self.epoch.census.epoch:
            self.epoch.report_again(now)
        if census.epoch <= self._latest or census.leader != self.election.leader:
            return
        members = set(census.members)
        if (
            self.config.name not in members
            or [ap for ap in self.config.aps if ap in members] != list(census.members)
            or (census.ring and ap_peer(census.members[0]) != census.leader)
        ):
            raise InvalidMessageError(
                f"{describe(sender)} has another list of APs than this agent; give all the same, in one order"
            )
        if len(census.ids) != len(members) or any(a >= b for a, b in pairwise((*census.ids, 1 << 32))):
            raise InvalidMessageError("a census lacks a rising id of 32 bits for each member")
        if self._latest and (self.epoch is None or self.epoch.orphaned or census.voided >= self._latest):
            own = [client.peer for client in self.clients if client.hello.home and not client.old]
            self.publish(own, Recheck(census.epoch))
        self._latest = census.epoch
        context = EpochContext(self, self.config, self.clients, self._kept, census)
        self.epoch = ApEpoch(context, self._retries, now)

    def _void_epoch(self, now: float) -> None:
        self.epoch = None
        self.election.churning = False
        if self._void < self._latest:
            self._void = self._latest
            self.election.hurry(now)

    def _ask_for_epoch(self, now: float, after: int) -> None:
        if self._stale < after:
            self._stale = after
            self.election.hurry(now)

    def _note_turnover(self, now: float) -> None:
        """Take the clients that came, went or changed out of the running epoch, which goes on."""
        epoch, turnover = self.epoch, self.clients.turnover
        if turnover and epoch is not None and epoch.searching:
            if self._churning[0] != self._latest and not self.election.churning:
                self.election.hurry(now)
            self._churning = (self._latest, now + self.timeout_s)
            for client in turnover:
                epoch.on_dropout(now, client)
        turnover.clear()

    def contested(self, now: float, peer: str, message: Message) -> bool:
        return isinstance(message, AnyHello) and self.clients.on_rival(now, peer, message)

    def restarted(self, now: float, peer: str) -> None:
        if role_of(peer) == CLIENT:
            self.clients.forget(now, peer)
            self._note_turnover(now)
            return
        led = peer == self.election.leader
        rescue = led and self._can_be_rescued(peer)
        self.election.restarted(now, peer, pass_over=rescue)
        if led and not rescue:
            self._void_epoch(now)
        if self.leader is not None:
            self.leader.restarted(now, peer)
        if led:
            self._elect(now)  # Before its next message, which may be a census.

    def _ping(self, now: float, peer: str) -> int:
        serial, retries, election = self.next_serial(), self._retries, self.election
        unreachable = tuple(map(name_of, election.unreachable))
        # Our own leader shares our retries, and would keep renewing the belief in loss.
        lossy = peer != self.peer and retries.lossy(now)
        rtt_s = retries.rtt_s if peer != self.peer else 0.0
        follow = peer == election.leader
        churning = self._churning[0] if now < self._churning[1] else 0
        epochs = (self._latest, self._void, self._stale, churning)
        self.send(
            peer, Ping(serial, follow, *epochs, unreachable, self._diverged, rtt_s, lossy, election.timeout_s)
        )
        return serial

    def advance(self, now: float) -> float:
        while True:
            due = self._advance(now)
            if not self._to_self and due > now:
                break
            while self._to_self:
                try:
                    self.receive(now, self.peer, self._to_self.popleft())
                except InvalidMessageError as error:
                    self.notice(str(error), logging.WARNING)
        self._report()
        return due

    def _advance(self, now: float) -> float:
        clients, election = self.clients, self.election
        if now >= clients.expiry.due:
            for peer in clients.expiry.expire(now):
                if clients.forget(now, peer):
                    self.notice(f"{describe(peer)} is silent", logging.WARNING)
            self._note_turnover(now)
        due = self._advance_epoch(now, self.epoch) if self.epoch else math.inf
        if now >= election.due or (election.defers and not self._leads_an_epoch):
            self._elect(now)
        if self.leader is not None:
            due = min(due, self.leader.advance(now))
        return min(due, clients.expiry.due, election.due)

    @property
    def _leads_an_epoch(self) -> bool:
        return self.leader is not None and self.leader.busy

    def _elect(self, now: float) -> None:
        election, following = self.election, self.election.leader
        election.elect(now, busy=self._leads_an_epoch)
        if election.leader != following:
            self._follow(now, following)
        election.probe(now)

    def _advance_epoch(self, now: float, epoch: ApEpoch) -> float:
        due, repeated = epoch.advance(now, churning=self.election.churning)
        if repeated:
            self.election.check(now, epoch.blockers(now))
            self._repeats += 1
            if self._repeats % _SAMPLE_EVERY == 0 or not self._retries.lossy(now):
                self.election.sample(now)
        if self.clients.turnover:
            self._note_turnover(now)
            due = now
        if type(epoch.phase) is Committed:
            for client in epoch.phase.plan_backups():
                self._send_backup(client)
        if self._stale < self._latest and type(epoch.phase) is not Settling and self._outdated(epoch):
            self._ask_for_epoch(now, self._latest)
        return due

    def _outdated(self, epoch: ApEpoch) -> bool:
        clients = self.clients
        return epoch.context.disturbed or clients.changed or (clients.drifted and clients.has_drifted_far())

    def _can_be_rescued(self, leader: str) -> bool:
        """Whether the next leader of the ring could commit the epoch that this one has led."""
        epoch = self.epoch
        if epoch is None or epoch.orphaned or not (epoch.searching and epoch.census.ring):
            return False
        return epoch.census.leader == leader and type(epoch.phase) not in (Enrolling, Committing)

    def _follow(self, now: float, before: str) -> None:
        epoch = self.epoch
        if epoch is not None and before != self.peer and self._can_be_rescued(before):
            epoch.orphaned = True
        else:
            self._void_epoch(now)
        self.leader = None
        if self.election.leader == self.peer:
            self.notice("leads the ring")
            rescued = epoch if epoch is not None and epoch.orphaned else None
            aps = rescued.census.members if rescued else self.config.aps
            later = map(ap_peer, aps[aps.index(self.config.name) :])
            self.leader = Leader(self, self._retries, self.config, now, later, starting=False)
            if rescued and rescued.runner:
                self.leader.inherit(rescued.census, rescued.runner, rescued.relay.step)
        else:
            self.notice(f"follows {describe(self.election.leader)}")

    def _report(self) -> None:
        phase, before, config = self.epoch and self.epoch.phase, self._status, self.config
        epoch = self._latest if type(phase) is Committed and phase.stands else 0
        leader = self.election.leader
        if before is None or self.clients.homes_changed or (leader, epoch) != before[:2]:
            self.clients.homes_changed = False
            own = tuple(name_of(client.peer) for client in self.clients if client.hello.home)
            contention = (tuple(config.contention), tuple(config.contention.values()))
            self._status = ApStatus(leader, epoch, own, self._kept.advice, config.background, *contention)
            self.events.append(self._status)
