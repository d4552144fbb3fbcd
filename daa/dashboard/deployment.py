"""A deployment, as far as its agents' reports show it. No I/O: the time comes with each call.

A launcher knows who is alive and what their links are. A monitor has to infer both.
"""

import logging
import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from common.model.config import DEFAULT_TIMEOUT_S
from common.model.names import name_fault
from common.model.network import Network
from common.model.peers import AP, CLIENT, COORDINATOR, ap_peer, client_peer, describe, name_of, role_of
from common.wire.events import ApStatus, ClientStatus, Done, Event, Measure, Notice, Progress, Round, Traffic
from daa.dashboard.journal import RunJournal, headline
from daa.dashboard.scene import Scene
from daa.results.result import Result
from daa.results.summary import misreport_warning
from daa.service.cast import measures
from daa.terminal import counted
from daa.testbed.experiment import MAX_APS, MAX_CLIENTS
from daa.testbed.observer import Observer

# In failure timeouts. Each agent reports once in each.
PATIENCE = 2.5
QUIET = 4
"""Without a change for this long, groups that do not reach each other are a partition."""
MEMORY = 300
"""With no file to name the agents, a silent one is listed as failed for this long."""

_MOST_LOGGED = 12
_LEADERS_SEND = (Progress, Round, Done, Notice, Traffic)
_SENDS = {CLIENT: (ClientStatus, Notice, Traffic), AP: (ApStatus, *_LEADERS_SEND), COORDINATOR: _LEADERS_SEND}
_log = logging.getLogger("daa")


def _coherent(sender: str, event: Event) -> bool:
    """The decoder has checked each field alone."""
    role, name = role_of(sender), name_of(sender)
    named = sender == role if role == COORDINATOR else sender == f"{role}:{name}"
    if type(event) not in _SENDS.get(role, ()) or not named or name_fault(name):
        return False
    if type(event) is ClientStatus:
        lengths = {len(event.aps), len(set(event.aps)), len(event.utilizations), len(event.signals)}
        return len(lengths) == 1 and event.home in ("", *event.aps) and not any(map(name_fault, event.aps))
    if type(event) is ApStatus:
        others = set(event.contends_with) - {name}
        return len(others) == len(event.contends_with) == len(event.shares)
    if type(event) is Done and len(event.own) != len(event.members):
        return False
    if isinstance(event, Round | Done):
        return len(event.members) == len(event.prices) == len(event.loads) and min(event.prices or [-1]) >= 0
    return True


