"""The leader's part in one epoch: a census, the steps of a search, and the commit."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import mul
from typing import Any, NamedTuple

from common.agent.liveness import RetryTimer
from common.agent.machine import Machine
from common.errors import BadReportError
from common.model.settings import Settings
from common.model.steps import Kind, LoadReport, Source
from common.wire.events import Done, Progress, Round
from common.wire.orders import (
    Audit,
    AuditRow,
    Census,
    CensusRow,
    CommitRow,
    Conclude,
    ExchangeRow,
    Moves,
    Order,
    Poll,
    Query,
    Recount,
    Report,
    Tally,
)
from coordinator.audit import disputes, strays
from coordinator.order_builder import OrderBuilder
from coordinator.relay import Relay
from coordinator.search.driver import Search
from coordinator.search.state import CommitStep, ExchangeStep, VoteStep

Continuation = Callable[[float, list[Any]], None]
"""What to do with the rows of a step, once they are all there."""


class FinishedEpoch(NamedTuple):
    done: Done
    fingerprint: tuple[object, ...] | None
    """What identifies the network and the loads that it left. None if a client had to be left out."""


class LeaderEpoch:
    """Reports that do not fit together raise BadReportError, and the epoch must then be abandoned."""

    # From the end of the census on, unless the network is as it was in the last epoch.
    _search: Search
    _orders: OrderBuilder

    def __init__(
        self,
        host: Machine,
        retries: RetryTimer,
        settings: Settings,
        census: Census,
        previous: FinishedEpoch | None,
        now: float,
    ) -> None:
        self._host = host
        self._retries = retries
        self._settings = settings
        self._previous = previous
        self._started_at = self._step_at = self.progress_at = now
        self._then: Continuation = self._after_census
        self._fingerprint: tuple[object, ...] | None = None
        self._excused: list[float] = []
        self._clients = 0
        self.census = census
        self.kind = Kind.CENSUS
        self.relay = Relay(host, census, None)
        self.finished: FinishedEpoch | None = None
        self.due = now + retries.wait_s(now, self.kind, 0.0)
        host.events.append(Progress(census.epoch, 0, self.kind.value, 0, 0))

    def on_report(self, now: float, sender: str, report: Report) -> None:
        if report.epoch != self.census.epoch or self.finished or not self.relay.take(sender, report):
            return
        self.progress_at = now
        rows = self.relay.gathered()
        if rows is not None:
            self._then(now, rows)

    def repeat(self, now: float) -> None:
        """Call when due."""
        self.relay.repeat()
        self.due = now + self._retries.wait_s(now, self.kind, now - self.progress_at)

    @property
    def _next_number(self) -> int:
        return self.relay.step + 1

    def _order(self, now: float, order: Order, then: Continuation) -> None:
        self._then = then
        self.due = now + self._retries.wait_s(now, self.kind, 0.0)
        self.relay.start(order, self._orders.narrow if type(order) is Poll else None)

    def _step(
        self, now: float, kind: Kind, order: Order, then: Continuation, rounds: tuple[int, int]
    ) -> None:
        self.kind, self._step_at = kind, now
        self._order(now, order, then)
        self._host.events.append(Progress(self.census.epoch, order.step, kind.value, *rounds))

    def _recount(self, now: float, struck: tuple[int, ...], then: Continuation) -> None:
        self._fingerprint = None
        self._order(now, Recount(self.census.epoch, self._next_number, struck), then)

    # The census.

    def _after_census(self, now: float, rows: list[CensusRow]) -> None:
        if queries := disputes(rows):
            audit = Audit(self.census.epoch, self._next_number, queries)
            self._order(now, audit, partial(self._after_audit, queries))
            return
        captive = tuple(row.summary.captive for row in rows)
        self._fingerprint = (
            self.census.members,
            self.census.unreachable,
            sum(r.tokens for r in rows),
            captive,
        )
        self._begin(now, rows)

    def _after_audit(self, queries: tuple[Query, ...], now: float, rows: list[AuditRow]) -> None:
        self._recount(now, strays(queries, rows), self._after_census_recount)

    def _after_census_recount(self, now: float, rows: list[CensusRow]) -> None:
        if disputes(rows):
            raise BadReportError("the APs disagree on who is in range")
        self._begin(now, rows)

    def _begin(self, now: float, rows: list[CensusRow]) -> None:
        self._retries.note_step(self.kind, now - self._step_at)
        self._clients = sum(row.summary.held_clients for row in rows)
        self._excused = [row.excused for row in rows]
        previous = self._previous
        # Another leader may have moved clients meanwhile, which only the loads show.
        held = tuple(row.summary.held for row in rows)
        if self._fingerprint and previous and previous.fingerprint == (*self._fingerprint, held):
            holds = tuple(CommitRow(row.ap, Source.HELD, row.summary.last_price, Moves.NONE) for row in rows)
            order = Conclude(self.census.epoch, self._next_number, holds)
            self._step(now, Kind.COMMIT, order, partial(self._after_holding, previous.done), (0, 0))
            return
        self._orders = OrderBuilder(self.census, rows)
        self._search = Search(self._settings, self._orders.summaries())
        self._next_step(now)

    # The search.

    def _next_step(self, now: float) -> None:
        step, number, orders, settings = self._search.step, self._next_number, self._orders, self._settings
        if isinstance(step, VoteStep):
            poll = orders.poll(number, step, everyone=settings.algorithm != "balanced")
            self._step(now, Kind.VOTE, poll, self._after_round, self._rounds)
        elif isinstance(step, ExchangeStep):
            self._step(now, Kind.EXCHANGE, orders.exchange(number, step), self._after_exchange, self._rounds)
        elif self._search.moves and not settings.advisory:
            then = partial(self._after_confirm, step, whole=True)
            self._step(now, Kind.COMMIT, orders.confirm(number, step), then, self._rounds)
        else:
            order = orders.conclude(number, step, Moves.ADVISE if settings.advisory else Moves.MAKE)
            self._step(now, Kind.COMMIT, order, self._after_commit, self._rounds)

    @property
    def _rounds(self) -> tuple[int, int]:
        return self._search.rounds, self._search.planned_rounds

    def _after_round(self, now: float, rows: list[Tally]) -> None:
        if not self._all_counted(rows):
            if absent := _absent(rows):
                self._recount(now, absent, self._after_round)
            return
        search, step = self._search, self._search.step
        assert isinstance(step, VoteStep)
        prices, loads = tuple(step.load_prices.tolist()), self._loads(rows)
        self._excused = [row.excused for row in rows]
        self._advance(now, [row.report for row in rows])
        numbers = map(float, (*search.history[-1], search.best, self._bound()))
        self._host.events.append(
            Round(self.census.epoch, search.rounds, self.census.members, prices, loads, *numbers)
        )
        self._next_step(now)

    def _all_counted(self, rows: Sequence[Tally]) -> bool:
        # Each client is asked by one AP and chooses one. Silence is never taken for "not me".
        return sum(row.asked - row.answered for row in rows) == 0

    def _loads(self, rows: Sequence[Tally]) -> tuple[float, ...]:
        return tuple(self._search.loads([row.report.load for row in rows]).tolist())

    def _bound(self) -> float:
        """A vote that merely stands proves nothing, so this is the bound without the excused clients."""
        excused = sum(map(mul, self._search.airtime_prices.tolist(), self._excused))
        return max(float(self._search.bound) - float(excused), 0.0)

    def _after_exchange(self, now: float, rows: list[ExchangeRow]) -> None:
        self._advance(now, self._orders.load_reports(rows))
        self._next_step(now)

    def _advance(self, now: float, reports: list[LoadReport]) -> None:
        search, limit_s = self._search, self._settings.time_limit_s
        self._retries.note_step(self.kind, now - self._step_at)
        if limit_s is not None and now - self._started_at >= limit_s:
            search.stop()
        search.advance(search.tabulate(reports))

    # The commit.

    def _after_confirm(self, step: CommitStep, now: float, rows: list[Tally], *, whole: bool) -> None:
        """`whole` is whether every client of the plan is still to move."""
        if absent := _absent(rows):
            self._recount(now, absent, partial(self._after_confirm, step, whole=False))
            return
        search, moves = self._search, [Moves.MAKE] * len(rows)
        if not whole:
            harmed = search.worsened(search.tabulate([row.report for row in rows]))
            moves = [Moves.NONE if harm else Moves.MAKE for harm in harmed]
        order = self._orders.conclude_confirmed(self._next_number, step, moves)
        self._step(now, Kind.COMMIT, order, self._after_commit, self._rounds)

    def _after_commit(self, now: float, rows: list[Tally]) -> None:
        search = self._search
        done = Done(
            epoch=self.census.epoch,
            members=self.census.members,
            prices=tuple(search.prices.tolist()),
            loads=self._loads(rows),
            bound=self._bound(),
            clients=sum(row.answered for row in rows),
            rounds=search.rounds,
            algorithm=self._settings.algorithm,
            status=search.status,
            advisory=self._settings.advisory,
            elapsed_s=now - self._started_at,
        )
        self._finish(done, rows)

    def _after_holding(self, last: Done, now: float, rows: list[Tally]) -> None:
        """The network is as it was, so the last epoch's loads and certificate stand."""
        self._finish(last._replace(epoch=self.census.epoch, clients=sum(row.answered for row in rows)), rows)

    def _finish(self, done: Done, rows: list[Tally]) -> None:
        if sum(row.asked for row in rows) != self._clients:
            raise BadReportError("the plan does not have every client once")
        whole = done.clients == self._clients and not any(self._excused)
        held = tuple(row.report.load for row in rows)
        self.finished = FinishedEpoch(
            done, (*self._fingerprint, held) if whole and self._fingerprint else None
        )
        self._host.events.append(done)


def _absent(rows: Sequence[Tally]) -> tuple[int, ...]:
    return tuple(token for row in rows for token in row.absent)
