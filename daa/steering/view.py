"""The state as plain data, for the terminal, the dashboard and other programs."""

from collections import defaultdict
from typing import Any

from daa.steering.hostapd.queries import NO_REQUESTS
from daa.steering.picture import StationLoad
from daa.steering.site import Service
from daa.steering.steerer import Steerer, Trouble

FORMAT = 1


def view(steerer: Steerer, now: float) -> dict[str, Any]:
    picture, policy = steerer.picture, steerer.policy
    services: dict[str, list[Service]] = defaultdict(list)
    troubles = [{"address": address, **each._asdict()} for address, each in steerer.troubles.items()]
    for service in steerer.site.services.values():
        services[service.radio].append(service)
        if service.twin:
            problem = f"{service.twin} has the same BSSID"
            troubles.append({"address": service.address, "problem": problem, "remedy": "see --check"})
        if service.chosen and not service.can_request:
            troubles.append({"address": service.address, **Trouble(*NO_REQUESTS)._asdict()})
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
                "channel": next((service.bss.channel for service in services[name]), None),
                "ssids": sorted({service.bss.network for service in services[name]}),
                "airtime": round(radio.airtime, 4),
                "load": round(radio.load, 4),
                "background": round(radio.background, 4),
                "clients": radio.stations,
                "state": "measuring" if not radio.measured else "busy" if radio.busy else "calm",
            }
            for name, radio in picture.radios.items()
        ],
        "clients": [
            _client(steerer, station, now)
            for station in sorted(picture.stations.values(), key=lambda each: (each.radio, each.mac))
        ],
        "advice": [each.fields() for each in steerer.advice],
        "moves": [
            move.advice.fields()
            | {"age_s": round(now - move.at), "outcome": move.outcome, "detail": move.detail}
            for move in reversed(steerer.moves.recent)
        ],
        "outcomes": dict(steerer.moves.outcomes),
    }


def _client(steerer: Steerer, station: StationLoad, now: float) -> dict[str, Any]:
    home = station.links[station.radio]
    return {
        "name": station.mac,
        "ap": station.radio,
        "throughput_mbps": round(station.throughput_mbps, 4),
        "airtime": round(station.throughput_mbps / home.rate_mbps, 4),
        "hungry": station.hungry,
        "fixed": station.spared,
        "hears": [
            {
                "ap": radio,
                "signal_dbm": round(reading.signal_dbm),
                "source": reading.source,
                "age_s": round(now - reading.at),
                "usable": radio in station.links,
            }
            for radio, reading in sorted(station.heard.items(), key=lambda item: -item[1].signal_dbm)
            if radio in steerer.picture.radios
        ],
    }


def status(steerer: Steerer, now: float) -> str:
    """One sentence on why something is happening, or nothing is."""
    picture, services = steerer.picture, steerer.site.services.values()
    if not services:
        return "No AP is in reach." if steerer.troubles else "Connecting."
    if not any(service.chosen for service in services):
        return "--ssid and --inventory leave no AP to steer; see --check."
    if not any(radio.measured for radio in picture.radios.values()):
        return "Measuring."
    if len(picture.radios) == 1:
        return "Only one radio is in reach, and a station needs somewhere to go."
    if not any(radio.busy for radio in picture.radios.values()):
        return f"No AP is busier than {steerer.policy.above:.0%}, so everyone is left alone."
    if steerer.advice and not steerer.policy.apply:
        return "Some stations would do better on another AP. With --apply they would be asked to move."
    if steerer.advice and not steerer.moves.allowance(now):
        return "Further moves wait for the limit on moves a minute."
    if steerer.scans.running and not steerer.advice:
        return "Asking stations whom they hear."
    if steerer.is_balancing(now):
        return "Balancing." if steerer.policy.apply else "Working out the best moves."
    if not any(map(picture.may_move, picture.stations.values())):
        return "No station on a busy AP may be moved now."
    return "No move would clearly relieve a busy AP."
