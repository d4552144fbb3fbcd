"""The leader's part in one epoch: a census, the steps of a search, and the commit.

An AP that is lost after the census does not void it. The search ends there, and the others commit the best
association so far, in which every client that could reach that AP stays where it is.
"""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from common.agent.liveness import RetryTimer
from common.agent.machine import Machine
from common.errors import BadReportError
from common.model.config import AgentConfig
from common.model.steps import Kind, LoadReport, Source, StepFigures
from common.wire.events import CUT_SHORT, Done, Progress, Round, StepDone
from common.wire.orders import (
    Audit,
    AuditRow,
    Census,
    CensusRow,
    CommitRow,
    Conclude,
    ConfirmRow,
    ExchangeRow,
    Loads,
    Moves,
    Order,
    Poll,
    Query,
    Recount,
    Report,
    Tally,
)
from coordinator.audit import disputes, strays
from coordinator.relay import Relay
from coordinator.runner import SearchRunner, pack
from coordinator.safety import judge
from coordinator.search.state import CommitStep, VoteStep

Continuation = Callable[[float, list[Any]], None]
"""What to do with the rows of a step, once they are all there."""


class FinishedEpoch(NamedTuple):
    done: Done
    fingerprint: tuple[object, ...] | None
    """What identifies the network and the loads that it left. None if a client had to be left out."""


