"""From counters and signals to airtime, and to the links that each station could be offered."""

from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field

from common.model.radio import RADIOS
from common.model.wifi_rates import carried_mbps
from daa.steering.hostapd.replies import BssStatus, Capabilities
from daa.steering.hostapd.security import can_join
from daa.steering.measuring.contention import HearingMap, Radios, SharedAir, as_given
from daa.steering.measuring.demand import DemandEstimator
from daa.steering.measuring.site import ManagedBss, SiteState
from daa.steering.measuring.snapshot import CandidateLink, RadioLoad, Snapshot, StationLoad
from daa.steering.measuring.station import MEASURED_S, SignalReading, TrackedStation
from daa.steering.policy import SteeringPolicy

NEWCOMER_S = 15.0
_STALE_S = 30.0
_SILENT_S = 3.0
"""Less than a newcomer takes to be measured, so that nobody is surely there under two addresses."""
_GONE_S = 30.0
"""A station that has sent nothing for this long takes no airtime, whatever is still sent to it."""
_ACTIVE_AIRTIME = 0.005
_UNKNOWN_DBM = -70
_READING_ERROR_DB = 6
"""A link that is only offered was read from a frame or two, and may be this much weaker in use."""
_SLOWEST_60GHZ_MBPS = 27.5

_FULL_AIRTIME = 0.6
"""Rates are rough, so an AP may be full at this estimate..."""
_NEAR_PEAK = 0.8
"""...unless it has lately carried much more."""
_PEAK_S = 600.0
_CHANNEL_AVERAGE_S = 180.0
"""How far the channel's use may lag: OpenWrt averages 61 s, shows that for 61 s more, and we poll."""
_WORST_RATE = 0.5
"""A link may carry as little as this share of its estimated rate."""


def rate_mbps(signal_dbm: float, ap: BssStatus, station: Capabilities) -> float:
    """What a link carries with the channel to itself. Never 0, since an associated station gets something.

    The rate that a driver reports is that of the last frame, which for an idle station is the slowest there
    is. And there is none for an AP that the station is not on. So every link is estimated in the same way.
    """
    if ap.freq_mhz > 50_000:
        return max(RADIOS["80211ad"].rate_from_rssi(signal_dbm), _SLOWEST_60GHZ_MBPS)
    ours = ap.capabilities
    generation = min(ours.generation, station.generation)
    if ap.freq_mhz < 2500 and generation == 5:
        generation = 4
    width_mhz, streams = min(ours.width_mhz, station.width_mhz), min(ours.streams, station.streams)
    return carried_mbps(generation, signal_dbm, width_mhz, streams)


@dataclass
class _AirtimePeaks:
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


class _ForeignUse:
    """Others' use of a channel shows best while we are quiet, so it is remembered from then."""

    def __init__(self) -> None:
        self._troughs, self._peaks = _AirtimePeaks(), _AirtimePeaks()

    def proved(self, now: float, airtime: float) -> float:
        # It must last, because our own count takes some seconds to catch up with a new download.
        self._troughs.add(now, -airtime)
        self._peaks.add(now, -self._troughs.peak(now - _STALE_S))
        return self._peaks.peak(now - _PEAK_S)


