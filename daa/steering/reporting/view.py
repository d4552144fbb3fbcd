"""The state as plain data, for the terminal, the dashboard and other programs."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from daa.steering.hostapd.control import NO_REQUESTS
from daa.steering.measuring.site import ManagedBss, some_of
from daa.steering.measuring.snapshot import StationLoad
from daa.steering.steerer import Steerer, Trouble

FORMAT = 1


def view(steerer: Steerer, now: float) -> dict[str, Any]:
    snapshot, policy = steerer.snapshot, steerer.policy
    bsses: dict[str, list[ManagedBss]] = defaultdict(list)
    troubles = [{"address": address, **each._asdict()} for address, each in steerer.troubles.items()]
    if steerer.contention_trouble:
        troubles.append({"address": "--contention", **steerer.contention_trouble._asdict()})
    for bss in steerer.site.bsses.values():
        bsses[bss.radio].append(bss)
        if bss.twin:
            problem = f"{bss.twin} has the same BSSID"
            troubles.append({"address": bss.address, "problem": problem, "remedy": "see --check"})
        if bss.chosen and not bss.can_request:
            troubles.append({"address": bss.address, **Trouble(*NO_REQUESTS)._asdict()})
    return {
        "format": FORMAT,
        "apply": policy.apply,
        "above": policy.above,
        "min_signal_dbm": policy.min_signal,
        "status": status(steerer, now),
        "advice_age_s": None if steerer.advised_at is None else round(now - steerer.advised_at, 1),
        "troubles": troubles,
        "aps": [
            {
                "name": name,
                "channel": next((bss.status.channel for bss in bsses[name]), None),
                "ssids": sorted({bss.status.network for bss in bsses[name]}),
                "airtime": round(radio.airtime, 4),
                "own_airtime": round(radio.own_airtime, 4),
                "shared_airtime": round(radio.shared_airtime, 4),
                "contention": _rounded(snapshot.contention.get(name, {})),
                "load": round(radio.load, 4),
                "shared_load": round(radio.shared_load, 4),
                "background": round(radio.background, 4),
                "clients": radio.stations,
                "state": "measuring" if not radio.measured else "busy" if radio.busy else "calm",
            }
            for name, radio in snapshot.radios.items()
        ],
        "clients": [
            _client(steerer, station, now)
            for station in sorted(snapshot.stations.values(), key=lambda each: (each.radio, each.mac))
        ],
        "advice": [each.fields() for each in steerer.advice],
        "moves": [
            move.advice.fields()
            | {"age_s": round(now - move.at), "outcome": move.outcome, "detail": move.detail}
            for move in reversed(steerer.moves.recent)
        ],
        "outcomes": dict(steerer.moves.outcomes),
    }


def _rounded(shares: Mapping[str, float]) -> dict[str, float]:
    return {other: round(share, 4) for other, share in sorted(shares.items())}


def _client(steerer: Steerer, station: StationLoad, now: float) -> dict[str, Any]:
    home = station.links[station.radio]
    return {
        "name": station.mac,
        "ap": station.radio,
        "throughput_mbps": round(station.throughput_mbps, 4),
        "airtime": round(station.throughput_mbps / home.rate_mbps, 4),
        "hungry": station.hungry,
        "fixed": station.why_fixed,
        "hears": [
            {
                "ap": radio,
                "signal_dbm": round(reading.signal_dbm),
                "source": reading.source,
                "age_s": round(now - reading.at),
                "usable": radio in station.links,
            }
            for radio, reading in sorted(station.heard.items(), key=lambda item: -item[1].signal_dbm)
            if radio in steerer.snapshot.radios
        ],
    }


def status(steerer: Steerer, now: float) -> str:
    """One sentence on why something is happening, or nothing is."""
    snapshot, bsses = steerer.snapshot, steerer.site.bsses.values()
    if not bsses:
        return "No AP is in reach." if steerer.troubles else "Connecting."
    if not any(bss.chosen for bss in bsses):
        return "--ssid and --inventory leave no AP to steer; see --check."
    if not any(radio.measured for radio in snapshot.radios.values()):
        return "Measuring."
    if len(snapshot.radios) == 1:
        return "Only one radio is in reach, and a station needs somewhere to go."
    if not any(radio.busy for radio in snapshot.radios.values()):
        return f"No AP is busier than {steerer.policy.above:.0%}, so everyone is left alone."
    if steerer.advice and not steerer.policy.apply:
        return "Some stations would do better on another AP. With --apply they would be asked to move."
    if steerer.advice and not steerer.moves.allowance(now):
        return "Further moves wait for the limit on moves a minute."
    if steerer.scans.running and not steerer.advice:
        return "Asking stations whom they hear."
    if steerer.is_balancing(now):
        return "Balancing." if steerer.policy.apply else "Working out the best moves."
    if not any(map(snapshot.may_move, snapshot.stations.values())):
        return "No station on a busy AP may be moved now."
    busy = [radio for radio in snapshot.radios.values() if radio.busy]
    busiest = max(busy, key=lambda radio: (round(radio.load, 4), radio.own_airtime))
    others = sorted(snapshot.contention.get(busiest.name, ()))
    sharing = f" {busiest.name} shares its channel with {some_of(others)}." if others else ""
    return f"No move would clearly relieve a busy AP.{sharing}"
