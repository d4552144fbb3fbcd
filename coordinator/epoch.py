"""The leader's part in one epoch: a census, the steps of a search, and the commit."""

from typing import NamedTuple

from common.agent.liveness import Pace
from common.agent.machine import Machine
from common.model.settings import Settings
from common.model.steps import Kind, Row
from common.wire.events import Done, Progress, Round
from common.wire.messages import Census, Moves, Order, Report
from coordinator.relay import Relay
from coordinator.search import Search


class Outcome(NamedTuple):
    """A finished epoch, and what identifies the network that it was for."""

    done: Done
    fingerprint: tuple[object, ...]


class Epoch:
    """Reports that do not fit together raise ValueError, and the epoch must then be abandoned."""

    def __init__(
        self,
        host: Machine,
        pace: Pace,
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
        self._fingerprint: tuple[object, ...] = ()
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
        if rows is None:
            return
        if self.kind is Kind.CENSUS:
            self._after_census(now, rows)
        elif self.kind is Kind.EXCHANGE:
            self._after_step(now, rows)
        elif self._all_counted([count for count, _ in rows]):
            if self.kind is Kind.VOTE:
                self._after_step(now, [(load,) for _, load in rows])
            else:
                self._after_commit(now, tuple(load for _, load in rows))

    def _all_counted(self, counts: list[float]) -> bool:
        # Each client counts at one AP. Silence is never taken for "not me".
        return sum(counts) == self._clients

    def _after_census(self, now: float, rows: list[Row]) -> None:
        balances, tokens, counts = zip(*(row[:3] for row in rows), strict=True)
        if sum(balances):
            raise ValueError("the APs disagree on who is in range")
        self._clients = int(sum(counts))
        self._fingerprint = (self.census.members, self.census.cuts, sum(tokens))
        self._pace.note_step(self.kind, now - self._step_at)
        if self._previous is not None and self._previous.fingerprint == self._fingerprint:
            prices = tuple((price,) for price in self._previous.done.prices)
            self._order(now, Kind.COMMIT, Moves.NONE, (), prices)
            return
        self._search = Search(self._settings, [row[3:] for row in rows])
        self._next_step(now, self._search)

    def _after_step(self, now: float, readings: list[Row]) -> None:
        search, limit_s = self._search, self._settings.time_limit_s
        assert search is not None
        self._pace.note_step(self.kind, now - self._step_at)
        if limit_s is not None and now - self._started_at >= limit_s:
            search.stop()
        rows = search.step.rows
        search.advance(readings)
        if self.kind is Kind.VOTE:
            prices, loads = tuple(rows[:, 0].tolist()), tuple(load for (load,) in readings)
            numbers = (*search.history[-1], search.best, search.bound)
            self._host.events.append(
                Round(
                    self.census.epoch, search.rounds, self.census.members, prices, loads, *map(float, numbers)
                )
            )
        self._next_step(now, search)

    def _next_step(self, now: float, search: Search) -> None:
        kind, shared, rows = search.step
        moves = Moves.ADVISE if self._settings.advisory else Moves.MAKE
        self._order(now, kind, moves, tuple(map(float, shared)), tuple(map(tuple, rows.tolist())))

    def _order(self, now: float, kind: Kind, moves: Moves, shared: Row, rows: tuple[Row, ...]) -> None:
        self.kind = kind
        self._step_at = now
        self.due = now + self._pace.wait_s(now, kind, 0.0)
        step, search = self.relay.step + 1, self._search
        self.relay.start(Order(self.census.epoch, step, kind.value, moves.value, shared, rows))
        rounds = (search.rounds, search.planned_rounds) if search else (0, 0)
        self._host.events.append(Progress(self.census.epoch, step, kind.value, *rounds))

    def _after_commit(self, now: float, loads: Row) -> None:
        search = self._search
        if search is None:
            assert self._previous is not None
            done = self._previous.done._replace(epoch=self.census.epoch, loads=loads)
        else:
            done = Done(
                epoch=self.census.epoch,
                members=self.census.members,
                prices=tuple(search.prices.tolist()),
                loads=loads,
                bound=float(search.bound),
                clients=self._clients,
                rounds=search.rounds,
                algorithm=self._settings.algorithm,
                status=search.status,
                advisory=self._settings.advisory,
                elapsed_s=now - self._started_at,
            )
        self.outcome = Outcome(done, self._fingerprint)
        self._host.events.append(done)

    def repeat(self, now: float) -> None:
        """Call when due."""
        self.relay.repeat()
        self.due = now + self._pace.wait_s(now, self.kind, now - self.progress_at)
