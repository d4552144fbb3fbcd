"""From counters and signals to airtime, and to the links that each station could be offered."""

from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field

from daa.steering.hunger import Hunger
from daa.steering.picture import Option, Picture, RadioLoad, StationLoad
from daa.steering.policy import Policy
from daa.steering.rates import rate_mbps
from daa.steering.site import Service, Site
from daa.steering.station import MEASURED_S, Station

NEWCOMER_S = 15.0
_STALE_S = 30.0
_SILENT_S = 3.0
"""Less than a newcomer takes to be measured, so that nobody is surely there under two addresses."""
_GONE_S = 30.0
"""A station that has sent nothing for this long takes no airtime, whatever is still sent to it."""
_ACTIVE_AIRTIME = 0.005
_UNKNOWN_DBM = -70

_FULL_AIRTIME = 0.6
"""Rates are rough, so an AP may be full at this estimate..."""
_NEAR_PEAK = 0.8
"""...unless it has lately carried much more."""
_PEAK_S = 600.0
_CHANNEL_AVERAGE_S = 120.0
"""How far hostapd's average of the channel's use may lag."""


@dataclass
class _History:
    """Of one radio's own traffic."""

    peaks: deque[tuple[float, float]] = field(default_factory=deque)
    """Times, and falling airtimes."""

    def add(self, now: float, airtime: float) -> None:
        while self.peaks and self.peaks[-1][1] <= airtime:
            self.peaks.pop()
        self.peaks.append((now, airtime))
        while now - self.peaks[0][0] > _PEAK_S:
            self.peaks.popleft()

    def peak(self, since: float) -> float:
        return next(airtime for at, airtime in self.peaks if at >= since)


class Estimator:
    def __init__(self, site: Site, policy: Policy, resting: Callable[[float, str], str]) -> None:
        self._site = site
        self._policy = policy
        self._resting = resting
        self._histories: dict[str, _History] = defaultdict(_History)
        self._hunger = Hunger()

    def picture(self, now: float) -> Picture:
        picture = Picture(now)
        services: dict[str, list[Service]] = defaultdict(list)
        for service in self._site.services.values():
            services[service.radio].append(service)
        for name, own in sorted(services.items()):
            if any(service.listed for service in own):
                measured = all(self._is_measured(now, service) for service in own)
                background = max(service.background for service in own)
                picture.radios[name] = RadioLoad(name, background, measured=measured)
        offered = {
            name: [service for service in services[name] if service.steerable]
            for name, radio in picture.radios.items()
            if radio.measured
        }
        members: dict[str, list[StationLoad]] = defaultdict(list)
        for mac, station in self._site.stations.items():
            if (home := self._site.home_of(station)) and home.radio in picture.radios:
                picture.stations[mac] = self._station(now, station, home, offered)
                members[home.radio].append(picture.stations[mac])
        for name, radio in picture.radios.items():
            channel_busy = max(service.bss.channel_busy or 0.0 for service in services[name])
            self._measure_radio(now, radio, members[name], channel_busy)
        self._hunger.find_demands(picture, members, self._site.stations)
        return picture

    def _is_measured(self, now: float, service: Service) -> bool:
        if service.table_at is None or now - service.table_at > _STALE_S:
            return False
        if self._site.has_lost_sibling(service):
            return False
        # Without counters an AP would look empty, and draw everyone.
        rows = [self._site.stations[mac].rows[service.address] for mac in service.members]
        counted = not rows or any(row.entry.rx_bytes is not None for row in rows)
        return counted and service.table_at - service.since >= MEASURED_S

    def _station(
        self, now: float, station: Station, home: Service, offered: dict[str, list[Service]]
    ) -> StationLoad:
        entry, heard = station.rows[station.home].entry, station.fresh_readings(now)

        def option(service: Service, signal_dbm: float) -> Option:
            rate = rate_mbps(round(signal_dbm), service.bss.freq_mhz, service.bss.abilities, entry.abilities)
            return Option(service.address, signal_dbm, rate * self._policy.rate_scale)

        own = option(home, heard[home.radio].signal_dbm if home.radio in heard else _UNKNOWN_DBM)
        links = {home.radio: own}
        for radio, reading in heard.items():
            if radio != home.radio and reading.signal_dbm >= self._policy.min_signal:
                for service in offered.get(radio, ()):
                    if service.continues(home):
                        links[radio] = option(service, reading.signal_dbm)
        mbps = 0.0 if (entry.inactive_s or 0) > _GONE_S else station.throughput_mbps
        active = mbps / own.rate_mbps >= _ACTIVE_AIRTIME
        silent = (entry.inactive_s or 0) > _SILENT_S
        spared = self._why_spared(now, station, home) or ("idle" if silent or not active else "")
        doubtful = silent or station.measured_s < MEASURED_S
        return StationLoad(station.mac, home.radio, links, heard, mbps, mbps, active, doubtful, spared)

    def _why_spared(self, now: float, station: Station, home: Service) -> str:
        entry = station.rows[station.home].entry
        if station.mac.startswith(self._policy.pins):
            return "pinned"
        if not home.chosen:
            return "on another SSID" if home.listed else "its BSSID is not in the inventory"
        if not home.steerable or not home.can_request:
            return "its AP cannot steer"
        if entry.backhaul:
            return "a repeater or bridge"
        if not entry.takes_requests:
            return "no 802.11v"
        if entry.signal_dbm is None:
            return "no signal reading"
        if resting := self._resting(now, station.mac):
            return resting
        if now - station.joined_at < NEWCOMER_S or station.measured_s < MEASURED_S:
            return "just joined"
        return ""

    def _measure_radio(
        self, now: float, radio: RadioLoad, members: list[StationLoad], channel_busy: float
    ) -> None:
        history = self._histories[radio.name]
        own = sum(each.load_on(radio.name) for each in members)
        history.add(now, own)
        if radio.measured:
            foreign = channel_busy - history.peak(now - _CHANNEL_AVERAGE_S)
            radio.background = max(radio.background, foreign)
        radio.airtime = min(own + radio.background, 1.0)
        radio.stations, radio.active = len(members), sum(each.active for each in members)
        radio.busy = radio.measured and radio.airtime > self._policy.above
        peak = min(history.peak(now - _PEAK_S) + radio.background, 1.0)
        radio.full = radio.airtime >= max(_FULL_AIRTIME, _NEAR_PEAK * peak)
