"""What really happens to the clients, whatever the leader believes: loads, their peak, and outages.

An agent that is paused for a while still carries or causes its load. One that is paused for ever has failed.
"""

import math
from collections import Counter, deque
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from common.model.network import Network
from common.model.peers import ap_peer, name_of
from common.wire.events import Done, Measure
from daa.results.result import CommitRecord, Outage
from daa.testbed.conditions import Conditions
from daa.testbed.observer import Observer

_MOST = 100_000


class _Hold(NamedTuple):
    ap: str
    """The peer, or empty."""
    utilization: float
    epoch: int


class GroundTruth:
    """The work for a change is that of the clients which it concerns."""

    def __init__(
        self, observer: Observer, conditions: Conditions, aps: tuple[str, ...], timeout_s: float
    ) -> None:
        self._observer = observer
        self._conditions = conditions
        self._patience_s = min(timeout_s / 64, 0.1)
        self._index = {ap_peer(ap): i for i, ap in enumerate(aps)}
        self._holds: dict[str, _Hold] = {}
        self._epochs: Counter[int] = Counter()
        self._carried: dict[str, dict[str, float]] = {ap: {} for ap in self._index}
        self._own, self._alive = np.zeros(len(aps)), np.zeros(len(aps), dtype=bool)
        self._changed: set[str] = set()
        """The APs whose entries in those arrays are out of date."""
        self._changed_at = self._highest = 0.0
        self._peak: float | None = None
        self._latest: dict[str, int] = {}
        self._pending: deque[tuple[float, Done]] = deque()
        self._commits: deque[CommitRecord] = deque(maxlen=_MOST)
        self._ended: deque[Outage] = deque(maxlen=_MOST)
        self.unserved: dict[str, float] = {}
        """The clients that are without service, and since when."""

    def begin_slot(self, now: float, network: Network, measures: Mapping[str, Measure]) -> None:
        self._network, self._measures = network, measures
        self._conditions.touched.extend((*self._index, *measures))
        self._changed_at = now
        self.update(now)
        if self._peak is not None:
            self._peak = 0.0

    def home(self, client: str) -> str:
        """The AP that it holds, as a peer, or empty."""
        return self._holds[client].ap if client in self._holds else ""

    def aps_of(self, client: str) -> list[str]:
        return list(map(ap_peer, self._measures[client].aps))

    def update(self, now: float) -> None:
        """Call after the conditions have changed."""
        touched = self._conditions.touched
        if touched:
            self._pass_to(now)
        # Clients first, since one that has left is still on its AP's list.
        for client in [peer for peer in dict.fromkeys(touched) if peer not in self._index]:
            self.follow(now, client)
        for ap in self._index.keys() & touched:
            self._changed.add(ap)
            for client in self._carried[ap]:
                self._judge(now, client)
        touched.clear()

    def follow(self, now: float, client: str) -> None:
        """Call after it has reported."""
        self._pass_to(now)
        status, measure = self._observer.client(client), self._measures.get(client)
        before, after = self._holds.pop(client, None), None
        if status is not None and measure is not None and self._conditions.present(client):
            after = _Hold("", 0.0, status.epoch)
            if status.home in measure.aps:
                utilization = measure.utilizations[measure.aps.index(status.home)]
                after = _Hold(ap_peer(status.home), utilization, status.epoch)
            self._holds[client] = after
            self._epochs[after.epoch] += 1
        if before is not None:
            self._epochs[before.epoch] -= 1
            if not self._epochs[before.epoch]:
                del self._epochs[before.epoch]
        if (before and before[:2]) != (after and after[:2]):
            if before and before.ap:
                del self._carried[before.ap][client]
                self._changed.add(before.ap)
            if after and after.ap:
                self._carried[after.ap][client] = after.utilization
                self._changed.add(after.ap)
        # Only the testbed delays the news that a link has gone: a radio would know at once.
        if after is None or after.ap or not (status and status.home):
            self._judge(now, client)

    def _judge(self, now: float, client: str) -> None:
        hold, conditions = self._holds.get(client), self._conditions
        wanting = hold is not None and bool(self._measures[client].aps)
        if hold and wanting and (hold.ap not in conditions.live or conditions.severed(client, hold.ap)):
            self.unserved.setdefault(client, now)
        elif (since := self.unserved.pop(client, now)) < now:
            self._ended.append(Outage(name_of(client), since, now - since))

    def _pass_to(self, now: float) -> None:
        """Only a state that lasts counts towards the peak: changes at one moment happen together."""
        if now > self._changed_at:
            self._changed_at = now
            if self._peak is not None:
                self._peak = max(self._peak, self._max_load())

    def _max_load(self) -> float:
        if self._changed:
            network, own, alive = self._network, self._own, self._alive
            for ap in self._changed:
                i = self._index[ap]
                alive[i] = self._conditions.present(ap)
                own[i] = math.fsum(self._carried[ap].values()) if alive[i] else 0.0
            self._changed.clear()
            loads = network.background_loads + own + network.sharing.lost(own)
            self._highest = float(loads.max(where=alive, initial=0.0))
        return self._highest

    def take_commit(self, now: float, leader: str, done: Done) -> bool:
        """False if it is no news: a shell repeats its latest."""
        if self._latest.get(leader) == done.epoch:
            return False
        self._latest[leader] = done.epoch
        self._pending.append((now, done))
        return True

    def list_commits(self, now: float, *, hurry: bool) -> None:
        """List the commits that were taken, once their clients' own reports have come too."""
        while self._pending:
            time_s, done = self._pending[0]
            arrived = sum(count for epoch, count in self._epochs.items() if epoch >= done.epoch)
            late = hurry or now - time_s >= self._patience_s or len(self._pending) > 1
            if arrived < done.clients and not late:
                return
            self._commits.append(CommitRecord(time_s, self._max_load()))
            self._peak = max(self._peak or 0.0, self._max_load())
            self._pending.popleft()

    def fields(self) -> dict[str, Any]:
        """Those of `Result`, since the last `clear`."""
        lasting = (Outage(name_of(client), since, None) for client, since in self.unserved.items())
        return {
            "commits": tuple(self._commits),
            "outages": tuple(sorted((*self._ended, *lasting), key=lambda each: (each.time_s, each.client))),
            "peak_utilization": None if self._peak is None else max(self._peak, self._max_load()),
        }

    def clear(self) -> None:
        self._commits.clear()
        self._ended.clear()
