"""The deciding core. Replies, events and the time go in; commands and news come out. It has no I/O."""

import logging
from collections.abc import Mapping
from typing import Any, NamedTuple

from common.model.network import Network
from daa.steering.advice import Advice, check_advice, first_batch
from daa.steering.estimator import Estimator
from daa.steering.hostapd.commands import transition_request
from daa.steering.hostapd.events import Answer, BeaconReport, Event, Joined, Left, Probe
from daa.steering.hostapd.queries import NO_REQUESTS
from daa.steering.hostapd.replies import Bss
from daa.steering.moves import Move, Moves
from daa.steering.picture import Picture
from daa.steering.plan import Plan
from daa.steering.policy import Policy
from daa.steering.scans import Scans
from daa.steering.site import Site

TICK_S = 0.5
SETTLE_S = 10.0
"""After a request, its two radios are measured for this long before either has another."""
_LONGEST_GAP_S = 30.0
_PLANNING_S = 15.0
"""No further network goes to the solver on measurements this old."""
_STATIONS_A_SECOND = 300


class Order(NamedTuple):
    address: str
    mac: str
    command: str
    moves: bool
    at: float


class News(NamedTuple):
    level: int
    text: str
    fields: dict[str, Any]


class Trouble(NamedTuple):
    problem: str
    remedy: str


class Steerer:
    def __init__(self, policy: Policy, now: float) -> None:
        self.policy = policy
        self.site = Site(policy)
        self.moves = Moves(self.site, policy, self._announce)
        self.scans = Scans(self.site)
        self.picture = Picture(now)
        self.advice: list[Advice] = []
        self.advised_at: float | None = None
        """When the measurements behind `advice` were taken."""
        self.plans = 0
        self.troubles: dict[str, Trouble] = {}
        """Why each address that is out of reach is so."""
        self.orders: list[Order] = []
        self.news: list[News] = []
        self.unsolved: Network | None = None
        """For the caller to solve, and to answer with `solved` or `not_solved`."""
        self._estimator = Estimator(self.site, policy, self.moves.resting)
        self._plan: Plan | None = None
        self._tick_at = self._picture_at = self._plan_at = now
        self._touched_at: dict[str, float] = {}
        self._told: dict[str, str] = {}
        self._undecided = False
        """Some move looks worthwhile, and its plan waits for more reports."""

    @property
    def period_s(self) -> float:
        """How often each station table is to be read."""
        return min(max(len(self.site.stations) / _STATIONS_A_SECOND, 2.0), 10.0)

    def is_balancing(self, now: float) -> bool:
        settling = any(now - at < SETTLE_S for at in self._touched_at.values())
        return settling or bool(self.advice) or self._plan is not None or self._undecided

    def reached(self, now: float, address: str, box: str, bss: Bss, *, can_request: bool) -> None:
        before = self.site.services.get(address)
        service = self.site.describe(now, address, box, bss, can_request=can_request)
        self.troubles.pop(address, None)
        if service is before:
            return
        state = f"on channel {bss.channel}" if bss.enabled else f"in state {bss.state}"
        text = f"{address} is {service.radio}, with {bss.network!r} {state}"
        self._tell(logging.INFO, text, event="ap", state="up", address=address, radio=service.radio)
        if service.twin:
            text = f"{address} and {service.twin} have one BSSID, {bss.bssid}; neither is steered to or from"
            self._tell(logging.WARNING, text, event="twin", address=address, twin=service.twin)
        if service.chosen and not can_request:
            self._tell(logging.WARNING, f"{address}: {'; '.join(NO_REQUESTS)}", event="lack", address=address)

    def troubled(self, address: str, trouble: Trouble) -> None:
        if self.troubles.get(address) != trouble:
            self.troubles[address] = trouble
            text = "; ".join(filter(None, trouble))
            self._tell(logging.WARNING, f"{address}: {text}", event="ap", state="down", address=address)

    def on_event(self, now: float, address: str, event: Event) -> None:
        site = self.site
        if address not in site.services:
            return
        if type(event) is Probe:
            site.probed(now, address, *event)
        elif type(event) is Joined:
            site.joined(now, address, event.mac)
            self.moves.follow(now, event.mac)
        elif type(event) is Left:
            site.unlist(address, event.mac)
        elif type(event) is Answer:
            self.moves.answered(now, site.services[address].radio, *event)
        elif type(event) is BeaconReport and self.scans.expects(now, address, event.mac):
            site.reported(now, event)

    def not_sent(self, now: float, order: Order, why: str) -> None:
        if order.moves:
            self.moves.not_sent(now, order.mac, why)
        else:
            self.scans.rejected(order.mac)

    def advance(self, now: float) -> float:
        """Do what is due, and return when to be called again."""
        if now >= self._picture_at:
            self._look(now)
            if self.policy.scan:
                self.scans.plan(self.picture)
            if self._plan is None and now >= self._plan_at:
                self._start_plan(now)
        if now >= self._tick_at:
            self._tick_at = now + TICK_S
            self.orders += [Order(*request, False, now) for request in self.scans.due(now)]
        return min(self._tick_at, self._picture_at)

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
        self._advise(plan.started_at, check_advice(self.picture, plan.targets, self.policy.tolerance))
        if self.policy.apply:
            self._act(now)

    def not_solved(self, now: float, why: str) -> None:
        self._plan = self.unsolved = None
        self._plan_at, self.advice = now + SETTLE_S, []
        self._tell(logging.ERROR, f"no advice this time: {why}", event="epoch")

    def _look(self, now: float) -> None:
        self._picture_at = now + self.period_s
        self.site.forget_absent(now)
        self.moves.review(now)
        self.picture = self._estimator.picture(now)

    def _start_plan(self, now: float) -> None:
        plan = Plan(self.picture, self.policy.tolerance)
        awaited = self.scans.awaited(now)
        self._undecided = bool(plan.choices) and plan.sources <= awaited
        if not plan.choices:
            self._advise(now, [])
        elif not self._undecided:
            self._plan, self.unsolved = plan, plan.network()

    def _advise(self, measured_at: float, advice: list[Advice]) -> None:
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
        for advice in first_batch(self.picture, ready)[: self.moves.allowance(now)]:
            links = self.picture.stations[advice.mac].links
            command = transition_request(advice.mac, self.site.services[links[advice.target].address].bss)
            self.orders.append(Order(links[advice.source].address, advice.mac, command, True, now))
            self._touched_at[advice.source] = self._touched_at[advice.target] = now
            self.advice.remove(advice)
            self.moves.ask(now, advice)

    def _announce(self, move: Move) -> None:
        advice = move.advice
        route = f"{advice.mac} from {advice.source} to {advice.target}"
        if move.outcome == "asked":
            self._tell(logging.INFO, f"asking {route}: {advice.reason}", event="request", **advice.fields())
        else:
            text = f"{move.outcome}: {route} ({move.detail})"
            self._tell(logging.INFO, text, event="outcome", outcome=move.outcome, **advice.fields())

    def _tell(self, level: int, text: str, **fields: Any) -> None:
        self.news.append(News(level, text, fields))