class Deployment:
    def __init__(self, planned: Network | None, keyed: Iterable[str] = ()) -> None:
        """`planned` is the deployment's links file, and `keyed` the peers that have a key."""
        self.observer = Observer()
        self.journal = RunJournal()
        self._planned = planned
        self._planned_links = measures(planned) if planned else {}
        self._expected = dict.fromkeys([*map(ap_peer, planned.aps if planned else ()), *self._planned_links])
        if COORDINATOR in keyed:
            self._expected[COORDINATOR] = None
        self._aps = dict.fromkeys(planned.aps if planned else ())
        self._background = dict(planned.background) if planned else {}
        self._contention = dict(planned.contention) if planned else {}
        self._links = dict(self._planned_links)
        self._network: Network | None = None
        self._live: dict[str, None] = {}
        self._leaving: dict[str, float] = {}
        self._timeout_s = DEFAULT_TIMEOUT_S
        self._first_heard_at = math.inf
        self._moved_at = self._warn_at = -math.inf
        self._result: Result | None = None

    def take(self, now: float, sender: str, incarnation: int, event: Event) -> None:
        if not _coherent(sender, event):
            self.warn(now, f"dropped a malformed {type(event).__name__} from {sender!r}")
            return
        seen = self.observer.agents.get(sender)
        aps = event.aps if type(event) is ClientStatus else [name_of(sender)] * (role_of(sender) == AP)
        new_aps = [ap for ap in aps if ap not in self._aps]
        crowded = seen is None and len(self.observer.agents) >= MAX_APS + MAX_CLIENTS
        if (crowded and sender not in self._expected) or (
            new_aps and len(self._aps) + len(new_aps) > MAX_APS
        ):
            self.warn(now, f"ignored {describe(sender)}: the limits are {MAX_APS} APs, {MAX_CLIENTS} clients")
            return
        if new_aps:
            self._aps |= dict.fromkeys(new_aps)
            self._network = None
        self._first_heard_at = min(self._first_heard_at, now)
        before = seen.status if seen else None
        if isinstance(event, ClientStatus | ApStatus) and event != before:
            self._result = None
        if type(event) is ClientStatus and Measure.of(event) != self._links.get(sender):
            self._links[sender], self._network = Measure.of(event), None
            if not event.aps:
                self._leaving[sender] = now
        elif type(event) is ApStatus:
            ap, row = name_of(sender), dict(zip(event.contends_with, event.shares, strict=True))
            if (event.background, row) != (self._background.get(ap, 0.0), self._contention.get(ap, {})):
                self._background[ap], self._contention[ap], self._network = event.background, row, None
        elif type(event) is Traffic and event.timeout_s and role_of(sender) != CLIENT:
            self._timeout_s = event.timeout_s
        if sender not in self._live:
            self._live[sender], self._moved_at, self._result = None, now, None
            if sender == COORDINATOR:
                self._expected[sender] = None
            if seen is not None:
                self.tell(now, logging.INFO, f"{describe(sender)} is reporting again")
        self.observer.take(now, sender, incarnation, event)
        self.journal.take(now, sender, event)

    def warn(self, now: float, text: str) -> None:
        if now >= self._warn_at:
            self._warn_at = now + self._timeout_s
            self.tell(now, logging.WARNING, text)

    def tell(self, now: float, level: int, text: str) -> None:
        _log.log(level, "%s", text)
        self.journal.note(now, "warning" if level >= logging.WARNING else "info", text)

    def _age(self, now: float, peer: str) -> float:
        """Of its last report, in failure timeouts."""
        seen = self.observer.agents[peer]
        return (now - seen.heard_at) / (seen.traffic.timeout_s or self._timeout_s)

    def _expire(self, now: float) -> None:
        agents = self.observer.agents
        for peer in [peer for peer in self._live if self._age(now, peer) > PATIENCE]:
            del self._live[peer]
            self._leaving.pop(peer, None)
            self._moved_at, self._result = now, None
            self.tell(now, logging.WARNING, f"{describe(peer)} has stopped reporting")
        memory = PATIENCE if self._planned else MEMORY
        gone = [peer for peer in agents if peer not in self._expected and self._age(now, peer) > memory]
        for peer in gone:
            del agents[peer]
            self._links.pop(peer, None)
        if gone:
            self.journal.keep_only(agents)
            named = {ap for measure in self._links.values() for ap in measure.aps}
            self._aps = {
                ap: None
                for ap in self._aps
                if ap in named or ap_peer(ap) in agents or ap_peer(ap) in self._expected
            }
            self._background = {ap: load for ap, load in self._background.items() if ap in self._aps}
            self._contention = {ap: row for ap, row in self._contention.items() if ap in self._aps}
            self._network = self._result = None

    def _assemble(self) -> Network:
        """Links, background and contention as the agents last reported them, or else as the file has them."""
        index = {ap: i for i, ap in enumerate(self._aps)}
        rows, planned = self._links.values(), self._planned
        network = Network.from_links(
            list(index),
            list(map(name_of, self._links)),
            np.repeat(np.arange(len(rows)), np.array([len(row.aps) for row in rows], dtype=np.int64)),
            np.array([index[ap] for row in rows for ap in row.aps], dtype=np.int64),
            np.array([beta for row in rows for beta in row.utilizations], dtype=np.float64),
            np.array([signal for row in rows for signal in row.signals], dtype=np.float64),
            pinned={name_of(peer): row.pinned for peer, row in self._links.items() if row.pinned},
        )
        network = replace(
            network,
            background={ap: load for ap, load in self._background.items() if load},
            contention={
                ap: known
                for ap, row in self._contention.items()
                if (known := {other: share for other, share in row.items() if share and other in index})
            },
        )
        if planned is None:
            return network
        # APs whose settings are from before shared airtime count none, whatever the file's channels.
        ignored = {"contention": "none"} if planned.contention and not network.contention else {}
        return replace(
            network,
            unserved={client: planned.unserved.get(client, why) for client, why in network.unserved.items()},
            current=planned.current,
            ap_positions=planned.ap_positions,
            client_positions=planned.client_positions,
            input_options={**planned.input_options, **ignored},
        )

    def _unsettled(self, now: float, network: Network) -> str:
        observer, live = self.observer, self._live
        if all(peer == COORDINATOR for peer in live):
            return "no AP or client is reporting"
        if now - self._first_heard_at < PATIENCE * self._timeout_s:
            for peer in self._expected:
                if peer not in observer.agents:
                    return f"{describe(peer)} has not reported yet"
        # A client that is stopped drops its links first. One that is merely out of range reports again.
        for peer, since in list(self._leaving.items()):
            if observer.agents[peer].heard_at - since < self._timeout_s / 2:
                return f"{describe(peer)} has no links, and may be leaving"
            del self._leaving[peer]
        for peer in live:
            if role_of(peer) == CLIENT and peer not in self._links:
                return f"{describe(peer)} has not reported its links"
        why = observer.unsettled(network, self._links, live, whole=True)
        if why and now - max(self._moved_at, observer.moved_at) >= QUIET * self._timeout_s:
            return observer.unsettled(network, self._links, live, whole=False)
        return why

    def look(self, now: float, max_age_s: float = math.inf) -> Scene:
        """Call it regularly: it also logs what is new. A result rests on no report older than `max_age_s`."""
        self._expire(now)
        network = self._network = self._network or self._assemble()
        why = self._unsettled(now, network)
        if why:
            self._result = None
        elif self._result is None:
            self._result = self._conclude(network)
            if self.journal.settled(now, self._result):
                _log.info("%s", _account(self._result))
                if self._result.misreported:
                    _log.warning("%s", misreport_warning(self._result))
        late = (peer for peer in self._live if now - self.observer.agents[peer].heard_at > max_age_s)
        why = why or next((f"{describe(peer)} has yet to show that it is alive" for peer in late), "")
        scene = Scene(
            now=now,
            network=network,
            observer=self.observer,
            journal=self.journal,
            live=self._live,
            coordinated=COORDINATOR in self._expected,
            result=None if why else self._result,
            unsettled=why,
        )
        scene.sample_if_due()
        return scene

    def _conclude(self, network: Network) -> Result:
        observer = self.observer
        peers = [*map(ap_peer, network.aps), *map(client_peer, network.clients)]
        peers += [COORDINATOR] * (COORDINATOR in self._expected)
        leaders = {status.leader for peer in self._live if (status := observer.ap(peer))}
        epochs = (seen.done for peer, seen in observer.agents.items() if peer in leaders)
        return observer.result(
            network,
            self._live,
            [peer for peer in peers if peer not in self._live],
            messages=max(observer.messages, 0),
            bytes=max(observer.bytes, 0),
            elapsed_s=max((done.elapsed_s for done in epochs if done), default=0.0),
        )


def _some(items: list[str]) -> str:
    more = f" and {len(items) - _MOST_LOGGED:,} more" if len(items) > _MOST_LOGGED else ""
    return ", ".join(items[:_MOST_LOGGED]) + more


def _account(result: Result) -> str:
    loads = sorted(result.utilization.items(), key=lambda item: -item[1])
    parts = [
        f"settled after {counted(result.rounds, 'round')} ({result.status}): {headline(result)}",
        f"loads: {_some([f'{ap} {load:.4g}' for ap, load in loads]) or 'none'}",
        f"{counted(len(result.association), 'client')} served",
    ]
    if loads and loads[0][0] in result.shared:
        busiest = loads[0][0]
        others = _some(list(result.contention[busiest]))
        parts.append(f"{busiest} loses {result.shared[busiest]:.4g} to {others}")
    if result.advice is not None:
        moves = counted(len(result.advice.moves), "move")
        parts.append(f"advice: {moves} would give {result.advice.max_utilization:.4g}")
    if result.unserved:
        parts.append(f"unserved: {_some(list(result.unserved))}")
    return "; ".join([*parts, f"failed: {_some(list(result.failed)) or 'none'}"])
