"""The solver's moves, checked against the network as it is now, and put in the order of their worth."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from daa.steering.measuring.snapshot import Snapshot, relieves


@dataclass(frozen=True)
class AdvisedMove:
    mac: str
    source: str
    target: str
    reason: str

    def fields(self) -> dict[str, str]:
        """As the log and the dashboard name them."""
        return {"client": self.mac, "source": self.source, "target": self.target, "reason": self.reason}


def check_advice(snapshot: Snapshot, targets: Mapping[str, str], tolerance: float) -> list[AdvisedMove]:
    """Any move may be refused, so each must be a gain without counting on another to make room.

    What is then left of a plan may be too little to be worth a handover.
    """
    stations = [
        station
        for mac, target in targets.items()
        if (station := snapshot.stations.get(mac)) and target in snapshot.worthwhile(station)
    ]
    stations.sort(
        key=lambda each: (
            -snapshot.radios[each.radio].load,
            each.load_on(targets[each.mac]) / each.load_on(each.radio),
            snapshot.radios[targets[each.mac]].load,
            -each.links[targets[each.mac]].signal_dbm,
            each.mac,
        )
    )
    if_all_leave = {name: radio.sure_load for name, radio in snapshot.radios.items()}
    if_all_come = {name: radio.load for name, radio in snapshot.radios.items()}
    advice = []
    for station in stations:
        source, target = snapshot.radios[station.radio], snapshot.radios[targets[station.mac]]
        if relieves(if_all_leave[source.name], if_all_come[target.name] + station.load_on(target.name)):
            if_all_leave[source.name] -= station.load_on(source.name)
            if_all_come[target.name] += station.load_on(target.name)
            reason = (
                f"{source.name} has a load of {source.load:.0%} and {target.name} of {target.load:.0%}, "
                f"at {station.links[target.name].signal_dbm:.0f} dBm"
            )
            advice.append(AdvisedMove(station.mac, source.name, target.name, reason))
    return [
        each
        for each in advice
        if if_all_leave[each.source] * (1 + tolerance) < snapshot.radios[each.source].sure_load
    ]


def first_batch(snapshot: Snapshot, advice: Iterable[AdvisedMove]) -> list[AdvisedMove]:
    """Hunger is a guess, so an AP gives up only a third of its active stations between two measurements."""
    left = {name: max(1, round(radio.active / 3)) for name, radio in snapshot.radios.items()}
    batch = []
    for each in advice:
        if left[each.source]:
            left[each.source] -= 1
            batch.append(each)
    return batch
