"""The deciding core. Replies, events and the time go in; orders and log lines come out. It has no I/O."""

import logging
from collections.abc import Mapping
from typing import Any, NamedTuple

from common.model.network import Network
from daa.steering.deciding.advice import AdvisedMove, check_advice, first_batch
from daa.steering.deciding.moves import MoveRequest, MoveTracker
from daa.steering.deciding.plan import MovePlan
from daa.steering.hostapd.commands import BeaconRequest, TransitionRequest
from daa.steering.hostapd.control import NO_REQUESTS
from daa.steering.hostapd.events import (
    BeaconReport,
    Event,
    ProbeRequest,
    StationJoined,
    StationLeft,
    TransitionResponse,
)
from daa.steering.hostapd.replies import BssStatus
from daa.steering.measuring.contention import unknown_names
from daa.steering.measuring.estimator import LoadEstimator
from daa.steering.measuring.scans import ScanScheduler
from daa.steering.measuring.site import SiteState, some_of
from daa.steering.measuring.snapshot import Snapshot
from daa.steering.policy import SteeringPolicy

TICK_S = 0.5
SETTLE_S = 10.0
"""After a request, the radios whose load it changes are measured for this long before any has another."""
_LONGEST_GAP_S = 30.0
_PLANNING_S = 15.0
"""No further network goes to the solver on measurements this old."""
_STATIONS_A_SECOND = 300
_MOST_NEIGHBOURS = 6
"""A station scans the channel of each, and a long list would save it nothing."""
_CONNECTING_S = 45.0
"""By now every AP that can be reached has been."""


class ApOrder(NamedTuple):
    address: str
    request: BeaconRequest | TransitionRequest
    at: float


class LogLine(NamedTuple):
    level: int
    text: str
    fields: dict[str, Any]


class Trouble(NamedTuple):
    problem: str
    remedy: str


