"""An AP's part in one epoch: it steps through the phases, repairs lost messages, and reports."""

import math
from typing import Any

from agents.ap.clients import ClientRecord
from agents.ap.phases import TRANSITIONS
from agents.ap.phases.base import AllAnswered, ClientsQuiet, EpochContext, Phase
from agents.ap.phases.census import Counted, Settling
from agents.ap.phases.commit import Committed
from agents.ap.phases.exchange import Exchanging
from agents.ap.phases.voting import Voting
from agents.ap.timing import StepTimer
from common.agent.liveness import RetryTimer
from common.errors import BadOrderError, BadReportError, InputError, RunError
from common.wire.messages import Reply, Vote
from common.wire.orders import Answer, Conclude, Confirm, Loads, Offer, Order, Recount, Report, Row
from coordinator.relay import Relay
from coordinator.runner import SearchRunner


class DivergedError(BadOrderError):
    """This AP's copy of the search cannot follow the leader's."""


class ApEpoch:
    """Orders, offers and answers that make no sense raise BadOrderError."""

    def __init__(self, context: EpochContext, retries: RetryTimer, now: float) -> None:
        self.context = context
        self.census = context.census
        self.phase: Phase = Settling(context)
        self.relay = Relay(context.host, context.census, context.ap)
        self.relay.repeat()
        self.runner: SearchRunner | None = None
        """In a ring, this AP's copy of the search, until the commit."""
        self.orphaned = False
        """Its leader is lost, so it only waits for the next to commit what has been found."""
        self._opened_at = now
        self._timer = StepTimer(context.host.timeout_s, retries, context.clients, now)
        self._row: Row | None = None
        """The phase's, as last reported, until there is news."""
        self._report_at = math.inf
        self._due = now

    @property
    def searching(self) -> bool:
        """Whether it has taken its census and not yet committed."""
        return type(self.phase) not in (Settling, Committed)

    def _takes(self, event: object) -> bool:
        return type(event) in TRANSITIONS[type(self.phase)]

    def _enter(self, now: float, event: Any) -> None:
        previous = self.phase
        self.phase = TRANSITIONS[type(previous)][type(event)](previous, event)
        if self.phase.step != previous.step:
            self._timer.begin(now, self.phase.kind, self.phase.step)
        self._progressed(now)

    def _progressed(self, now: float) -> None:
        self._timer.progress_at = self._due = now
        if not self.phase.pending and self._takes(event := AllAnswered()):
            self._enter(now, event)
        elif self.relay.has_own_row:
            self._row, self._report_at = None, now + self.phase.report_delay_s(self._timer.round_trip_s)

    # From other APs and the leader.

    def on_order(self, now: float, sender: str, order: Order | Loads, leader: str) -> None:
        """`leader` is the one that this AP follows now."""
        commits = isinstance(order, Confirm | Conclude)
        if sender != (leader if commits else self.relay.parent) or (
            self.orphaned and type(order) is not Confirm
        ):
            return
        if order.step == self.relay.step and sender == self.relay.parent:
            self.report_again(now)
        if order.step <= self.relay.step:
            return
        loads = None
        if isinstance(order, Loads):
            if type(self.phase) not in (Counted, Voting, Exchanging):
                return
            loads, order = order, self._work_out(order)
        elif not self._takes(order):
            if self.orphaned:
                raise BadOrderError("it is too late to change the plan")
            return
        if commits:
            self.relay.parent, self.orphaned, self.runner = leader, False, None
        own = self.relay.start(order, loads=loads)
        self._row, self._report_at = None, math.inf if own else now
        self._timer.progress_at = self._due = now
        self.context.disturbed |= type(order) is Recount
        if own is not None:
            self._enter(now, own)

    def _work_out(self, loads: Loads) -> Order:
        try:
            if self.runner is None:
                self.runner = SearchRunner(self.context.config, self.census, loads.census)
            else:
                self.runner.advance_packed(loads.table)
        except (BadReportError, InputError, RunError) as error:
            raise DivergedError(str(error)) from None
        order = (
            self.runner.order(loads.step, self.context.ap) if self.runner.digest() == loads.digest else None
        )
        if order is None:
            raise DivergedError("this AP works out other prices than its leader")
        return order

    def on_offer(self, now: float, sender: str, offer: Offer) -> None:
        phase = self.phase
        if self.orphaned:
            return
        if type(phase) is Exchanging and (offer.step, sender) == (phase.step, phase.before):
            phase.say_again()
        elif offer.step > phase.step and offer.shares and self._takes(offer):
            self._enter(now, offer)

    def on_answer(self, now: float, sender: str, answer: Answer) -> None:
        if type(self.phase) is Exchanging and self.phase.on_answer(sender, answer):
            self._progressed(now)

    def on_report(self, now: float, sender: str, report: Report) -> None:
        if self.relay.take(sender, report):
            self._timer.progress_at = now
            self.report_again(now)

    def report_again(self, now: float) -> None:
        if self._row is not None or not self.relay.has_own_row:
            self._report_at = self._due = now

    # From clients.

    def on_reply(self, now: float, client: ClientRecord, reply: Reply) -> None:
        if type(reply) is Vote and reply.step > self.phase.step:
            client.early_vote = reply
        elif self.phase.on_reply(client, reply):
            self._progressed(now)

    def on_dropout(self, now: float, client: ClientRecord) -> None:
        """Go on without a client that has gone, changed its choices, or not answered."""
        if self.phase.on_dropout(client):
            self._progressed(now)

    # Time.

    def advance(self, now: float, *, churning: bool) -> tuple[float, bool]:
        """When to be called again, and whether the step was so quiet that messages were repeated."""
        timer, ready_at = self._timer, math.inf
        if timer.churning != churning:
            timer.churning, self._due = churning, now
        if type(self.phase) is Settling:
            ready_at = self.context.clients.ready_at(self._opened_at, churning=churning)
            if now >= ready_at:
                self._enter(now, ClientsQuiet())
                ready_at = math.inf
        if self.orphaned:
            return math.inf, False
        if now < self._due:
            return min(self._due, ready_at), False
        repeats = now >= self._repeat_at(now)
        if repeats or now >= timer.call_at(now, self.phase):
            self._give_up_overdue(now)
            if repeats:
                self._repeat(now)
            else:
                self.phase.pending.repeat()
        if now >= self._report_at:
            self._report_at = math.inf
            if self._row is None and self.relay.has_own_row:
                self._row = self.phase.row()
            self.relay.report(self._row)
        self._due = min(self._report_at, self._repeat_at(now), timer.call_at(now, self.phase))
        return min(self._due, ready_at), repeats

    def _repeat_at(self, now: float) -> float:
        # Once its own part is done, the parent asks if it lacks the report.
        return self._timer.repeat_at(now) if self.phase.needs_repeats or self.relay.missing else math.inf

    def _repeat(self, now: float) -> None:
        self._timer.repeated_at = now
        self.relay.repeat()
        self.phase.repeat()
        if type(self.phase) is Voting and self.relay.has_own_row:
            self._report_at = now  # The leader may have an earlier count, and then does not ask.
        else:
            self.report_again(now)

    def _give_up_overdue(self, now: float) -> None:
        self._timer.called_at, clients = now, self.context.clients
        for client in self._timer.overdue(now, self.phase):
            clients.miss(client)
            # Waiting in vain for so long is itself a sign that clients are going.
            if not self._timer.churning:
                clients.turnover.append(client)
            self.on_dropout(now, client)

    def blockers(self, now: float) -> list[str]:
        """The APs that this one has long been waiting for."""
        return self.relay.missing + self.phase.awaited_aps if self._timer.stuck(now) else []
