"""The true maximum utilization after each commit, whatever the leader believed.

An agent that is paused for a while still counts. One that is paused for ever has failed.
"""

from collections import deque
from collections.abc import Mapping

import numpy as np

from common.model.network import Network
from common.model.peers import ap_peer
from common.wire.events import Done, Measure
from daa.results.result import CommitRecord
from daa.testbed.conditions import Conditions
from daa.testbed.observer import Observer

_MOST = 100_000


class Commits:
    def __init__(self, observer: Observer, timeout_s: float) -> None:
        self._observer = observer
        self._patience_s = min(timeout_s / 64, 0.1)
        self._latest: dict[str, int] = {}
        self._pending: deque[tuple[float, Done]] = deque()
        self.listed: deque[CommitRecord] = deque(maxlen=_MOST)

    def take(self, now: float, leader: str, done: Done) -> None:
        if self._latest.get(leader) != done.epoch:  # A shell repeats its latest.
            self._latest[leader] = done.epoch
            self._pending.append((now, done))

    def measure(
        self,
        now: float,
        network: Network,
        measures: Mapping[str, Measure],
        conditions: Conditions,
        *,
        hurry: bool,
    ) -> None:
        """List the commits that were taken, once their clients' own reports have come too."""
        live = conditions.live.keys() | conditions.slow if self._pending else set()
        while self._pending:
            time_s, done = self._pending[0]
            statuses = {peer: self._observer.client(peer) for peer in measures if peer in live}
            arrived = sum(status.epoch >= done.epoch for status in statuses.values() if status)
            late = hurry or now - time_s >= self._patience_s or len(self._pending) > 1
            if arrived < done.clients and not late:
                return
            alive = np.array([ap_peer(ap) in live for ap in network.aps])
            own = np.zeros(len(alive))
            for peer, status in statuses.items():
                if status is not None and status.home in (measure := measures[peer]).aps:
                    own[network.ap_index[status.home]] += measure.utilizations[measure.aps.index(status.home)]
            loads = network.background_loads + own + network.sharing.lost(own * alive)
            self.listed.append(CommitRecord(time_s, float(loads.max(where=alive, initial=0.0))))
            self._pending.popleft()
