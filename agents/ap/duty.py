"""An AP's part in one epoch: it carries out each step, repairs its losses, and reports."""

import math

from agents.ap.attendance import Attendance
from agents.ap.bargain import Bargain
from agents.ap.claims import Claims
from agents.ap.enrolment import Enrolment
from agents.ap.ledger import Ledger
from agents.ap.roll import Roll
from agents.ap.timing import Timing
from agents.ap.vote_cache import VoteCache
from agents.ap.voting import Voting
from common.agent.liveness import RetryTimer
from common.agent.machine import Machine
from common.model.peers import name_of
from common.model.steps import Kind, Memory, Source
from common.wire.messages import Enrol, Recheck, Vote
from common.wire.orders import (
    Answer,
    Audit,
    Census,
    Conclude,
    Counted,
    Draw,
    Exchange,
    Exchanged,
    Group,
    Listed,
    Moves,
    Offer,
    Order,
    Plan,
    Poll,
    Query,
    Recount,
    Report,
    Row,
    Tally,
)
from coordinator.relay import Relay


class Duty:
    """Orders, offers and answers that make no sense raise BadOrderError."""

    def __init__(
        self,
        host: Machine,
        pace: RetryTimer,
        attendance: Attendance,
        census: Census,
        now: float,
        *,
        memory: Memory,
        loyalty: VoteCache | None,
        background: float,
    ) -> None:
        self._host = host
        self.timing = Timing(host.timeout_s, pace, attendance, now)
        self._attendance = attendance
        self._position = census.members.index(name_of(host.peer))
        self._report_at = math.inf
        self.own: Row | None = None
        self._gone: set[str] = set()
        """The clients that will answer no more."""
        self.bystanders = 0.0
        """The load of those that are on this AP and did not enrol."""
        self._index: dict[str, int] = {}
        self._ledger: Ledger | None = None
        self._bargain: Bargain | None = None
        self._claims: Claims | None = None
        self._planned: list[str] = []
        self._early: dict[str, Vote] = {}
        """Votes that came before the order for their round, because another AP got its order sooner."""
        self.census = census
        self.opened_at = now
        self.relay = Relay(host, census, self._position)
        self.enrolment: Enrolment | None = None
        self.voting: Voting | None = None
        self.loyalty = loyalty
        """An earlier epoch's, until the first round."""
        self.memory, self._background = memory, background
        self.advice: tuple[str, ...] | None = None
        self.excused: set[str] = set()
        """The clients that were invited, and take no part in the census or the rounds."""
        self.replaced: set[str] = set()
        """The names that a new incarnation has taken since the invitations. It has no part in this epoch."""
        self.disturbed = False
        """The plan counts a client that it cannot steer, so another epoch is needed."""
        self.committed = False
        self.due = self.timing.repeat_at(now)

    # The census.

    def invite(self, now: float) -> None:
        present, doubted = self._attendance.count(), self._attendance.doubted
        self.enrolment = Enrolment(self._host, self.census, self._position, present, doubted)
        self.timing.called_at = now
        self._check_census(now)

    def on_enrol(self, now: float, sender: str, enrol: Enrol | None) -> None:
        if self.enrolment is not None and self.enrolment.take(sender, enrol):
            if enrol is not None and not enrol.held:
                self._attendance.doubted.discard(sender)
            self._check_census(now)

    def _check_census(self, now: float) -> None:
        enrolment = self.enrolment
        assert enrolment is not None
        self._progressed(now)
        if not enrolment.roll:
            others = self._attendance.loads().items()
            self.bystanders = sum(
                b for c, b in others if c not in enrolment.enrolled and c not in enrolment.declined
            )
            self._open_books(now, enrolment)

    def _open_books(self, now: float, enrolment: Enrolment) -> None:
        self._ledger = Ledger(
            self._position, enrolment.close(), self.memory, self._background + self.bystanders
        )
        self._index = {client: index for index, client in enumerate(enrolment.enrolled)}
        shared = enrolment.shared_tokens()
        tokens = sum(enrolment.enrolled[client].token for client in enrolment.held())
        digests = tuple(sum(listed) + len(listed) for listed in shared.values())
        excused = self._excused_load(set(enrolment.held()))
        self._finish(
            now, Counted(self._position, self._ledger.standing(), tokens, tuple(shared), digests, excused)
        )

    def _excused_load(self, clients: set[str]) -> float:
        assert self.enrolment is not None
        enrolled = self.enrolment.enrolled
        return self.bystanders + math.fsum(enrolled[client].utilization for client in self.excused & clients)

    # Orders.

    def on_order(self, now: float, order: Order) -> None:
        ledger, enrolment = self._ledger, self.enrolment
        if order.step == self.relay.step:
            self.report_again(now)
        if ledger is None or enrolment is None or order.step <= self.relay.step or self._claims is not None:
            return
        row = self.relay.start(order)
        self.own, self._report_at = None, math.inf
        self._progressed(now)
        if type(order) is Recount:
            self._recount(now, enrolment, frozenset(order.struck))
        elif type(row) is Query and type(order) is Audit:
            shared = enrolment.shared_tokens()
            self._finish(now, Listed(self._position, tuple(tuple(shared.get(n, ())) for n in row.neighbours)))
        elif type(row) is Draw and type(order) is Poll:
            self._begin(now, Kind.VOTE, order.step)
            ledger.draw(row.working_from, row.kept_from)
            self.voting = self.voting or self._open_voting(enrolment)
            self.voting.begin(order, self._gone)
            early, self._early = self._early, {}
            for client, vote in early.items():
                if vote.step == order.step:
                    self.voting.on_vote(client, vote.chosen)
            self._plan_tally(now, self.voting)
        elif type(row) is Group and type(order) is Exchange:
            self._exchange(now, ledger, Offer(order.epoch, order.step, order.rule, row.members, ()))
        elif type(row) is Plan and type(order) is Conclude:
            self._begin(now, Kind.COMMIT, order.step)
            ledger.draw(row.working_from, Source.KEPT)
            if order.moves is not Moves.NONE:
                self.memory = Memory(row.price, ledger.reading().load, len(enrolment.enrolled))
            self._claim(now, ledger, enrolment, order.moves)

    def _begin(self, now: float, kind: Kind, step: int) -> None:
        self.timing.begin(now, kind, step)
        self._bargain, self.due = None, now

    def _recount(self, now: float, enrolment: Enrolment, struck: frozenset[int]) -> None:
        self.disturbed = True
        if self.timing.kind is Kind.CENSUS:
            clients = enrolment.strike(struck)
            self.excused.update(clients)
            self._attendance.strike(clients)
            self._host.publish(self._attendance.homed(clients), Recheck(self.census.epoch))
            self._open_books(now, enrolment)
        elif self.timing.kind is Kind.VOTE and self.voting is not None:
            self.voting.strike(struck)
            self._tally_at(now)

    # Price rounds.

    def _open_voting(self, enrolment: Enrolment) -> Voting:
        self.loyalty = VoteCache(self._position, enrolment.enrolled, self.loyalty)
        size = len(self.census.members)
        return Voting(self._host, enrolment, self._position, size, self.excused, self.loyalty)

    def on_vote(self, now: float, sender: str, vote: Vote) -> None:
        voting = self.voting
        if vote.step > self.timing.step and sender in self._index:
            self._early[sender] = vote
        if self.timing.kind is not Kind.VOTE or voting is None or vote.step != voting.poll.step:
            return
        if voting.on_vote(sender, vote.chosen):
            self._progressed(now)
            self._plan_tally(now, voting)

    def _plan_tally(self, now: float, voting: Voting) -> None:
        # Only the leader can tell that a round is over, so every count must reach it. But while more
        # votes are coming, a report can wait.
        if voting.awaiting:
            self._tally_at(math.inf)
        else:
            self._tally_at(now + self.timing.round_trip_s if voting.short else now)

    def _tally_at(self, when: float) -> None:
        self.own, self._report_at = None, when
        self.due = min(self.due, when)

    def _tally(self, ledger: Ledger, voting: Voting) -> Tally:
        votes = voting.votes
        reading = ledger.tally([self._index[client] for client in votes])
        return Tally(self._position, reading, *voting.counts, self._excused_load(votes))

    # Exchanges.

    def on_offer(self, now: float, sender: str, offer: Offer) -> None:
        bargain = self._bargain
        if bargain is not None and (offer.step, sender) == (bargain.step, bargain.before):
            bargain.repeat()
        elif (
            offer.step > self.timing.step
            and offer.shares
            and self._ledger is not None
            and self._claims is None
        ):
            self._exchange(now, self._ledger, offer)

    def _exchange(self, now: float, ledger: Ledger, offer: Offer) -> None:
        self._begin(now, Kind.EXCHANGE, offer.step)
        self._bargain = Bargain(self._host, self.census, self._position, ledger, offer)
        self._check_exchange(now, self._bargain)

    def on_answer(self, now: float, sender: str, answer: Answer) -> None:
        bargain = self._bargain
        if bargain and not bargain.readings and (answer.step, sender) == (bargain.step, bargain.after):
            bargain.on_answer(answer)
            self._check_exchange(now, bargain)

    def _check_exchange(self, now: float, bargain: Bargain) -> None:
        if bargain.readings and bargain.before is None:
            self._finish(now, Exchanged(self._position, bargain.readings))

    # The commit.

    def _claim(self, now: float, ledger: Ledger, enrolment: Enrolment, moves: Moves) -> None:
        clients, held = list(enrolment.enrolled), enrolment.held()
        plan = held if moves is Moves.NONE else [clients[index] for index in ledger.plan()]
        if moves is Moves.ADVISE:
            self.advice = tuple(sorted(map(name_of, set(plan) - set(held) - self._gone)))
            plan = held
        present, staying = [c for c in plan if c not in self._gone], set(held) - enrolment.old
        self._claims = Claims(self._host, self._attendance, self.census.epoch, present, staying)
        self._planned = plan
        self._check_commit(now, self._claims)

    def on_ack(self, now: float, sender: str) -> None:
        if self._claims is not None and self._claims.on_ack(sender):
            self._check_commit(now, self._claims)

    def _check_commit(self, now: float, claims: Claims) -> None:
        assert self._ledger is not None
        self._progressed(now)
        if not claims.roll:
            self.committed = True
            reading = self._ledger.tally([self._index[client] for client in claims.acknowledged])
            counts = (len(self._planned), len(claims.acknowledged))
            self._finish(now, Tally(self._position, reading, *counts, (), self.bystanders))

    @property
    def stands(self) -> bool:
        """Whether the epoch is committed, and describes the clients as their heartbeats do."""
        claims = self._claims if self.committed and not self.disturbed else None
        return claims is not None and self._attendance.steady and claims.arrived()

    # Clients that drop out.

    def give_up(self, now: float, client: str) -> None:
        """Go on without a client that has gone, changed its choices, or not answered."""
        enrolment, claims = self.enrolment, self._claims
        if enrolment is None:
            return
        self._early.pop(client, None)
        if enrolment.roll.pop(client, None) is not None:
            self.excused.add(client)
            self._check_census(now)
        elif client in enrolment.enrolled and not self.committed:
            self._gone.add(client)
            self.disturbed = True
            if claims is not None and claims.roll.pop(client, None) is not None:
                self._check_commit(now, claims)
            elif self.timing.kind is Kind.VOTE and self.voting is not None and self.voting.give_up(client):
                self._plan_tally(now, self.voting)

    # Reports and repairs.

    def on_report(self, now: float, sender: str, report: Report) -> None:
        if self.relay.take(sender, report):
            self.timing.progress_at = now
            self.report_again(now)

    def report_again(self, now: float) -> None:
        if self.own is not None or not self.relay.has_own_row:
            self._report_at = self.due = now

    def _finish(self, now: float, own: Row) -> None:
        self.own, self._report_at, self.due = own, now, now

    def _progressed(self, now: float) -> None:
        self.timing.progress_at, self.due = now, now

    def blockers(self, now: float) -> list[str]:
        """The APs that this one has long been waiting for."""
        if not self.timing.stuck(now):
            return []
        bargain = self._bargain
        return self.relay.missing + (
            [bargain.after] if bargain and bargain.after and not bargain.readings else []
        )

    @property
    def _roll(self) -> Roll:
        kind = self.timing.kind
        task = self.voting if kind is Kind.VOTE else self.enrolment if kind is Kind.CENSUS else self._claims
        return Roll() if task is None else task.roll

    def advance(self, now: float) -> bool:
        """Call when due. True if the step was quiet for so long that messages were repeated."""
        repeated = now >= self._repeat_at(now)
        if repeated:
            self.timing.repeated_at = now
            self.relay.repeat()
            if self.timing.kind is Kind.VOTE and self.relay.has_own_row:
                self._report_at = now
            else:
                self.report_again(now)
        if repeated or now >= self._call_at(now):
            self._call(now, only_silent=not repeated)
        if now >= self._report_at:
            self._report_at = math.inf
            if self.own is None and self.timing.kind is Kind.VOTE and self._ledger and self.voting:
                self.own = self._tally(self._ledger, self.voting)
            self.relay.report(self.own)
        self.due = min(self._report_at, self._repeat_at(now), self._call_at(now))
        return repeated

    def _repeat_at(self, now: float) -> float:
        # Once its part is done the parent asks if it lacks the report. But a round's count may have changed.
        bargaining = self._bargain is not None and not self._bargain.readings
        if not (self.timing.kind is Kind.VOTE or bargaining or self._roll or self.relay.missing):
            return math.inf
        return self.timing.repeat_at(now)

    def _call_at(self, now: float) -> float:
        roll = self._roll
        return self.timing.call_at(now, roll) if roll else math.inf

    def _call(self, now: float, *, only_silent: bool) -> None:
        self.timing.called_at = now
        for client in self.timing.overdue(now, self._roll):
            self._attendance.miss(client)
            # Waiting in vain for so long is itself a sign that clients are going.
            if not self.timing.churning:
                self._attendance.turnover.append(client)
            self.give_up(now, client)
        if self.timing.kind is Kind.VOTE and self.voting is not None:
            self.voting.repeat(only_silent=only_silent)
        elif self._bargain is not None and not self._bargain.readings:
            self._bargain.repeat()
        elif (task := self._claims or self.enrolment) is not None:
            task.repeat()
