"""From counters and signals to airtime, and to the links that each station could be offered."""

from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field

from daa.steering.measuring.demand import DemandEstimator
from daa.steering.measuring.rates import rate_mbps
from daa.steering.measuring.site import ManagedBss, SiteState
from daa.steering.measuring.snapshot import CandidateLink, RadioLoad, Snapshot, StationLoad
from daa.steering.measuring.station import MEASURED_S, TrackedStation
from daa.steering.policy import SteeringPolicy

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
class _AirtimePeaks:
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


class LoadEstimator:
    def __init__(self, site: SiteState, policy: SteeringPolicy, resting: Callable[[float, str], str]) -> None:
        self._site = site
        self._policy = policy
        self._resting = resting
        self._histories: dict[str, _AirtimePeaks] = defaultdict(_AirtimePeaks)
        self._demands = DemandEstimator()

    def snapshot(self, now: float) -> Snapshot:
        snapshot = Snapshot(now)
        bsses: dict[str, list[ManagedBss]] = defaultdict(list)
        for bss in self._site.bsses.values():
            bsses[bss.radio].append(bss)
        for name, own in sorted(bsses.items()):
            if any(bss.listed for bss in own):
                measured = all(self._is_measured(now, bss) for bss in own)
                background = max(bss.background for bss in own)
                snapshot.radios[name] = RadioLoad(name, background, measured=measured)
        offered = {
            name: [bss for bss in bsses[name] if bss.steerable]
            for name, radio in snapshot.radios.items()
            if radio.measured
        }
        members: dict[str, list[StationLoad]] = defaultdict(list)
        for mac, station in self._site.stations.items():
            if (home := self._site.home_of(station)) and home.radio in snapshot.radios:
                snapshot.stations[mac] = self._station(now, station, home, offered)
                members[home.radio].append(snapshot.stations[mac])
        for name, radio in snapshot.radios.items():
            channel_busy = max(bss.status.channel_busy or 0.0 for bss in bsses[name])
            self._measure_radio(now, radio, members[name], channel_busy)
        self._demands.find_demands(snapshot, members, self._site.stations)
        return snapshot

    def _is_measured(self, now: float, bss: ManagedBss) -> bool:
        if bss.table_at is None or now - bss.table_at > _STALE_S:
            return False
        if self._site.has_lost_sibling(bss):
            return False
        # Without counters an AP would look empty, and draw everyone.
        rows = [self._site.stations[mac].rows[bss.address] for mac in bss.members]
        counted = not rows or any(row.entry.rx_bytes is not None for row in rows)
        return counted and bss.table_at - bss.since >= MEASURED_S

    def _station(
        self, now: float, station: TrackedStation, home: ManagedBss, offered: dict[str, list[ManagedBss]]
    ) -> StationLoad:
        entry, heard = station.rows[station.home].entry, station.fresh_readings(now)

        def link_to(bss: ManagedBss, signal_dbm: float) -> CandidateLink:
            rate = rate_mbps(
                round(signal_dbm), bss.status.freq_mhz, bss.status.capabilities, entry.capabilities
            )
            return CandidateLink(bss.address, signal_dbm, rate * self._policy.rate_scale)

        own = link_to(home, heard[home.radio].signal_dbm if home.radio in heard else _UNKNOWN_DBM)
        links = {home.radio: own}
        for radio, reading in heard.items():
            if radio != home.radio and reading.signal_dbm >= self._policy.min_signal:
                for bss in offered.get(radio, ()):
                    if bss.same_network(home):
                        links[radio] = link_to(bss, reading.signal_dbm)
        mbps = 0.0 if (entry.inactive_s or 0) > _GONE_S else station.throughput_mbps
        active = mbps / own.rate_mbps >= _ACTIVE_AIRTIME
        silent = (entry.inactive_s or 0) > _SILENT_S
        why_fixed = self._why_fixed(now, station, home) or ("idle" if silent or not active else "")
        doubtful = silent or station.measured_s < MEASURED_S
        return StationLoad(station.mac, home.radio, links, heard, mbps, mbps, active, doubtful, why_fixed)

    def _why_fixed(self, now: float, station: TrackedStation, home: ManagedBss) -> str:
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
