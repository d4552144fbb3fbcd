"""The true maximum utilization after each commit, whatever the leader believed."""

from collections import deque
from collections.abc import Collection, Mapping

from common.model.network import Network
from common.model.peers import ap_peer
from common.wire.events import Done, Measure
from daa.results.result import CommitRecord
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
        live: Collection[str],
        *,
        hurry: bool,
    ) -> None:
        """List the commits that were taken, once their clients' own reports have come too."""
        while self._pending:
            time_s, done = self._pending[0]
            statuses = {peer: self._observer.client(peer) for peer in measures if peer in live}
            arrived = sum(status.epoch >= done.epoch for status in statuses.values() if status)
            late = hurry or now - time_s >= self._patience_s or len(self._pending) > 1
            if arrived < done.clients and not late:
                return
            loads = {ap: network.background.get(ap, 0.0) for ap in network.aps if ap_peer(ap) in live}
            for peer, status in statuses.items():
                if status is not None and status.home in loads and status.home in measures[peer].aps:
                    loads[status.home] += measures[peer].utilizations[measures[peer].aps.index(status.home)]
            self.listed.append(CommitRecord(time_s, max(loads.values(), default=0.0)))
            self._pending.popleft()
