"""An AP's part in one epoch: it carries out each step, repairs its losses, and reports."""

import math
from collections import deque
from collections.abc import Mapping

from agents.enrolment import Enrolment
from agents.ledger import Ledger
from common.agent.liveness import MIN_WAIT_S, Pace
from common.agent.machine import Machine
from common.model.peers import ap_peer, name_of
from common.model.steps import Kind, Row
from common.wire.codec import InvalidMessageError
from common.wire.messages import Ack, Answer, Census, Commit, Hello, Moves, Offer, Order, Price, Report, Vote
from coordinator.relay import Relay


class Duty:
    """Orders, offers and answers that make no sense raise ValueError."""

    def __init__(self, host: Machine, pace: Pace, census: Census, last_price: float, now: float) -> None:
        self._host = host
        self._pace = pace
        self._position = census.members.index(name_of(host.peer))
        self._unreachable = {sum(pair) - self._position for pair in census.cuts if self._position in pair}
        self._ledger: Ledger | None = None
        self._clients: dict[str, int] = {}
        self._kind = Kind.CENSUS
        self._step_at = self._progress_at = now
        self._repeat_at = now + pace.wait_s(now, self._kind, 0.0)
        self._report_at = math.inf
        self._own: Row | None = None
        """This AP's reading for the step, once it has one."""
        self._request: Price | Offer | Commit | None = None
        """What the step asks of others, and must be repeated until they answer."""
        self._waiting: set[str] = set()
        self._voters: list[int] = []
        self._recent_counts: deque[int] = deque(maxlen=12)
        self._all_voted = False
        self._early_offer: tuple[str, Offer] | None = None
        self._answer: Answer | None = None
        self._partner: str | None = None
        self.census = census
        self.opened_at = now
        self.relay = Relay(host, census, self._position)
        self.enrolment: Enrolment | None = None
        self.price = last_price
        self.advice: tuple[str, ...] | None = None
        self.committed = False

    def invite(self, now: float, present: Mapping[str, Hello]) -> None:
        self.enrolment = Enrolment(self._host, self.census, self._position, present)
        self._progress_at = now
        self._repeat_at = now + self._pace.wait_s(now, self._kind, 0.0)
        self.enrolled(now)

    def enrolled(self, now: float) -> None:
        """Call after each answer to an invitation."""
        enrolment = self.enrolment
        self._progressed(now)
        if enrolment is not None and self._ledger is None and enrolment.complete:
            self._clients, entries = enrolment.entries()
            self._ledger = Ledger(self._position, len(self.census.members), entries, self.price)
            self._finish(now, (*enrolment.totals(), *self._ledger.census()))

    def on_order(self, now: float, order: Order) -> None:
        ledger = self._ledger
        if order.step == self.relay.step:
            self.report_again(now)
        if ledger is None or order.step != self.relay.step + 1 or self._kind is Kind.COMMIT:
            return
        kind, moves, row = Kind(order.kind), Moves(order.moves), self.relay.own_row(order)
        if not row or row[0] < 0:
            raise InvalidMessageError("an order has no price")
        if kind is not Kind.COMMIT or moves is not Moves.NONE:
            ledger.begin(kind, order.shared, row)
        self._pace.note_step(self._kind, now - self._step_at)
        if self._kind is Kind.VOTE:
            self._recent_counts.append(len(self._voters))
            self._all_voted = True
        self.relay.start(order)
        self._kind, self._step_at = kind, now
        self._own = self._request = self._answer = self._partner = None
        self._waiting = set()
        self._report_at = math.inf
        self._progressed(now)
        if kind is Kind.VOTE:
            self._begin_vote(now, Price(order.epoch, order.step, row[0], order.shared[0], False))
        elif kind is Kind.EXCHANGE:
            self._begin_exchange(now, ledger)
        else:
            self.price = row[0]
            self._begin_commit(now, ledger, moves)

    def _begin_vote(self, now: float, price: Price) -> None:
        self._host.publish(list(self._clients), price)
        self._request = Price(price.epoch, price.step, price.price, price.bias, True)
        self._waiting = set(self._clients)
        self._voters = []
        self._plan_tally(now)

    def on_vote(self, now: float, sender: str, vote: Vote) -> None:
        if self._kind is Kind.VOTE and vote.step == self.relay.step and sender in self._waiting:
            self._waiting.remove(sender)
            self._progress_at = now
            if vote.chosen:
                self._voters.append(self._clients[sender])
                self._plan_tally(now)

    def _plan_tally(self, now: float) -> None:
        # Only the leader can tell that a round is over, so every count must reach it. But while there
        # are fewer votes than any recent round had, more are surely coming, and a report can wait.
        self._own = None
        enough = len(self._voters) >= min(self._recent_counts, default=0) - 1
        self._report_at = now if enough else now + max(MIN_WAIT_S, 2 * self._pace.rtt_s)

    def _begin_exchange(self, now: float, ledger: Ledger) -> None:
        early, self._early_offer = self._early_offer, None
        if ledger.partner is None or ledger.partner in self._unreachable:
            self._finish(now, ledger.reading())
            return
        self._partner = ap_peer(self.census.members[ledger.partner])
        if ledger.opens:
            self._request = Offer(self.census.epoch, self.relay.step, ledger.offer())
            self._waiting = {self._partner}
            self._host.send(self._partner, self._request)
        elif early is not None:
            self.on_offer(now, *early)

    def on_offer(self, now: float, sender: str, offer: Offer) -> None:
        if offer.step == self.relay.step + 1:
            self._early_offer = (sender, offer)  # The partner's order came before ours.
        elif offer.step == self.relay.step and sender == self._partner and self._ledger is not None:
            if self._answer is None:
                self._answer = Answer(offer.epoch, offer.step, self._ledger.answer(offer.numbers))
                self._host.send(sender, self._answer)
                self._finish(now, self._ledger.reading())
            else:
                self._host.send(sender, self._answer)

    def on_answer(self, now: float, sender: str, answer: Answer) -> None:
        ledger = self._ledger
        if ledger is not None and answer.step == self.relay.step and sender in self._waiting:
            ledger.settle(answer.numbers)
            self._waiting.clear()
            self._finish(now, ledger.reading())

    def _begin_commit(self, now: float, ledger: Ledger, moves: Moves) -> None:
        assert self.enrolment is not None
        clients, held = list(self._clients), self.enrolment.held()
        plan = held if moves is Moves.NONE else [clients[index] for index in ledger.plan()]
        if moves is Moves.ADVISE:
            self.advice = tuple(sorted(map(name_of, set(plan) - set(held))))
            plan = held
        self._request = Commit(self.census.epoch)
        self._host.publish(plan, self._request)
        self._waiting = set(plan)
        self._voters = [self._clients[client] for client in plan]
        self._check_commit(now)

    def on_ack(self, now: float, sender: str, _: Ack) -> None:
        if self._kind is Kind.COMMIT and sender in self._waiting:
            self._waiting.remove(sender)
            self._progress_at = now
            self._check_commit(now)

    def _check_commit(self, now: float) -> None:
        if not self._waiting:
            self.committed = True
            self._finish(now, self._tally())

    def _tally(self) -> Row:
        assert self._ledger is not None
        return (len(self._voters), *self._ledger.tally(self._voters))

    def on_report(self, now: float, sender: str, report: Report) -> None:
        if self.relay.take(sender, report):
            self._progress_at = now
            self.report_again(now)

    def report_again(self, now: float) -> None:
        if self._own is not None:
            self._report_at = now

    def _finish(self, now: float, own: Row) -> None:
        self._own, self._report_at = own, now
        self._progressed(now)

    def _progressed(self, now: float) -> None:
        self._progress_at = now
        self._repeat_at = now + self._pace.wait_s(now, self._kind, 0.0)

    def proved_alive(self) -> list[str]:
        """The clients that must have voted since the last call, because a round has ended."""
        proved, self._all_voted = self._all_voted, False
        return list(self._clients) if proved else []

    def blockers(self, now: float) -> list[str]:
        """The APs that this one has long been waiting for."""
        if now - self._progress_at < self._host.timeout_s / 4:
            return []
        return self.relay.missing + ([self._partner] if self._partner and self._own is None else [])

    @property
    def due(self) -> float:
        return min(self._report_at, self._repeat_at)

    def advance(self, now: float) -> bool:
        """Call when due. True if the step was quiet for so long that messages were repeated."""
        repeated = now >= self._repeat_at and self._repeat(now)
        if now >= self._report_at:
            self._report_at = math.inf
            if self._own is None:
                self._own = self._tally()
            rows = self.relay.gathered(self._own)
            if rows is not None:
                report = Report(self.census.epoch, self.relay.step, self._host.next_serial(), tuple(rows))
                self._host.send(self.relay.parent, report)
        return repeated

    def _repeat(self, now: float) -> bool:
        if self.committed and not self.relay.missing:
            self._repeat_at = math.inf  # No order follows a commit. The parent asks if it lacks our report.
            return False
        self._repeat_at = self._progress_at + self._pace.wait_s(now, self._kind, 0.0)
        if now < self._repeat_at:
            return False
        self._repeat_at = now + self._pace.wait_s(now, self._kind, now - self._progress_at)
        self.relay.repeat()
        self.report_again(now)
        if self._request is not None:
            self._host.publish(sorted(self._waiting), self._request)
        elif self.enrolment is not None:
            self.enrolment.repeat()
        return True
