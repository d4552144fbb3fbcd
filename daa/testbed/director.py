"""Runs an experiment: starts the agents, feeds them a trace, injects faults, and takes the result.

It has no I/O, so real processes and the simulator are directed by the same code. It never tells an
agent about another: they find faults for themselves.
"""

import heapq
import itertools
import logging
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from random import Random

from common.errors import RunError
from common.model.peers import COORDINATOR, ap_peer, describe, name_of
from common.model.steps import Kind, StepFigures
from common.wire.events import (
    Ask,
    ClientStatus,
    Done,
    Event,
    Measure,
    Notice,
    Progress,
    StepDone,
    Traffic,
    Watchpoints,
)
from common.wire.messages import epoch_number
from daa.results.history import HistoryFile
from daa.results.result import Result
from daa.service.cast import measures
from daa.solver import starting_aps
from daa.testbed.churn import Churn
from daa.testbed.conditions import Conditions
from daa.testbed.experiment import Experiment, Update
from daa.testbed.faults import LEADER, TRAITS, Fault
from daa.testbed.incidents import IncidentLog
from daa.testbed.observer import Observer
from daa.testbed.stage import Stage
from daa.testbed.truth import GroundTruth

STALL = 15
"""Failure timeouts without progress after which a run has failed."""
MAX_EPOCHS = 10
"""Epochs that may start, that long after the last fault, and not settle the network."""
_QUIET = 5  # Failure timeouts of calm that show that a partitioned network has settled.


