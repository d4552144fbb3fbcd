"""The access point: keeps track of its clients, follows a leader, and leads when no one before it can."""

import logging
from collections import deque
from collections.abc import Sequence

from agents.attendance import Attendance
from agents.duty import Duty
from agents.election import Election
from common.agent.liveness import Pace
from common.agent.machine import Machine
from common.model.config import AgentConfig
from common.model.peers import CLIENT, COORDINATOR, ap_peer, describe, name_of, role_of
from common.wire.codec import InvalidMessageError
from common.wire.events import ApStatus
from common.wire.messages import (
    Ack,
    Answer,
    Census,
    Decline,
    Enrol,
    Hello,
    Message,
    Offer,
    Order,
    Ping,
    Pong,
    Report,
    Vote,
    Welcome,
)
from coordinator.leader import Leader

_SAMPLE_EVERY = 4  # Repeats.


class AccessPoint(Machine):
    def __init__(self, config: AgentConfig, incarnation: int, now: float) -> None:
        super().__init__(config.peer, incarnation, config.timeout_s)
        self._config = config
        self._roster = frozenset(map(ap_peer, config.aps))
        self._pace = Pace(config.timeout_s)
        self._to_self: deque[Message] = deque()
        self._latest = 0
        """The latest epoch seen."""
        self._void = 0
        self._stale = 0
        self._price = 0.0
        self._advice: tuple[str, ...] = ()
        self._repeats = 0
        self._status: ApStatus | None = None
        self.attendance = Attendance(config, now)
        self.election = Election(config, self._pace, now, self._ping)
        self.duty: Duty | None = None
        self.leader: Leader | None = None
        if self.election.leader == self.peer:
            self.leader = Leader(self, self._pace, config, now, self._roster, starting=True)

    def knows(self, peer: str) -> bool:
        return (
            role_of(peer) == CLIENT
            or peer in self._roster
            or (peer == COORDINATOR and self._config.coordinated)
        )

    def send(self, peer: str, message: Message) -> None:
        if peer == self.peer:
            self._to_self.append(message)
        else:
            super().send(peer, message)

    def publish(self, peers: Sequence[str], message: Message) -> None:
        if peers:
            super().publish(peers, message)

    def receive(self, now: float, sender: str, message: Message) -> None:
        duty = self.duty
        if type(message) is Vote:
            if duty is not None and message.epoch == duty.census.epoch:
                duty.on_vote(now, sender, message)
        elif type(message) is Hello:
            self.send(sender, Welcome(message.serial))
            self._pace.note_probe(now, message.rtt_s, message.lossy)
            self.attendance.on_hello(now, sender, message)
        elif type(message) is Ping:
            self.send(sender, Pong(message.serial, self.leader is not None))
            if self.leader is not None and sender != COORDINATOR:
                self.leader.on_ping(now, sender, message)
        elif type(message) is Pong:
            self.election.on_pong(now, sender, message)
        elif type(message) is Census:
            self._on_census(now, sender, message)
        elif (
            type(message) is Report
            and self.leader is not None
            and not (duty and sender in duty.relay.children)
        ):
            self.leader.on_report(now, sender, message)
        elif not isinstance(message, Order | Report | Offer | Answer | Enrol | Decline | Ack):
            raise InvalidMessageError(f"{type(message).__name__} is not for an AP")
        elif duty is not None and message.epoch == duty.census.epoch:
            try:
                self._in_epoch(now, sender, message, duty)
            except ValueError as error:
                # The step cannot go on without this message, and the same one would come again.
                self._void_epoch(now)
                raise InvalidMessageError(
                    f"{type(message).__name__} from {describe(sender)}: {error}"
                ) from None

    def _in_epoch(self, now: float, sender: str, message: Message, duty: Duty) -> None:
        if type(message) is Order:
            if sender == duty.relay.parent:
                duty.on_order(now, message)
        elif type(message) is Report:
            duty.on_report(now, sender, message)
        elif type(message) is Offer:
            duty.on_offer(now, sender, message)
        elif type(message) is Answer:
            duty.on_answer(now, sender, message)
        elif type(message) is Ack:
            duty.on_ack(now, sender, message)
        elif type(message) is Decline and message.ahead:
            self._latest = max(self._latest, message.ahead)
            self._void_epoch(now)
        elif duty.enrolment is not None and duty.enrolment.take(
            sender, message if type(message) is Enrol else None
        ):
            duty.enrolled(now)

    def _on_census(self, now: float, sender: str, census: Census) -> None:
        if self.duty is not None and census.epoch == self.duty.census.epoch:
            self.duty.report_again(now)
        if census.epoch <= self._latest or census.leader != self.election.leader:
            return
        members = set(census.members)
        if (
            self._config.name not in members
            or [ap for ap in self._config.aps if ap in members] != list(census.members)
            or (census.ring and ap_peer(census.members[0]) != census.leader)
        ):
            raise InvalidMessageError(
                f"{describe(sender)} has another list of APs than this agent; give all the same, in one order"
            )
        self._latest = census.epoch
        self.duty = Duty(self, self._pace, census, self._price, now)

    def _void_epoch(self, now: float) -> None:
        self.duty = None
        if self._void < self._latest:
            self._void = self._latest
            self.election.hurry(now)

    def restarted(self, now: float, peer: str) -> None:
        if role_of(peer) == CLIENT:
            self.attendance.forget(now, peer)
            return
        if peer == self.election.leader:
            self._void_epoch(now)
            self.election.hurry(now)
        if self.leader is not None:
            self.leader.restarted(now, peer)

    def _ping(self, now: float, peer: str) -> int:
        serial, pace, election = self.next_serial(), self._pace, self.election
        cuts = tuple(map(name_of, election.cuts))
        # Our own leader shares our pace, and would keep renewing the belief in loss.
        lossy = peer != self.peer and pace.lossy(now)
        rtt_s = pace.rtt_s if peer != self.peer else 0.0
        follow = peer == election.leader
        self.send(peer, Ping(serial, follow, self._void, self._stale, cuts, rtt_s, lossy, election.timeout_s))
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
        attendance, election = self.attendance, self.election
        if now >= attendance.silence.due:
            if self.duty is not None:
                attendance.silence.vouch(self.duty.proved_alive())
            for client in attendance.silence.expire(now):
                if client in attendance.present:
                    self.notice(f"{describe(client)} is silent", logging.WARNING)
                attendance.forget(now, client)
        due = self._advance_duty(now)
        if now >= election.due:
            following = election.leader
            election.elect(now)
            if election.leader != following:
                self._follow(now)
            election.probe(now)
        if self.leader is not None:
            due = min(due, self.leader.advance(now))
        return min(due, attendance.silence.due, election.due)

    def _advance_duty(self, now: float) -> float:
        duty, attendance = self.duty, self.attendance
        if duty is None:
            return attendance.silence.due
        due = attendance.silence.due
        if duty.enrolment is None:
            due = attendance.ready_at(duty.opened_at)
            if now >= due:
                duty.invite(now, attendance.count())
                due = attendance.silence.due
        elif attendance.voided:
            self._void_epoch(now)
            return due
        elif attendance.drifted and self._stale < self._latest and attendance.has_drifted_far():
            self._stale = self._latest
            self.election.hurry(now)
        if now >= duty.due and duty.advance(now):
            self.election.check(now, duty.blockers(now))
            self._repeats += 1
            if self._repeats % _SAMPLE_EVERY == 0 or not self._pace.lossy(now):
                self.election.sample(now)
        if duty.committed:
            self._price = duty.price
            self._advice = self._advice if duty.advice is None else duty.advice
        return min(due, duty.due)

    def _follow(self, now: float) -> None:
        self._void_epoch(now)
        self.leader = None
        if self.election.leader == self.peer:
            self.notice("leads the ring")
            later = self._config.aps[self._config.aps.index(self._config.name) :]
            self.leader = Leader(self, self._pace, self._config, now, map(ap_peer, later), starting=False)
        else:
            self.notice(f"follows {describe(self.election.leader)}")

    def _report(self) -> None:
        duty, before = self.duty, self._status
        epoch = duty.census.epoch if duty is not None and duty.committed else 0
        leader = self.election.leader
        if before is None or self.attendance.homes_changed or (leader, epoch) != before[:2]:
            self.attendance.homes_changed = False
            clients = tuple(name_of(peer) for peer, hello in self.attendance.present.items() if hello.home)
            self._status = ApStatus(leader, epoch, clients, self._advice, self._config.background)
            self.events.append(self._status)
