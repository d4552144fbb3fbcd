"""The solver's moves, checked against the network as it is now, and put in the order of their worth."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from daa.steering.measuring.snapshot import LoadForecast, Snapshot, StationLoad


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
    forecast, advice = LoadForecast(snapshot), []
    for station in stations:
        if forecast.is_gain(station, target := targets[station.mac]):
            forecast.add(station, target)
            advice.append(AdvisedMove(station.mac, station.radio, target, _reason(snapshot, station, target)))
    return [
        each
        for each in advice
        if forecast.lowest[each.source] * (1 + tolerance) < snapshot.radios[each.source].sure_load
    ]


def _reason(snapshot: Snapshot, station: StationLoad, target: str) -> str:
    source, link = station.radio, station.links[target]
    reason = (
        f"{source} has a load of {snapshot.radios[source].load:.0%} "
        f"and {target} of {snapshot.radios[target].load:.0%}, at {link.signal_dbm:.0f} dBm"
    )
    if target in snapshot.contention.get(source, ()):
        speed = link.rate_mbps / station.links[source].rate_mbps
        reason += f"; they share a channel, and the new link has {speed:.1f} times the rate"
    return reason


def first_batch(snapshot: Snapshot, advice: Iterable[AdvisedMove]) -> list[AdvisedMove]:
    """Hunger is a guess, so an AP gives up only a third of its active stations between two measurements."""
    left = {name: max(1, round(radio.active / 3)) for name, radio in snapshot.radios.items()}
    batch = []
    for each in advice:
        if left[each.source]:
            left[each.source] -= 1
            batch.append(each)
    return batch