class Director:
    def __init__(
        self,
        stage: Stage,
        experiment: Experiment,
        on_result: Callable[[Result], None],
        *,
        endless: bool = False,
        slot_s: float = 0.0,
        history: HistoryFile | None = None,
    ) -> None:
        """`on_result` gets each slot's. An `endless` run goes on after the last, and never gives up.

        A slot stays for `slot_s` after it has settled.
        """
        faults = experiment.faults
        self.cast = replace(experiment.cast, records_steps=history is not None)
        self.observer = Observer()
        self.conditions = Conditions(
            stage, self.observer, (fault for fault in faults if fault.kind in TRAITS)
        )
        self.truth = GroundTruth(self.observer, self.conditions, experiment.slots[0].aps, self.cast.timeout_s)
        self._log = IncidentLog(self.conditions, self.truth)
        self.incidents = self._log.listed
        self.slot = 0
        self.unsettled = "the agents are starting"
        """Why there is no result just now; empty when there is."""
        self.finished = False
        self._stage = stage
        self._experiment = experiment
        self._on_result = on_result
        self._history = history
        self._endless = endless
        self._slot_s = slot_s
        self._pending = [fault for fault in faults if fault.kind not in TRAITS]
        self._random = Random(f"{experiment.seed} churn")
        self._timers: list[tuple[float, int, Callable[[float], None]]] = []
        self._order = itertools.count()
        self._measures: dict[str, Measure] = {}
        self._uncounted: set[str] | None = None
        self._counted = (0, 0)
        self._recorded = False
        self._epochs = 0
        self._slot_at = self._active_at = self._disturbed_at = self._settled_at = 0.0
        self._begin_slot(0.0)

    def _begin_slot(self, now: float) -> None:
        self.network = self._experiment.slots[self.slot]
        self.slot += 1
        self._slot_at, self._recorded = now, False
        before, self._measures = self._measures, measures(self.network)
        conditions = self.conditions
        if self.slot == 1:
            for config in self.cast.leaders(self.network):
                conditions.join(config)
        for index, (peer, measure) in enumerate(self._measures.items()):
            if before.get(peer) != measure:
                conditions.join(
                    self.cast.client(self.network, index, roaming=self._experiment.roaming), measure
                )
        for peer in before:
            if peer not in self._measures:
                conditions.leave(peer)
        self.truth.begin_slot(now, self.network, self._measures)
        self._disturb(now)
        self._arm(now, lambda fault: not fault.round and not fault.phase)
        conditions.start_waiting()

    def on_event(self, now: float, sender: str, incarnation: int, event: Event) -> None:
        if not self.conditions.admits(sender, incarnation):
            return
        self.observer.take(now, sender, incarnation, event)
        if type(event) is Progress:
            self._active_at = now
            self._epochs += event.step == 0 and now - self._disturbed_at > STALL * self.cast.timeout_s
            if self.conditions.watchpoints.match(event):
                phase = Kind(event.kind).name.lower()
                starting = event.rounds + 1 if event.kind == Kind.VOTE else -1
                self._arm(now, lambda fault: fault.phase == phase or fault.round == starting, holding=sender)
        elif type(event) is ClientStatus:
            self.truth.follow(now, sender)
        elif type(event) is Done:
            if self.truth.take_commit(now, sender, event):
                prices, loads, bound = event.prices, event.loads, event.bound
                self._record(now, event, StepFigures(Kind.COMMIT, prices, loads, bound, max(loads), bound))
        elif type(event) is StepDone:
            self._record(now, event, event.figures)
        elif type(event) is Traffic and self._uncounted and event.asked == self.slot:
            self._uncounted.discard(sender)
        elif type(event) is Notice and event.level >= logging.CRITICAL:
            raise RunError(f"{describe(sender)}: {event.text}")

    def _record(self, now: float, event: StepDone | Done, figures: StepFigures) -> None:
        if self._history is not None:
            epoch = epoch_number(event.epoch)
            self._history.add(now, self.slot, epoch, event.members, figures, self._stage.messages)

    def _arm(self, now: float, due: Callable[[Fault], bool], holding: str | None = None) -> bool:
        """Start the clock of each waiting fault that is due. A leader that is `holding` then goes on."""
        armed = [fault for fault in self._pending if fault.slot <= self.slot and due(fault)]
        self._pending = [fault for fault in self._pending if fault not in armed]
        for fault in armed:
            for delay_s in (fault.at_s + count * fault.every_s for count in range(fault.repeats)):
                if delay_s:
                    self._at(now + delay_s, partial(self.strike, fault=fault))
                else:
                    self.strike(now, fault)
        waiting = [fault for fault in self._pending if fault.slot <= self.slot]
        rounds = {fault.round for fault in waiting if fault.round}
        kinds = {Kind[fault.phase.upper()].value for fault in waiting if fault.phase not in (None, "settled")}
        self.conditions.watch(Watchpoints(tuple(sorted(rounds)), tuple(sorted(kinds))), holding)
        return bool(armed)

    def _at(self, when: float, action: Callable[[float], None]) -> None:
        heapq.heappush(self._timers, (when, next(self._order), action))

    def strike(self, now: float, fault: Fault) -> None:
        if fault.kind == "churn":
            self._log.struck(now, fault)
            self._churn(now, fault, Churn(self.conditions, self._random), now + (fault.duration_s or 0.0))
            return
        if fault.agent == LEADER:
            fault = replace(fault, agent=self._leader())
        elif fault.kind == "block":
            if not (ap := fault.ap or self._ap_of(fault.agent)):
                self._log.note(now, f"{describe(fault.agent)} had no link to block")
                return
            fault = replace(fault, ap=ap, sides=((fault.agent,), (ap,)))
        if not self.conditions.apply(fault):
            return
        self._disturb(now)
        self._log.struck(now, fault)
        if fault.duration_s is not None:
            self._at(now + fault.duration_s, partial(self.lift, fault=fault))

    def _churn(self, now: float, fault: Fault, churn: Churn, end: float) -> None:
        if now >= end:
            churn.end()
            self._disturb(now)
            self._log.lifted(now, fault)
            return
        churn.stir()
        self._disturb(now)
        next_at = min(now + self._random.expovariate(fault.per_s), end)
        self._at(next_at, partial(self._churn, fault=fault, churn=churn, end=end))

    def lift(self, now: float, fault: Fault) -> None:
        """Undo a fault: restart the agent, resume it, or end what was happening to messages."""
        if self.conditions.lift(fault):
            self._disturb(now)
            self._log.lifted(now, fault)

    def _leader(self) -> str:
        # The agents' own rule, since what they last reported may be out of date.
        leaders = (COORDINATOR, *map(ap_peer, self.network.aps))
        return next((peer for peer in leaders if peer in self.conditions.live), "")

    def _ap_of(self, client: str) -> str:
        """The one that it holds, or else the one that it would start on."""
        if home := self.truth.home(client):
            return home
        first = starting_aps(self.network).get(name_of(client))
        return ap_peer(first) if first else ""

    def _disturb(self, now: float) -> None:
        self.truth.update(now)
        self.unsettled, self._uncounted = "the network has just changed", None
        self._disturbed_at = self._active_at = now
        self._epochs = 0

    def advance(self, now: float) -> float:
        """Call after each batch of events, and by the time returned. Raises RunError if the run is stuck."""
        self.truth.list_commits(now, hurry=bool(self._timers) and self._timers[0][0] <= now)
        while self._timers and self._timers[0][0] <= now:
            heapq.heappop(self._timers)[2](now)
        self._log.check_failovers(now)
        why = self.unsettled = self._why_unsettled(now)
        if why:
            self._uncounted = None
            self._check_stuck(now, why)
        else:
            self.truth.list_commits(now, hurry=True)
            self._on_settled(now)
        return min(now + self.cast.timeout_s / 8, self._timers[0][0] if self._timers else math.inf)

    @property
    def settled(self) -> bool:
        return not self.unsettled

    def _why_unsettled(self, now: float) -> str:
        conditions, observer = self.conditions, self.observer
        whole = not conditions.partitioned
        if not whole and now - max(self._disturbed_at, observer.moved_at) < _QUIET * self.cast.timeout_s:
            return "the partitioned network keeps changing"
        return observer.unsettled(self.network, self._measures, conditions.live, whole=whole)

    def _check_stuck(self, now: float, why: str) -> None:
        if self._endless or self._timers:
            return
        quiet_s = now - self._active_at
        if quiet_s > STALL * self.cast.timeout_s:
            trouble = f"no progress for {quiet_s:.0f} s"
        elif self._epochs > MAX_EPOCHS:
            trouble = f"{self._epochs} epochs in a row were disturbed"
        else:
            return
        warnings = [line for line in self.observer.log if line.level >= logging.WARNING]
        last = (
            f"; the last warning, from {describe(warnings[-1].peer)}: {warnings[-1].text}" if warnings else ""
        )
        raise RunError(f"{trouble}: {why}{self.conditions.describe()}{last}")

    def _on_settled(self, now: float) -> None:
        self._active_at, self._epochs = now, 0
        self._log.settled(self.observer.changed_at)
        last = self.slot == len(self._experiment.slots)
        # A round or a phase that never came must not make a fault silently miss the run.
        if self._timers or self._arm(now, lambda fault: last or fault.phase == "settled"):
            return
        if not self._recorded:
            if self._uncounted is None:
                self._settled_at = now
                self._uncounted = set(self.conditions.live)
                for peer in self.conditions.live:
                    self._stage.tell(peer, Ask(self.slot))
            if self._uncounted and now - self._settled_at < self.cast.timeout_s:
                return
            self._on_result(self.result())
            self._recorded = True
            self._counted = (self.observer.messages, self.observer.bytes)
            if not last:
                self.incidents.clear()
                self.truth.clear()
        if last:
            self.finished = not self._endless
        elif now - self._settled_at >= self._slot_s:
            self._begin_slot(now)

    def result(self) -> Result:
        """Of the current slot. Call only while `settled`."""
        observer = self.observer
        return observer.result(
            self.network,
            self.conditions.live,
            self.conditions.failed,
            messages=observer.messages - self._counted[0],
            bytes=observer.bytes - self._counted[1],
            elapsed_s=max(self._settled_at - self._slot_at, 0.0),
            events=tuple(self.incidents),
            **self.truth.fields(),
        )

    def show(self, update: Update) -> None:
        progress, slots = self.observer.progress, len(self._experiment.slots)
        if progress is None:
            text, done, total = "agents are finding each other", len(self.observer.agents), None
        elif progress.kind == Kind.VOTE:
            text, done, total = f"price round {progress.rounds + 1}", progress.rounds, progress.planned_rounds
        elif progress.kind == Kind.EXCHANGE:
            text, done, total = f"exchange {progress.step - progress.rounds}", 0, None
        else:
            text, done, total = Kind(progress.kind).name.lower(), 0, None
        if slots > 1:
            text, done, total = f"slot {self.slot}: {text}", self.slot - 1, slots
        update(text, done, total)