class LoadEstimator:
    def __init__(self, site: SiteState, policy: SteeringPolicy, resting: Callable[[float, str], str]) -> None:
        self._site = site
        self._policy = policy
        self._resting = resting
        self._histories: dict[str, _AirtimePeaks] = defaultdict(_AirtimePeaks)
        """Of the traffic that daa counts on each radio's channel: its own, and what it shares."""
        self._demands = DemandEstimator()
        self._hearings = HearingMap()
        self._foreign: dict[str, _ForeignUse] = defaultdict(_ForeignUse)

    def snapshot(self, now: float) -> Snapshot:
        bsses = self._site.radios()
        present = [
            (station, home, station.fresh_readings(now))
            for station in self._site.stations.values()
            if (home := self._site.home_of(station)) and home.radio in bsses
        ]
        for station, home, heard in present:
            levels_dbm = {radio: reading.signal_dbm for radio, reading in heard.items()}
            self._hearings.note(now, (station.mac, home.radio), levels_dbm)
        self._hearings.forget_old(now)
        given, heard_with = self._policy.contention, self._hearings.heard_with()
        air = self._hearings.shared_air(bsses) if given is None else as_given(given, bsses)
        snapshot = Snapshot(now, contention=air.contention)
        for name, own in bsses.items():
            snapshot.radios[name] = RadioLoad(
                name,
                freq_mhz=own[0].status.freq_mhz,
                width_mhz=max(bss.status.capabilities.width_mhz for bss in own),
                background=max(bss.background for bss in own),
                measured=all(self._is_measured(now, bss) for bss in own),
                may_contend_with=air.undecided.get(name, ()),
                heard_with=heard_with[name],
            )
        offered = {
            name: [bss for bss in bsses[name] if bss.steerable]
            for name, radio in snapshot.radios.items()
            if radio.measured
        }
        members: dict[str, list[StationLoad]] = defaultdict(list)
        for station, home, heard in present:
            snapshot.stations[station.mac] = self._station(now, station, home, heard, offered, air)
            members[home.radio].append(snapshot.stations[station.mac])
        own_airtimes = {name: sum(each.load_on(name) for each in members[name]) for name in bsses}
        for name, lost in snapshot.lost(own_airtimes).items():
            radio = snapshot.radios[name]
            radio.own_airtime, radio.shared_airtime = own_airtimes[name], lost
            radio.stations, radio.active = len(members[name]), sum(each.active for each in members[name])
            self._measure_channel(now, radio, max(bss.status.channel_busy or 0.0 for bss in bsses[name]))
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
        self,
        now: float,
        station: TrackedStation,
        home: ManagedBss,
        heard: dict[str, SignalReading],
        offered: Radios,
        air: SharedAir,
    ) -> StationLoad:
        entry = station.rows[station.home].entry

        def rate_at(bss: ManagedBss, signal_dbm: float) -> float:
            return self._policy.rate_scale * rate_mbps(signal_dbm, bss.status, entry.capabilities)

        def link_to(bss: ManagedBss, signal_dbm: float) -> CandidateLink:
            # Interference may spoil the new link. That it spoils the old one is no gain to count on.
            slowdown = air.slowdown.get(((station.mac, home.radio), bss.radio), 1.0)
            least = rate_at(bss, signal_dbm - _READING_ERROR_DB) / slowdown
            return CandidateLink(bss.address, signal_dbm, least, rate_at(bss, signal_dbm))

        own_dbm = heard[home.radio].signal_dbm if home.radio in heard else _UNKNOWN_DBM
        own_mbps = rate_at(home, own_dbm)
        own = CandidateLink(home.address, own_dbm, own_mbps, own_mbps)
        links = {home.radio: own}
        for radio, reading in heard.items():
            if radio != home.radio and reading.signal_dbm >= self._policy.min_signal:
                for bss in offered.get(radio, ()):
                    if can_join(entry, home.status, bss.status):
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
        if entry.backhaul or home.status.multi_ap_backhaul:
            return "a repeater or bridge"
        if len(entry.link_macs) > 1:
            return "uses several links"
        if not entry.takes_requests:
            return "no 802.11v"
        if entry.signal_dbm is None:
            return "no signal reading"
        if resting := self._resting(now, station.mac):
            return resting
        if now - station.joined_at < NEWCOMER_S or station.measured_s < MEASURED_S:
            return "just joined"
        return ""

    def _measure_channel(self, now: float, radio: RadioLoad, channel_busy: float) -> None:
        history = self._histories[radio.name]
        history.add(now, radio.own_airtime + radio.shared_airtime)
        radio.sure_background = radio.background
        if radio.measured:
            # The channel's use has the managed neighbours in it, which are counted already.
            counted = history.peak(now - _CHANNEL_AVERAGE_S)
            radio.background = max(radio.background, channel_busy - counted)
            # If rates are lower than we think, some of that is our own traffic, and would leave with it.
            proved = self._foreign[radio.name].proved(now, channel_busy - counted / _WORST_RATE)
            radio.sure_background = max(radio.sure_background, min(proved, radio.background))
        radio.busy = radio.measured and radio.airtime > self._policy.above
        peak = min(history.peak(now - _PEAK_S) + radio.background, 1.0)
        radio.full = radio.airtime >= max(_FULL_AIRTIME, _NEAR_PEAK * peak)