class LeaderEpoch:
    """Call `open` or `adopt` first. Reports that do not fit together raise BadReportError."""

    def __init__(
        self, host: Machine, retries: RetryTimer, config: AgentConfig, census: Census, now: float
    ) -> None:
        self._host = host
        self._retries = retries
        self._config, self._settings = config, config.settings
        self._started_at = self._step_at = self.progress_at = self.due = now
        self._then: Continuation | None = None
        self._runner: SearchRunner | None = None
        """From the end of the census on, unless the network is as it was in the last epoch."""
        self._shares_loads = False
        self._fingerprint: tuple[object, ...] | None = None
        self._excused: list[float] = []
        self._concluding = False
        self.census = census
        self.lost: set[int] = set()
        self.cut_short = False
        self.kind = Kind.CENSUS
        self.relay = Relay(host, census, None)
        self.finished: FinishedEpoch | None = None

    def open(self, now: float, previous: FinishedEpoch | None, *, shares_loads: bool) -> None:
        """With `shares_loads`, the APs are sent the loads and work out each step for themselves."""
        self._shares_loads = shares_loads
        self._then = partial(self._after_census, previous)
        self.due = now + self._retries.wait_s(now, self.kind, 0.0)
        self.relay.repeat()
        self._host.events.append(Progress(self.census.epoch, 0, self.kind.value, 0, 0))

    def adopt(self, now: float, runner: SearchRunner, step: int, lost: Collection[int]) -> None:
        """Finish the epoch of a leader that is lost, from this AP's copy of the search at that step."""
        self._runner = runner
        self.relay.step = step + 1  # Another AP may have had one order more.
        self.cut(now, lost)

    def on_report(self, now: float, sender: str, report: Report) -> None:
        if report.epoch == self.census.epoch and not self.finished and self.relay.take(sender, report):
            self.progress_at = now
            self._go_on(now)

    def _go_on(self, now: float) -> None:
        rows = self.relay.gathered()
        if rows is not None and self._then is not None:
            self._then(now, rows)

    def repeat(self, now: float) -> None:
        """Call when due."""
        self.relay.repeat()
        self.due = now + self._retries.wait_s(now, self.kind, now - self.progress_at)

    @property
    def _next_number(self) -> int:
        return self.relay.step + 1

    def _order(self, now: float, order: Order, then: Continuation, loads: Loads | None = None) -> None:
        self._then = then
        self.due = now + self._retries.wait_s(now, self.kind, 0.0)
        narrow = self._runner.orders.narrow if self._runner and type(order) is Poll else None
        self.relay.start(order, narrow=narrow, loads=loads)

    def _step(
        self, now: float, kind: Kind, order: Order, then: Continuation, loads: Loads | None = None
    ) -> None:
        self.kind, self._step_at, self.progress_at = kind, now, now
        self._concluding = type(order) is Conclude
        self._order(now, order, then, loads)
        search = self._runner.search if self._runner else None
        rounds = (search.rounds, search.planned_rounds) if search else (0, 0)
        self._host.events.append(Progress(self.census.epoch, order.step, kind.value, *rounds))

    def _recount(self, now: float, struck: tuple[int, ...], then: Continuation) -> None:
        self._fingerprint = None
        self._order(now, Recount(self.census.epoch, self._next_number, struck), then)

    # The census.

    def _after_census(self, previous: FinishedEpoch | None, now: float, rows: list[CensusRow]) -> None:
        census = self.census
        if queries := disputes(rows):
            self._order(
                now, Audit(census.epoch, self._next_number, queries), partial(self._after_audit, queries)
            )
            return
        captive, held = (tuple(row.summary.captive for row in rows), tuple(row.summary.held for row in rows))
        self._fingerprint = (census.members, census.unreachable, sum(row.tokens for row in rows), captive)
        # Another leader may have moved clients meanwhile, which only the loads show.
        if previous is None or previous.fingerprint != (*self._fingerprint, held):
            self._begin_search(now, rows)
            return
        self._excused = [row.excused for row in rows]
        holds = tuple(CommitRow(row.ap, Source.HELD, 0.0, Moves.NONE, (), ()) for row in rows)
        then = partial(self._after_holding, previous.done)
        self._step(now, Kind.COMMIT, Conclude(census.epoch, self._next_number, holds), then)

    def _after_audit(self, queries: tuple[Query, ...], now: float, rows: list[AuditRow]) -> None:
        self._recount(now, strays(queries, rows), self._after_census_recount)

    def _after_census_recount(self, now: float, rows: list[CensusRow]) -> None:
        if disputes(rows):
            raise BadReportError("the APs disagree on who is in range")
        self._begin_search(now, rows)

    # The search.

    def _begin_search(self, now: float, rows: list[CensusRow]) -> None:
        self._retries.note_step(self.kind, now - self._step_at)
        self._excused = [row.excused for row in rows]
        runner = self._runner = SearchRunner(self._config, self.census, rows)
        if self._config.records_steps:
            self._record(runner.search.census_figures())
        self._next_step(now, runner, runner.rows, b"")

    def _next_step(
        self, now: float, runner: SearchRunner, census: tuple[CensusRow, ...], table: bytes
    ) -> None:
        """`census` or `table` is what the search was last given."""
        number, step = self._next_number, runner.search.step
        if (order := runner.order(number)) is not None:
            loads = Loads(order.epoch, number, census, table, runner.digest()) if self._shares_loads else None
            then = self._after_round if step.kind is Kind.VOTE else self._after_exchange
            self._step(now, step.kind, order, partial(then, runner), loads)
            return
        assert type(step) is CommitStep
        runner.orders.keep_plan(number, step)
        if runner.search.moves and not self._settings.advisory:
            self._confirm(now, runner)
        else:
            moves = [Moves.ADVISE if self._settings.advisory else Moves.MAKE] * len(runner.rows)
            self._conclude(now, runner, moves, runner.search.network.held.tolist(), confirmed=False)

    def _after_round(self, runner: SearchRunner, now: float, rows: list[Tally]) -> None:
        if not self._all_counted(rows):
            if absent := tuple(token for row in rows for token in row.absent):
                self._recount(now, absent, partial(self._after_round, runner))
            return
        search, step = runner.search, runner.search.step
        assert isinstance(step, VoteStep)
        prices, loads = tuple(step.load_prices.tolist()), self._loads(runner, rows)
        self._excused = [row.excused for row in rows]
        table = self._advance(now, runner, [row.report for row in rows])
        numbers = map(float, (*search.history[-1], search.best, self._bound(runner)))
        self._host.events.append(
            Round(self.census.epoch, search.rounds, self.census.members, prices, loads, *numbers)
        )
        self._next_step(now, runner, (), table)

    def _all_counted(self, rows: Sequence[Tally]) -> bool:
        # Each client is asked by one AP and chooses one. Silence is never taken for "not me".
        return sum(row.asked - row.answered for row in rows) == 0

    def _loads(self, runner: SearchRunner, rows: Sequence[Tally]) -> tuple[float, ...]:
        present, own = runner.orders.indices([row.ap for row in rows]), np.zeros(len(runner.rows))
        own[list(present)] = [row.report.load for row in rows]
        return tuple(runner.search.loads(own)[list(present)].tolist())

    def _bound(self, runner: SearchRunner) -> float:
        """A vote that merely stands proves nothing, so this is the bound without the excused clients."""
        excused = sum(map(mul, runner.search.airtime_prices.tolist(), self._excused))
        return max(float(runner.search.bound) - float(excused), 0.0)

    def _after_exchange(self, runner: SearchRunner, now: float, rows: list[ExchangeRow]) -> None:
        self._next_step(now, runner, (), self._advance(now, runner, runner.orders.load_reports(rows)))

    def _advance(self, now: float, runner: SearchRunner, reports: list[LoadReport]) -> bytes:
        """Returns the table that the search was given, if the APs are to get it too."""
        search, limit_s = runner.search, self._settings.time_limit_s
        self._retries.note_step(self.kind, now - self._step_at)
        if limit_s is not None and now - self._started_at >= limit_s:
            search.stop()
        table = search.tabulate(reports)
        if self._config.records_steps:
            self._record(search.advance_with_figures(table))
        else:
            search.advance(table)
        return pack(table) if self._shares_loads else b""

    def _record(self, figures: StepFigures) -> None:
        self._host.events.append(StepDone(self.census.epoch, self.census.members, figures))

    # The commit.

    def outlasts(self, lost: Collection[int]) -> bool:
        """Whether there would be something to commit without these APs."""
        return self._runner is not None and not self.lost.union(lost).issuperset(self.census.ids)

    def cut(self, now: float, lost: Collection[int]) -> None:
        """End the search, and go on without these APs."""
        assert self._runner is not None
        self.lost.update(lost)
        self.cut_short, self._fingerprint = True, None
        self.relay.drop(self.lost)
        if self._concluding:
            self._go_on(now)
        else:
            self._confirm(now, self._runner)

    def _confirm(self, now: float, runner: SearchRunner) -> None:
        unfinished = runner.search.step.kind is not Kind.COMMIT
        order = runner.orders.confirm(self._next_number, self.lost, unfinished=unfinished)
        self._step(now, Kind.COMMIT, order, partial(self._after_confirm, runner, whole=not self.cut_short))

    def _after_confirm(
        self, runner: SearchRunner, now: float, rows: list[ConfirmRow], *, whole: bool
    ) -> None:
        """`whole` is whether the plan is still the one that the search ended on."""
        if absent := tuple(token for row in rows for token in row.absent):
            self._recount(now, absent, partial(self._after_confirm, runner, whole=False))
            return
        settings, search = self._settings, runner.search
        # A price rule commits its own answer. A search that was cut has not yet weighed its handovers.
        gain = 0.0 if search.step.kind is Kind.COMMIT else max(settings.tolerance, settings.margin)
        present = runner.orders.indices([row.ap for row in rows])
        allowed, loads = judge(
            search.network, present, rows, None if whole and settings.algorithm != "balanced" else gain
        )
        go = Moves.ADVISE if settings.advisory else Moves.MAKE
        self._conclude(
            now, runner, [go if each else Moves.NONE for each in allowed], loads.tolist(), confirmed=True
        )

    def _conclude(
        self, now: float, runner: SearchRunner, moves: list[Moves], loads: list[float], *, confirmed: bool
    ) -> None:
        prices = runner.search.last_prices.tolist()
        order = runner.orders.conclude(
            self._next_number, self.lost, prices, moves, loads, confirmed=confirmed
        )
        self._step(now, Kind.COMMIT, order, partial(self._after_commit, runner))

    def _after_commit(self, runner: SearchRunner, now: float, rows: list[Tally]) -> None:
        search, present = runner.search, runner.orders.indices([row.ap for row in rows])
        if not self.lost and sum(row.asked for row in rows) != sum(
            r.summary.held_clients for r in runner.rows
        ):
            raise BadReportError("the plan does not have every client once")
        done = Done(
            epoch=self.census.epoch,
            members=tuple(self.census.members[ap] for ap in present),
            prices=(1 / len(rows),) * len(rows) if self.cut_short else tuple(search.prices.tolist()),
            loads=self._loads(runner, rows),
            bound=0.0 if self.cut_short else self._bound(runner),
            clients=sum(row.answered for row in rows),
            rounds=search.rounds,
            algorithm=self._settings.algorithm,
            status=CUT_SHORT if self.cut_short else search.status,
            advisory=self._settings.advisory,
            elapsed_s=now - self._started_at,
            own=tuple(row.report.load for row in rows),
        )
        self._finish(done, rows)

    def _after_holding(self, last: Done, now: float, rows: list[Tally]) -> None:
        """The network is as it was, so the last epoch's loads and certificate stand."""
        self._finish(last._replace(epoch=self.census.epoch, clients=sum(row.answered for row in rows)), rows)

    def _finish(self, done: Done, rows: list[Tally]) -> None:
        whole = done.clients == sum(row.asked for row in rows) and not any(self._excused)
        self.finished = FinishedEpoch(
            done, (*self._fingerprint, done.own) if whole and self._fingerprint else None
        )
        self._host.events.append(done)
