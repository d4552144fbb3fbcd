"""Epoch after epoch, from the busiest radios down.

To spare handovers, the agents leave a radio alone while a neighbour stays busier. So one that is crowded
with stations that cannot move would keep all around it from relief. Once a radio has had its epoch it is
set aside, and the agents balance those that are left.
"""

from collections import defaultdict

from daa.steering.epoch import Choices, Epoch
from daa.steering.picture import Picture, relieves


class Plan:
    def __init__(self, picture: Picture, tolerance: float) -> None:
        self.started_at = picture.at
        self.targets: dict[str, str] = {}
        """The radio that each station should go to."""
        self._picture = picture
        self._tolerance = tolerance
        self._loads = {name: radio.load for name, radio in picture.radios.items()}
        """With the stations that are to come, and still with those that are to go, since they may refuse."""
        self.choices: Choices = {mac: picture.worthwhile(each) for mac, each in picture.stations.items()}
        """What is still open."""
        self._narrow(set())
        self._epoch: Epoch | None = None

    @property
    def sources(self) -> set[str]:
        return {self._picture.stations[mac].radio for mac in self.choices}

    def work(self, steps: int, *, in_time: bool) -> bool:
        """Whether it is finished. Unless it is still in time, the running epoch is the last."""
        if self._epoch is None:
            self._epoch = Epoch(self._picture, self._loads, self.choices, self._tolerance)
        self._epoch.work(steps)
        if (advice := self._epoch.advice) is None:
            return False
        self._epoch = None
        served = {max(sorted(self.sources), key=self._loads.__getitem__)}
        for mac, target in advice.items():
            if target != (station := self._picture.stations[mac]).radio:
                self.targets[mac] = target
                self._loads[target] += station.load_on(target)
                served.add(station.radio)
        self._narrow(served)
        return not (self.choices and in_time)

    def _narrow(self, served: set[str]) -> None:
        radios, stations = self._picture.radios, self._picture.stations
        still: Choices = {}
        movable: dict[str, float] = defaultdict(float)
        for mac, targets in self.choices.items():
            station = stations[mac]
            source = radios[station.radio]
            roomy = [
                each
                for each in targets
                if relieves(source.sure_load, self._loads[each] + station.load_on(each))
            ]
            if roomy and source.name not in served:
                still[mac] = roomy
                movable[source.name] += station.load_on(source.name)
        worth_an_epoch = {
            name
            for name, load in movable.items()
            if (radios[name].sure_load - load) * (1 + self._tolerance) < radios[name].sure_load
        }
        self.choices = {mac: each for mac, each in still.items() if stations[mac].radio in worth_an_epoch}
