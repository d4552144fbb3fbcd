"""Which stations to ask whom they hear, and when. A scan takes a station off its channel."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass

from daa.steering.hostapd.commands import BeaconRequest, ScanMode, operating_class
from daa.steering.hostapd.security import can_join
from daa.steering.measuring.site import ManagedBss, SiteState
from daa.steering.measuring.snapshot import Snapshot, StationLoad, relieves

AGAIN_S = 100.0
"""Just within the life of a reading. It doubles each time that a scan finds no use, up to LONGEST_S."""
LONGEST_S = 1800.0
STATIONS_A_MINUTE = 12
"""For each radio."""
_STEP_S = 3.0
"""Between two requests to one station, which drops a scan when asked for the next."""
_LISTEN_S = 30.0
_LONGEST_HOLD_S = 20.0
_MOST_STEPS = 6
_SMALL_CLASSES = (115, 118, 124, 125)
"""These have four to eight channels, so one request for all is as quick as two. Class 131 has 59."""
_NEXT_MODE = {ScanMode.ACTIVE: ScanMode.PASSIVE, ScanMode.PASSIVE: ScanMode.TABLE}

_Steps = deque[tuple[int, int]]
"""The operating class and the channel of each request."""


@dataclass
class _Scan:
    address: str
    radio: str
    started_at: float
    steps: _Steps
    """What is still to be asked for."""
    step: tuple[int, int] | None = None
    asked_at: float = -math.inf
    fruitless: int = 0
    useful: bool = False


def _steps_for(bsses: list[ManagedBss]) -> _Steps:
    """The most wanted come first."""
    places = dict.fromkeys((operating_class(bss.status), bss.status.channel) for bss in bsses)
    counts = Counter(number for number, _ in places)
    steps = dict.fromkeys(
        (number, 0 if number in _SMALL_CLASSES and counts[number] > 1 else channel)
        for number, channel in places
    )
    return deque(list(steps)[:_MOST_STEPS])


class ScanScheduler:
    def __init__(self, site: SiteState, above: float) -> None:
        self._site = site
        self._above = above
        self._surveys: dict[str, tuple[float, float]] = {}
        """For each radio: when a station may next be asked about its channel, and the wait after that."""
        self._scans: dict[str, _Scan] = {}
        self.running: dict[str, _Scan] = {}
        self._started: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=STATIONS_A_MINUTE))
        self._since: dict[str, float] = {}
        self.requests = 0

    def plan(self, snapshot: Snapshot) -> None:
        """Only stations that could be moved, off a busy radio, while some other radio has room for them."""
        now = snapshot.at
        self._scans = {mac: scan for mac, scan in self._scans.items() if mac in self._site.stations}
        others = [
            bss
            for bss in self._site.bsses.values()
            if bss.steerable and bss.radio in snapshot.radios and snapshot.radios[bss.radio].measured
        ]
        movable = filter(snapshot.may_move, snapshot.stations.values())
        for station in sorted(movable, key=lambda each: -each.load_on(each.radio)):
            before, started = self._scans.get(station.mac), self._started[station.radio]
            if before is not None and snapshot.worthwhile(station):
                before.useful = True
            fruitless = 0 if before is None or before.useful else min(before.fruitless + 1, 10)
            if before is not None and now - before.started_at < min(AGAIN_S * 2**fruitless, LONGEST_S):
                continue
            if len(started) == STATIONS_A_MINUTE and now - started[0] < 60:
                continue
            if steps := self._steps(snapshot, station, others):
                started.append(now)
                scan = _Scan(
                    station.links[station.radio].address, station.radio, now, steps, fruitless=fruitless
                )
                self._scans[station.mac] = self.running[station.mac] = scan
        self._survey(snapshot, others)

    def _survey(self, snapshot: Snapshot, others: list[ManagedBss]) -> None:
        """Two radios that fill one channel between them each look half idle, until a station hears both."""
        now, radios = snapshot.at, snapshot.radios
        free: dict[str, list[StationLoad]] = defaultdict(list)
        for station in snapshot.stations.values():
            if not station.why_fixed and station.mac not in self.running:
                free[station.radio].append(station)
        for name, stations in free.items():
            radio, (due_at, wait_s) = radios[name], self._surveys.get(name, (now, AGAIN_S))
            if now < due_at or radio.busy or not radio.measured:
                continue
            room = self._above - radio.airtime
            suspects = {other for other in radio.may_contend_with if radios[other].own_airtime > room}
            if heard := [bss for bss in others if bss.radio in suspects]:
                # The weakest stands furthest out, where other APs are heard.
                station = min(
                    stations, key=lambda each: (each.mac in self._scans, each.links[name].signal_dbm)
                )
                home = self._site.bsses[station.links[name].address]
                scan = _Scan(home.address, name, now, _steps_for([home, *heard]))
                self._scans[station.mac] = self.running[station.mac] = scan
                self._surveys[name] = (now + wait_s, min(2 * wait_s, LONGEST_S))

    def _steps(self, snapshot: Snapshot, station: StationLoad, others: list[ManagedBss]) -> _Steps:
        home = self._site.bsses[station.links[station.radio].address]
        entry = self._site.stations[station.mac].rows[home.address].entry
        load, own = snapshot.radios[station.radio].sure_load, station.load_on(station.radio)
        # Its link to another radio may be twice as fast.
        lighter = [
            other
            for other in others
            if relieves(load, snapshot.radios[other.radio].load + own / 2)
            and can_join(entry, home.status, other.status)
        ]
        near = snapshot.radios[home.radio].heard_with
        lighter.sort(key=lambda other: (-near.get(other.radio, 0), snapshot.radios[other.radio].load))
        # Its own AP comes first, as the check on all that it reports.
        return _steps_for([home, *lighter] if lighter else [])

    def due(self, now: float) -> Iterator[tuple[str, BeaconRequest]]:
        """Address and request: at most one for each radio."""
        served = set()
        for mac, scan in list(self.running.items()):
            station = self._site.stations.get(mac)
            home = station and self._site.home_of(station)
            if not station or not home or home.address != scan.address:
                del self.running[mac]
            elif now - scan.asked_at < _STEP_S or scan.radio in served:
                pass
            elif not scan.steps:
                del self.running[mac]
            else:
                served.add(scan.radio)
                scan.asked_at, scan.step = now, scan.steps.popleft()
                self.requests += 1
                yield scan.address, BeaconRequest(mac, home.status.ssid, *scan.step, station.quirks.scan_mode)

    def rejected(self, mac: str) -> None:
        """hostapd sends no request for a kind of scan that the station has not announced."""
        if (scan := self.running.get(mac)) and (station := self._site.stations.get(mac)):
            self.requests -= 1
            mode = _NEXT_MODE.get(station.quirks.scan_mode)
            station.quirks.scan_mode = ScanMode.ACTIVE if mode is None else mode
            if mode is not None and scan.step:
                scan.asked_at = -math.inf
                scan.steps.appendleft(scan.step)
            else:
                del self.running[mac]

    def expects(self, now: float, address: str, mac: str) -> bool:
        """A report that we did not ask for may come from the station's memory, and be hours old."""
        scan = self._scans.get(mac)
        return scan is not None and scan.address == address and now - scan.asked_at <= _LISTEN_S

    def awaited(self, now: float) -> set[str]:
        """The radios on which it is worth waiting for reports before anyone is chosen."""
        running = {scan.radio for scan in self.running.values()}
        self._since = {radio: self._since.get(radio, now) for radio in running}
        return {radio for radio, at in self._since.items() if now - at < _LONGEST_HOLD_S}
