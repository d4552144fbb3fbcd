"""Looking at the true state of a simulated network while it runs."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

import daa
from common.model.peers import ap_peer, client_peer
from daa.testbed.director import Director
from daa.testbed.experiment import prepare
from daa.testbed.simulation.checker import Checker
from daa.testbed.simulation.world import World

SAMPLE_S = 0.5


class Sampler:
    """Iterating gives the live network and its association, from the first commit until `end_s`."""

    def __init__(self, network: daa.Network, end_s: float, **options) -> None:
        self._network, self._end_s, self._results = network, end_s, []
        experiment = prepare(network, **options)
        self.world = World(experiment.seed, Checker())
        self._director = Director(self.world, experiment, self._results.append)
        self.handovers: list[int] = []
        """The total at each sample."""

    @property
    def result(self) -> daa.Result:
        return self._results[0]

    @property
    def commits(self) -> tuple:
        return self._director.truth.fields()["commits"]

    def __iter__(self) -> Iterator[tuple[daa.Network, dict[str, str]]]:
        network, observer, live = self._network, self._director.observer, self._director.conditions.live
        moves, sample_at = {}, 0.0
        while self.world.now <= self._end_s:
            self.world.run(self._director, 20)
            if self.world.now < sample_at:
                continue
            sample_at = self.world.now + SAMPLE_S
            if self.commits:
                statuses = ((peer, observer.client(peer)) for peer in live)
                moves |= {(p, observer.agents[p].incarnation): s.handovers for p, s in statuses if s}
                self.handovers.append(sum(moves.values()))
                dead = [ap for ap in network.aps if ap_peer(ap) not in live]
                present = network.without(dead, [c for c in network.clients if client_peer(c) not in live])
                yield present, observer.association(present, live)
        self.finish()

    def finish(self, linger_s: float = 0.0) -> None:
        while not self._director.finished:
            self.world.run(self._director, 200)
        end_s = self.world.now + linger_s
        while self.world.now < end_s:
            self.world.run(self._director, 1)


def longest_wait_s(times_s: list[float], end_s: float) -> float:
    """The longest time without a commit, from the start until the first commit after `end_s`."""
    return max(later - earlier for earlier, later in pairwise([0.0, *times_s]) if earlier < end_s)


def highest(network: daa.Network, association: Mapping[str, str]) -> np.ndarray:
    """The maximum load, and the maximum over the APs that could shed a client."""
    links = network.links_for(association)
    loads = network.loads(links)
    free = links[(links >= 0) & (np.diff(network.starts) > 1)]
    return np.array([loads.max(), loads[network.link_ap[free]].max()])
