"""The networks that go to the solver, one after another, from the busiest radios down.

To spare handovers, the solver leaves a radio alone while a neighbour stays busier. So one that is crowded
with stations that cannot move would keep all around it from relief. Once a radio has had its turn it is
set aside, and the solver balances those that are left.
"""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from common.model.network import Network
from daa.steering.measuring.snapshot import LoadForecast, Snapshot

_LEAST_LOAD = 1e-9

Choices = dict[str, list[str]]
"""The other radios of each station that may move."""


class MovePlan:
    def __init__(self, snapshot: Snapshot, tolerance: float) -> None:
        self.started_at = snapshot.at
        self.targets: dict[str, str] = {}
        """The radio that each station should go to."""
        self._snapshot = snapshot
        self._tolerance = tolerance
        self._forecast = LoadForecast(snapshot)
        self.choices: Choices = {mac: snapshot.worthwhile(each) for mac, each in snapshot.stations.items()}
        """What is still open."""
        self._narrow(set())

    @property
    def sources(self) -> set[str]:
        return {self._snapshot.stations[mac].radio for mac in self.choices}

    def network(self) -> Network:
        """A station with no choice is background load."""
        snapshot, loads = self._snapshot, self._forecast.highest
        stations = [snapshot.stations[mac] for mac in self.choices]
        links = [
            (client, radio, each.load_on(radio), each.links[radio].signal_dbm)
            for client, each in enumerate(stations)
            for radio in (each.radio, *self.choices[each.mac])
        ]
        clients, radios, utilizations, signals = zip(*links, strict=True)
        # No choice raises a bystander that is busier than every source, and it would only hold up the rest.
        ceiling = max(loads[source] for source in self.sources)
        bystanders = {
            name for radio in set(radios) for name in snapshot.disturbed_by[radio] if loads[name] <= ceiling
        }
        index = {radio: number for number, radio in enumerate(sorted({*radios, *bystanders}))}
        movable: dict[str, float] = defaultdict(float)
        for each in stations:
            movable[each.radio] += each.load_on(each.radio)
        lost = snapshot.lost(movable)
        fixed = {radio: max(loads[radio] - movable[radio] - lost[radio], 0.0) for radio in index}
        # A network has no link that needs over all of an AP's time, and scale changes no association's rank.
        scale = max(1.0, *utilizations, *fixed.values())
        return Network.from_links(
            list(index),
            list(self.choices),
            np.array(clients),
            np.array([index[radio] for radio in radios]),
            np.maximum(np.array(utilizations) / scale, _LEAST_LOAD),
            np.array(signals, dtype=np.float64),
            current={each.mac: each.radio for each in stations},
            background={radio: load / scale for radio, load in fixed.items()},
            contention={
                radio: others
                for radio in index
                if (others := {k: v for k, v in snapshot.contention.get(radio, {}).items() if k in index})
            },
        )

    def adopt(self, association: Mapping[str, str]) -> None:
        """Takes the solver's answer to `network`."""
        served = {max(sorted(self.sources), key=self._forecast.highest.__getitem__)}
        for mac, target in association.items():
            if target != (station := self._snapshot.stations[mac]).radio:
                self.targets[mac] = target
                self._forecast.add(station, target)
                served.add(station.radio)
        self._narrow(served)

    def _narrow(self, served: set[str]) -> None:
        radios, stations = self._snapshot.radios, self._snapshot.stations
        still: Choices = {}
        movable: dict[str, float] = defaultdict(float)
        for mac, targets in self.choices.items():
            station = stations[mac]
            source = radios[station.radio]
            roomy = [each for each in targets if self._forecast.is_gain(station, each)]
            if roomy and source.name not in served:
                still[mac] = roomy
                movable[source.name] += station.load_on(source.name)
        worth_a_turn = {
            name
            for name, load in movable.items()
            if (radios[name].sure_load - load) * (1 + self._tolerance) < radios[name].sure_load
        }
        self.choices = {mac: each for mac, each in still.items() if stations[mac].radio in worth_a_turn}
