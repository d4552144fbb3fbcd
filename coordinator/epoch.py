"""The leader's part in one epoch: a census, the steps of a search, and the commit."""

from collections.abc import Callable, Sequence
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
    Census,
    Conclude,
    Counted,
    Moves,
    Order,
    Plan,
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
from coordinator.search.state import ExchangeStep, VoteStep


class Outcome(NamedTuple):
    """A finished epoch, and what identifies the network that it was for."""

    done: Done
    fingerprint: tuple[object, ...] | None
    """None if a client had to be left out."""


class Epoch:
    """Reports that do not fit together raise BadReportError, and the epoch must then be abandoned."""

    def __init__(
        self,
        host: Machine,
        pace: RetryTimer,
        settings: Settings,
        census: Census,
        previous: Outcome | None,
        now: float,
    ) -> None:
        self._host = host
        self._pace = pace
        self._settings = settings
        self._previous = previous
        self._started_at = self._step_at = self.progress_at = now
        self._search: Search | None = None
        self._dispatch = OrderBuilder(census, ())
        self._queries: tuple[Query, ...] = ()
        self._then: Callable[[float, list[Any]], None] = self._after_census
        self._fingerprint: tuple[object, ...] | None = None
        self._excused: list[float] = []
        self._clients = 0
        self.census = census
        self.kind = Kind.CENSUS
        self.relay = Relay(host, census, None)
        self.outcome: Outcome | None = None
        self.due = now + pace.wait_s(now, self.kind, 0.0)
        host.events.append(Progress(census.epoch, 0, self.kind.value, 0, 0))

    def on_report(self, now: float, sender: str, report: Report) -> None:
        if report.epoch != self.census.epoch or self.outcome or not self.relay.take(sender, report):
            return
        self.progress_at = now
        rows = self.relay.gathered()
        if rows is not None:
            self._then(now, rows)

    def _after_census(self, now: float, rows: list[Counted]) -> None:
        if queries := disputes(rows):
            if self._queries:
                raise BadReportError("the APs disagree on who is in range")
            self._queries = queries
            self._order(now, Audit(self.census.epoch, self.relay.step + 1, queries), self._after_audit)
            return
        self._pace.note_step(self.kind, now - self._step_at)
        self._clients = sum(row.standing.held_clients for row in rows)
        self._excused = [row.excused for row in rows]
        if not self._queries:
            captive = tuple(row.standing.captive for row in rows)
            self._fingerprint = (
                self.census.members,
                self.census.cuts,
                sum(row.tokens for row in rows),
                captive,
            )
        if self._fingerprint and self._previous and self._previous.fingerprint == self._fingerprint:
            plans = tuple(Plan(row.position, Source.HELD, row.standing.last_price) for row in rows)
            order = Conclude(self.census.epoch, self.relay.step + 1, plans, Moves.NONE)
            self._step(now, Kind.COMMIT, order, self._after_commit)
            return
        self._dispatch = OrderBuilder(self.census, rows)
        self._search = Search(self._settings, [row.standing for row in rows])
        self._next_step(now, self._search)

    def _after_audit(self, now: float, rows: list[Any]) -> None:
        self._recount(now, strays(self._queries, rows), self._after_census)

    def _recount(self, now: float, struck: tuple[int, ...], then: Callable[[float, list[Any]], None]) -> None:
        self._fingerprint = None
        self._order(now, Recount(self.census.epoch, self.relay.step + 1, struck), then)

    def _after_round(self, now: float, rows: list[Tally]) -> None:
        if not self._all_counted(rows):
            if absent := tuple(token for row in rows for token in row.absent):
                self._recount(now, absent, self._after_round)
            return
        search = self._search
        assert search is not None
        prices, loads = tuple(search.step.prices.tolist()), tuple(row.reading.load for row in rows)
        self._excused = [row.excused for row in rows]
        self._advance(now, search, [row.reading for row in rows])
        numbers = map(float, (*search.history[-1], search.best, self._bound(search)))
        self._host.events.append(
            Round(self.census.epoch, search.rounds, self.census.members, prices, loads, *numbers)
        )
        self._next_step(now, search)

    def _all_counted(self, rows: Sequence[Tally]) -> bool:
        # Each client is asked by one AP and chooses one. Silence is never taken for "not me".
        return sum(row.asked - row.answered for row in rows) == 0

    def _bound(self, search: Search) -> float:
        """A vote that merely stands proves nothing, so this is the bound without the excused clients."""
        return max(float(search.bound) - float(sum(map(mul, search.prices.tolist(), self._excused))), 0.0)

    def _after_exchange(self, now: float, rows: list[Any]) -> None:
        assert self._search is not None
        self._advance(now, self._search, self._dispatch.readings(rows))
        self._next_step(now, self._search)

    def _advance(self, now: float, search: Search, readings: list[LoadReport]) -> None:
        limit_s = self._settings.time_limit_s
        self._pace.note_step(self.kind, now - self._step_at)
        if limit_s is not None and now - self._started_at >= limit_s:
            search.stop()
        search.advance(search.tabulate(readings))

    def _next_step(self, now: float, search: Search) -> None:
        step, number, dispatch = search.step, self.relay.step + 1, self._dispatch
        if isinstance(step, VoteStep):
            poll = dispatch.poll(number, step, everyone=self._settings.algorithm != "balanced")
            self._step(now, Kind.VOTE, poll, self._after_round)
        elif isinstance(step, ExchangeStep):
            self._step(now, Kind.EXCHANGE, dispatch.exchange(number, step), self._after_exchange)
        else:
            moves = Moves.ADVISE if self._settings.advisory else Moves.MAKE
            self._step(now, Kind.COMMIT, dispatch.conclude(number, step, moves), self._after_commit)

    def _step(self, now: float, kind: Kind, order: Order, then: Callable[[float, list[Any]], None]) -> None:
        self.kind, self._step_at, search = kind, now, self._search
        self._order(now, order, then)
        rounds = (search.rounds, search.planned_rounds) if search else (0, 0)
        self._host.events.append(Progress(self.census.epoch, order.step, kind.value, *rounds))

    def _order(self, now: float, order: Order, then: Callable[[float, list[Any]], None]) -> None:
        self._then = then
        self.due = now + self._pace.wait_s(now, self.kind, 0.0)
        self.relay.start(order, self._dispatch.narrow if type(order) is Poll else None)

    def _after_commit(self, now: float, rows: list[Tally]) -> None:
        search, loads = self._search, tuple(row.reading.load for row in rows)
        if sum(row.asked for row in rows) != self._clients:
            raise BadReportError("the plan does not have every client once")
        clients = sum(row.answered for row in rows)
        if search is None:
            assert self._previous is not None
            done = self._previous.done._replace(epoch=self.census.epoch, loads=loads, clients=clients)
        else:
            done = Done(
                epoch=self.census.epoch,
                members=self.census.members,
                prices=tuple(search.prices.tolist()),
                loads=loads,
                bound=self._bound(search),
                clients=clients,
                rounds=search.rounds,
                algorithm=self._settings.algorithm,
                status=search.status,
                advisory=self._settings.advisory,
                elapsed_s=now - self._started_at,
            )
        whole = clients == self._clients and not any(self._excused)
        self.outcome = Outcome(done, self._fingerprint if whole else None)
        self._host.events.append(done)

    def repeat(self, now: float) -> None:
        """Call when due."""
        self.relay.repeat()
        self.due = now + self._pace.wait_s(now, self.kind, now - self.progress_at)