class Steerer:
    def __init__(self, policy: SteeringPolicy, now: float) -> None:
        self.policy = policy
        self.site = SiteState(policy)
        self.moves = MoveTracker(self.site, policy, self._announce)
        self.scans = ScanScheduler(self.site, policy.above)
        self.snapshot = Snapshot(now)
        self.advice: list[AdvisedMove] = []
        self.advised_at: float | None = None
        """When the measurements behind `advice` were taken."""
        self.plans = 0
        self.troubles: dict[str, Trouble] = {}
        """Why each address that is out of reach is so."""
        self.contention_trouble: Trouble | None = None
        self.orders: list[ApOrder] = []
        self.log_lines: list[LogLine] = []
        self.unsolved: Network | None = None
        """For the caller to solve, and to answer with `solved` or `not_solved`."""
        self._estimator = LoadEstimator(self.site, policy, self.moves.resting)
        self._plan: MovePlan | None = None
        self._started_at = self._tick_at = self._snapshot_at = self._plan_at = now
        self._touched_at: dict[str, float] = {}
        self._told: dict[str, str] = {}
        self._told_sharing: dict[str, set[str]] = {}
        self._undecided = False
        """Some move looks worthwhile, and its plan waits for more reports."""

    @property
    def period_s(self) -> float:
        """How often each station table is to be read."""
        return min(max(len(self.site.stations) / _STATIONS_A_SECOND, 2.0), 10.0)

    def is_balancing(self, now: float) -> bool:
        settling = any(now - at < SETTLE_S for at in self._touched_at.values())
        return settling or bool(self.advice) or self._plan is not None or self._undecided

    def reached(self, now: float, address: str, box: str, status: BssStatus, *, can_request: bool) -> None:
        before = self.site.bsses.get(address)
        bss = self.site.describe(now, address, box, status, can_request=can_request)
        self.troubles.pop(address, None)
        if bss is before:
            return
        state = f"on channel {status.channel}" if status.enabled else f"in state {status.state}"
        text = f"{address} is {bss.radio}, with {status.network!r} {state}"
        self._tell(logging.INFO, text, event="ap", state="up", address=address, radio=bss.radio)
        if bss.twin:
            text = f"{address} and {bss.twin} have one BSSID, {status.bssid}; neither is steered to or from"
            self._tell(logging.WARNING, text, event="twin", address=address, twin=bss.twin)
        if bss.chosen and not can_request:
            self._tell(logging.WARNING, f"{address}: {'; '.join(NO_REQUESTS)}", event="lack", address=address)

    def neighbours_of(self, address: str) -> list[BssStatus] | None:
        """What this BSS should name to a station that asks where else to go. None leaves its list alone."""
        own = self.site.bsses[address]
        if not (self.policy.apply and own.steerable and own.radio in self.snapshot.radios):
            return None
        near = self.snapshot.radios[own.radio].heard_with
        others = [
            bss
            for bss in self.site.bsses.values()
            if bss.steerable and bss.radio != own.radio and bss.same_network(own)
        ]
        if len(others) > _MOST_NEIGHBOURS:
            others = [bss for bss in others if bss.radio in near]
        others.sort(key=lambda bss: (-near.get(bss.radio, 0), bss.radio))
        return [bss.status for bss in others[:_MOST_NEIGHBOURS]]

    def troubled(self, address: str, trouble: Trouble) -> None:
        if self.troubles.get(address) != trouble:
            self.troubles[address] = trouble
            text = "; ".join(filter(None, trouble))
            self._tell(logging.WARNING, f"{address}: {text}", event="ap", state="down", address=address)

    def on_event(self, now: float, address: str, event: Event) -> None:
        site = self.site
        if address not in site.bsses:
            return
        if isinstance(event, ProbeRequest | BeaconReport | TransitionResponse):
            event = event._replace(mac=site.station_of(event.mac))
        if type(event) is ProbeRequest:
            site.probed(now, address, *event)
        elif type(event) is StationJoined:
            site.joined(now, address, event.mac)
            self.moves.follow(now, event.mac)
        elif type(event) is StationLeft:
            site.unlist(address, event.mac)
        elif type(event) is TransitionResponse:
            self.moves.answered(now, site.bsses[address].radio, *event)
        elif type(event) is BeaconReport and self.scans.expects(now, address, event.mac):
            site.reported(now, event)

    def not_sent(self, now: float, order: ApOrder, why: str) -> None:
        if type(order.request) is TransitionRequest:
            self.moves.not_sent(now, order.request.mac, why)
        else:
            self.scans.rejected(order.request.mac)

    def advance(self, now: float) -> float:
        """Do what is due, and return when to be called again."""
        if now >= self._snapshot_at:
            self._look(now)
            if self.policy.scan:
                self.scans.plan(self.snapshot)
            if self._plan is None and now >= self._plan_at:
                self._start_plan(now)
        if now >= self._tick_at:
            self._tick_at = now + TICK_S
            self.orders += [ApOrder(*each, now) for each in self.scans.due(now)]
        return min(self._tick_at, self._snapshot_at)

    def solved(self, now: float, association: Mapping[str, str]) -> None:
        plan = self._plan
        assert plan is not None
        plan.adopt(association)
        spent_s = now - plan.started_at
        if plan.choices and spent_s < _PLANNING_S:
            self.unsolved = plan.network()
            return
        self._plan = self.unsolved = None
        self.plans += 1
        self._plan_at = plan.started_at + min(max(4 * spent_s, SETTLE_S), _LONGEST_GAP_S)
        self._look(now)
        self._advise(plan.started_at, check_advice(self.snapshot, plan.targets, self.policy.tolerance))
        if self.policy.apply:
            self._act(now)

    def not_solved(self, now: float, why: str) -> None:
        self._plan = self.unsolved = None
        self._plan_at, self.advice = now + SETTLE_S, []
        self._tell(logging.ERROR, f"no advice this time: {why}", event="epoch")

    def _look(self, now: float) -> None:
        self._snapshot_at = now + self.period_s
        self.site.forget_absent(now)
        self.moves.review(now)
        self.snapshot = self._estimator.snapshot(now)
        self._tell_sharing()
        if now - self._started_at >= _CONNECTING_S:
            unknown = unknown_names(self.policy.contention, self.site.radios())
            if unknown and not self.contention_trouble:
                self._tell(logging.WARNING, f"--contention: {'; '.join(unknown)}", event="lack")
            self.contention_trouble = unknown and Trouble(*unknown)

    def _tell_sharing(self) -> None:
        for name, others in self.snapshot.contention.items():
            radio = self.snapshot.radios[name]
            if radio.busy and self._told_sharing.get(name) != set(others):
                self._told_sharing[name] = set(others)
                figures = {"own_airtime": radio.own_airtime, "shared_airtime": radio.shared_airtime}
                text = (
                    f"{name} uses {radio.own_airtime:.0%} of its airtime itself, "
                    f"and loses {radio.shared_airtime:.0%} to {some_of(sorted(others))}"
                )
                rounded = {key: round(value, 4) for key, value in figures.items()}
                self._tell(logging.INFO, text, event="sharing", radio=name, contention=others, **rounded)

    def _start_plan(self, now: float) -> None:
        plan = MovePlan(self.snapshot, self.policy.tolerance)
        awaited = self.scans.awaited(now)
        self._undecided = bool(plan.choices) and plan.sources <= awaited
        if not plan.choices:
            self._advise(now, [])
        elif not self._undecided:
            self._plan, self.unsolved = plan, plan.network()

    def _advise(self, measured_at: float, advice: list[AdvisedMove]) -> None:
        self.advice, self.advised_at = advice, measured_at
        if not self.policy.apply:
            for each in advice:
                if self._told.get(each.mac) != each.target:
                    text = f"would move {each.mac} from {each.source} to {each.target}: {each.reason}"
                    self._tell(logging.INFO, text, event="advice", **each.fields())
            self._told = {each.mac: each.target for each in advice}

    def _act(self, now: float) -> None:
        settling = {radio for radio, at in self._touched_at.items() if now - at < SETTLE_S}
        ready = (
            each
            for each in self.advice
            if settling.isdisjoint((each.source, each.target)) and each.mac not in self.scans.running
        )
        for advice in first_batch(self.snapshot, ready)[: self.moves.allowance(now)]:
            station = self.snapshot.stations[advice.mac]
            links = station.links
            imminent = self.policy.insist and self.site.stations[advice.mac].quirks.resists
            request = TransitionRequest(
                advice.mac, self.site.bsses[links[advice.target].address].status, imminent
            )
            self.orders.append(ApOrder(links[advice.source].address, request, now))
            self._touched_at |= dict.fromkeys(self.snapshot.changes(station, advice.target), now)
            self.advice.remove(advice)
            self.moves.ask(now, advice)

    def _announce(self, move: MoveRequest) -> None:
        advice = move.advice
        route = f"{advice.mac} from {advice.source} to {advice.target}"
        if move.outcome == "asked":
            self._tell(logging.INFO, f"asking {route}: {advice.reason}", event="request", **advice.fields())
        else:
            text = f"{move.outcome}: {route} ({move.detail})"
            self._tell(logging.INFO, text, event="outcome", outcome=move.outcome, **advice.fields())

    def _tell(self, level: int, text: str, **fields: Any) -> None:
        self.log_lines.append(LogLine(level, text, fields))
