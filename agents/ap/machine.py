"""The access point: keeps track of its clients, follows a leader, and leads when no one before it can."""

import logging
import math
from collections import deque

from agents.ap.attendance import Attendance
from agents.ap.duty import Duty
from agents.ap.election import Election
from common.agent.liveness import RetryTimer
from common.agent.machine import Machine
from common.errors import BadOrderError
from common.model.config import AgentConfig
from common.model.peers import CLIENT, COORDINATOR, ap_peer, describe, name_of, role_of
from common.model.steps import Memory
from common.wire.codec import InvalidMessageError
from common.wire.events import ApStatus
from common.wire.messages import Ack, AnyHello, Decline, Enrol, Message, Ping, Pong, Recheck, Vote, Welcome
from common.wire.orders import Answer, Census, Offer, Order, Report
from coordinator.leader import Leader

_SAMPLE_EVERY = 4  # Repeats.
_FROM_APS = Order | Report | Offer | Answer


class AccessPoint(Machine):
    def __init__(self, config: AgentConfig, incarnation: int, now: float) -> None:
        super().__init__(config.peer, incarnation, config.timeout_s)
        self._config = config
        self._roster = frozenset(map(ap_peer, config.aps))
        self._pace = RetryTimer(config.timeout_s)
        self._to_self: deque[Message] = deque()
        self._latest = 0
        """The latest epoch seen."""
        self._void = 0
        self._stale = 0
        self._churning = (0, -math.inf)
        """The last epoch during which a client came or went, and until when the leader is told of it."""
        self._memory = Memory()
        self.background = config.background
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

    def receive(self, now: float, sender: str, message: Message) -> None:
        duty = self.duty
        if isinstance(message, Vote | Enrol | Decline | Ack):
            self.attendance.heard(sender)
            if duty is not None and message.epoch == duty.census.epoch and sender not in duty.replaced:
                self._from_client(now, sender, message, duty)
        elif isinstance(message, AnyHello):
            self.send(sender, Welcome(message.serial))
            self._pace.note_probe(now, message.rtt_s, message.lossy)
            self.attendance.on_hello(now, sender, message)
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
            and not (duty and sender in duty.relay.children)
        ):
            self.leader.on_report(now, sender, message)
        elif not isinstance(message, _FROM_APS):
            raise InvalidMessageError(f"{type(message).__name__} is not for an AP")
        elif duty is not None and message.epoch == duty.census.epoch:
            try:
                self._from_ap(now, sender, message, duty)
            except BadOrderError as error:
                # The step cannot go on without this message, and the same one would come again.
                self._void_epoch(now)
                raise InvalidMessageError(
                    f"{type(message).__name__} from {describe(sender)}: {error}"
                ) from None

    def _from_client(
        self, now: float, sender: str, message: Vote | Enrol | Decline | Ack, duty: Duty
    ) -> None:
        if isinstance(message, Enrol):
            self.attendance.silence.vouch((sender,))
        if isinstance(message, Vote):
            duty.on_vote(now, sender, message)
        elif isinstance(message, Ack):
            duty.on_ack(now, sender)
        elif isinstance(message, Enrol):
            duty.on_enrol(now, sender, message)
        elif message.ahead:
            # It has been with another leader. Our next epoch will be later than that one's.
            self._ask_for_epoch(now, message.ahead)
            duty.give_up(now, sender)
        else:
            duty.on_enrol(now, sender, None)

    def _from_ap(self, now: float, sender: str, message: Order | Report | Offer | Answer, duty: Duty) -> None:
        if isinstance(message, Offer):
            duty.on_offer(now, sender, message)
        elif isinstance(message, Answer):
            duty.on_answer(now, sender, message)
        elif isinstance(message, Report):
            duty.on_report(now, sender, message)
        elif sender == duty.relay.parent:
            duty.on_order(now, message)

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
        if self._latest and (self.duty is None or census.voided >= self._latest):
            self.publish(self.attendance.homed(self.attendance.present), Recheck(census.epoch))
        self._latest = census.epoch
        self.duty = Duty(
            self,
            self._pace,
            self.attendance,
            census,
            now,
            memory=self._memory,
            loyalty=self.duty.loyalty if self.duty else None,
            background=self.background,
        )

    def _void_epoch(self, now: float) -> None:
        self.duty = None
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
        duty, turnover = self.duty, self.attendance.turnover
        if turnover and duty is not None and duty.enrolment is not None and not duty.committed:
            if self._churning[0] != self._latest and not self.election.churning:
                self.election.hurry(now)
            self._churning = (self._latest, now + self.timeout_s)
            for client in turnover:
                duty.give_up(now, client)
        turnover.clear()

    def contested(self, now: float, peer: str, message: Message) -> bool:
        return isinstance(message, AnyHello) and self.attendance.on_rival(now, peer, message)

    def restarted(self, now: float, peer: str) -> None:
        if role_of(peer) == CLIENT:
            if self.duty is not None and self.duty.enrolment is not None:
                self.duty.replaced.add(peer)
            self.attendance.forget(now, peer)
            self._note_turnover(now)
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
        churning = self._churning[0] if now < self._churning[1] else 0
        self.send(
            peer,
            Ping(serial, follow, self._void, self._stale, churning, cuts, rtt_s, lossy, election.timeout_s),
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
        attendance, election = self.attendance, self.election
        if now >= attendance.silence.due:
            if self.duty is not None and (voting := self.duty.voting) is not None:
                attendance.silence.vouch(voting.proved_alive)
                voting.proved_alive = []
            for client in attendance.silence.expire(now):
                if client in attendance.present:
                    self.notice(f"{describe(client)} is silent", logging.WARNING)
                attendance.forget(now, client)
            self._note_turnover(now)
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
        if duty.timing.churning != self.election.churning:
            duty.timing.churning, duty.due = self.election.churning, now
        if duty.enrolment is None:
            due = attendance.ready_at(duty.opened_at, churning=duty.timing.churning)
            if now >= due:
                duty.invite(now)
                due = attendance.silence.due
        if now >= duty.due and duty.advance(now):
            self.election.check(now, duty.blockers(now))
            self._repeats += 1
            if self._repeats % _SAMPLE_EVERY == 0 or not self._pace.lossy(now):
                self.election.sample(now)
        self._note_turnover(now)
        if duty.enrolment is not None and self._stale < self._latest and self._outdated(duty):
            self._ask_for_epoch(now, self._latest)
        if duty.committed:
            self._memory = duty.memory
            self._advice = self._advice if duty.advice is None else duty.advice
        return min(due, duty.due)

    def _outdated(self, duty: Duty) -> bool:
        attendance = self.attendance
        return duty.disturbed or attendance.changed or (attendance.drifted and attendance.has_drifted_far())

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
        epoch = duty.census.epoch if duty and duty.stands else 0
        leader = self.election.leader
        if before is None or self.attendance.homes_changed or (leader, epoch) != before[:2]:
            self.attendance.homes_changed = False
            clients = tuple(name_of(peer) for peer, hello in self.attendance.present.items() if hello.home)
            self._status = ApStatus(leader, epoch, clients, self._advice, self._config.background)
            self.events.append(self._status)
