"""What is known of the APs and stations, kept up to date from hostapd's replies and events."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain, count

from common.model.names import MAX_NAME_LENGTH, name_fault
from daa.inputs.columns.identifiers import ssid_matcher
from daa.steering.hostapd.events import BeaconReport
from daa.steering.hostapd.replies import BssStatus, StationEntry
from daa.steering.measuring.station import SignalReading, StationQuirks, TrackedStation
from daa.steering.policy import SteeringPolicy

MOST_STATIONS = 50_000
_FORGET_S = 600.0
_SAME_CHANNEL = 30
"""Some stations report the centre of a wide channel."""
MOST_REMEMBERED = 10_000
"""Stations that have gone."""


@dataclass
class ManagedBss:
    """A BSS that we are connected to."""

    address: str
    box: str
    status: BssStatus
    radio: str
    listed: bool
    """In the inventory, if there is one."""
    chosen: bool
    """Listed, and of a wanted SSID."""
    background: float
    can_request: bool
    since: float
    twin: str | None = None
    """Another address with the same BSSID."""
    table_at: float | None = None
    """When its whole station table was last read."""
    members: set[str] = field(default_factory=set)

    @property
    def steerable(self) -> bool:
        return self.chosen and self.status.enabled and self.twin is None

    def same_network(self, other: "ManagedBss") -> bool:
        """Whether some station of the other could roam to this one."""
        return self.status.ssid == other.status.ssid and not self.status.security.isdisjoint(
            other.status.security
        )


class SiteState:
    def __init__(self, policy: SteeringPolicy) -> None:
        self._policy = policy
        self._wanted = ssid_matcher(policy.ssids or ["*"])
        self._names: dict[tuple[str, str], str] = {}
        self._by_bssid: dict[str, ManagedBss] = {}
        self._lost: set[str] = set()
        """The BSSIDs that were in sight, and are no longer."""
        self.bsses: dict[str, ManagedBss] = {}
        self.stations: dict[str, TrackedStation] = {}
        self.absent: dict[str, StationQuirks] = {}
        """What was learnt of stations that have gone, the longest gone first."""
        self._link_owners: dict[str, str] = {}
        """The station behind each address of an 802.11be link."""

    def describe(
        self, now: float, address: str, box: str, status: BssStatus, *, can_request: bool
    ) -> ManagedBss:
        """A BSS has been reached, or has told its state again. `box` is its host, or empty for this one."""
        before = self.bsses.get(address)
        if before is not None and _identity(before.status) == _identity(status):
            before.status = status
            return before
        if before is not None:
            self.lose(address)
            for station in self.stations.values():
                station.readings.pop(before.radio, None)
        policy, radio = self._policy, self._radio_name(box, status)
        own = None
        if policy.inventory is not None:
            found = map(policy.inventory.find, (status.bssid, radio, box or radio))
            own = next(filter(None, found), None)
        listed = policy.inventory is None or own is not None
        bss = self.bsses[address] = ManagedBss(
            address=address,
            box=box,
            status=status,
            radio=radio,
            listed=listed,
            chosen=listed and self._wanted(status.network),
            background=(own.background or 0.0) if own else 0.0,
            can_request=can_request,
            since=now,
        )
        self._index()
        return bss

    def _radio_name(self, box: str, status: BssStatus) -> str:
        if inventory := self._policy.inventory:
            for _, bssid in (("", status.bssid), *status.siblings):
                if (own := inventory.find(bssid)) and own.is_radio:
                    return own.name
        interface, bssid = status.siblings[0]
        if (box, bssid) not in self._names:
            # The name becomes a label in the metrics, so a number and no BSSID tells two alike apart.
            name = (f"{box}/{interface}" if box else interface)[: MAX_NAME_LENGTH - 20]
            name, taken = "radio" if name_fault(name) else name, set(self._names.values())
            names = chain([name], (f"{name} ({number})" for number in count(2)))
            self._names[box, bssid] = next(each for each in names if each not in taken)
        return self._names[box, bssid]

    def _index(self) -> None:
        counts = Counter(bss.status.bssid for bss in self.bsses.values())
        self._lost.difference_update(counts)
        self._by_bssid = {bss.status.bssid: bss for bss in self.bsses.values()}
        for bss in self.bsses.values():
            bss.twin = None
            if counts[bss.status.bssid] > 1:
                self._by_bssid.pop(bss.status.bssid, None)
                bss.twin = next(
                    other.address
                    for other in self.bsses.values()
                    if other is not bss and other.status.bssid == bss.status.bssid
                )

    def lose(self, address: str) -> None:
        if bss := self.bsses.get(address):
            for mac in list(bss.members):
                self.unlist(address, mac)
            del self.bsses[address]
            self._lost.add(bss.status.bssid)
            self._index()

    def has_lost_sibling(self, bss: ManagedBss) -> bool:
        """Another SSID is still on its radio, with a load that can no longer be seen."""
        return any(bssid in self._lost for _, bssid in bss.status.siblings)

    def radios(self) -> dict[str, list[ManagedBss]]:
        """The BSSs of each radio that the inventory lists, in order of name."""
        radios: dict[str, list[ManagedBss]] = {}
        for bss in self.bsses.values():
            radios.setdefault(bss.radio, []).append(bss)
        return {name: own for name, own in sorted(radios.items()) if any(bss.listed for bss in own)}

    def home_of(self, station: TrackedStation) -> ManagedBss | None:
        return self.bsses.get(station.home) if station.row else None

    def _station(self, now: float, mac: str) -> TrackedStation | None:
        if mac not in self.stations and len(self.stations) < MOST_STATIONS:
            self.stations[mac] = TrackedStation(mac, now, self.absent.pop(mac, StationQuirks()))
        return self.stations.get(mac)

    def enter(self, now: float, address: str, entry: StationEntry, asked_at: float) -> None:
        if not entry.authorized:
            self.unlist(address, entry.mac)
        elif station := self._station(now, entry.mac):
            bss, home = self.bsses[address], self.home_of(station)
            self._link_owners.update(dict.fromkeys(entry.link_macs, entry.mac))
            # Each of its links lists all of its traffic. That counts once, on the highest band.
            if (
                home
                and home is not bss
                and len(entry.link_macs) > 1
                and station.rows[home.address].entry.link_macs == entry.link_macs
                and home.box == bss.box
            ):
                if home.status.freq_mhz > bss.status.freq_mhz:
                    return
                self.unlist(home.address, entry.mac)
                station.claim(address, now)
            bss.members.add(entry.mac)
            station.listed(now, address, entry, asked_at)
            if station.home == address and entry.signal_dbm is not None:
                station.heard_at_home(now, bss.radio, entry.signal_dbm)

    def unlist(self, address: str, mac: str) -> None:
        self.bsses[address].members.discard(mac)
        if station := self.stations.get(mac):
            station.rows.pop(address, None)

    def table_read(self, now: float, address: str, macs: set[str]) -> None:
        bss = self.bsses[address]
        bss.table_at = now
        for mac in bss.members - macs:
            self.unlist(address, mac)

    def joined(self, now: float, address: str, mac: str) -> None:
        if station := self._station(now, mac):
            station.claim(address, now)
            station.seen_at = station.joined_at = now

    def station_of(self, mac: str) -> str:
        """The address in the tables, for one that was seen on the air."""
        return self._link_owners.get(mac, mac)

    def probed(self, now: float, address: str, mac: str, signal_dbm: int) -> None:
        """Only of stations that we know: passers-by are none of our business, and there is no end to them."""
        if (station := self.stations.get(mac)) and (home := self.home_of(station)):
            radio = self.bsses[address].radio
            if radio != home.radio:
                station.heard_elsewhere(radio, SignalReading(signal_dbm, now, "probe"))

    def reported(self, now: float, report: BeaconReport) -> None:
        if (station := self.stations.get(report.mac)) is None:
            return
        heard, home = self._by_bssid.get(report.bssid), self.home_of(station)
        if heard is None or home is None or abs(heard.status.channel - report.channel) > _SAME_CHANNEL:
            return
        if heard.radio == home.radio:
            station.reported_home(home.radio, report.rcpi)
        else:
            station.reported_elsewhere(now, heard.radio, report.rcpi)

    def forget_absent(self, now: float) -> None:
        for station in [each for each in self.stations.values() if now - each.seen_at > _FORGET_S]:
            for address in self.stations.pop(station.mac).rows:
                self.bsses[address].members.discard(station.mac)
            if station.quirks != StationQuirks():
                self.absent[station.mac] = station.quirks
        while len(self.absent) > MOST_REMEMBERED:
            del self.absent[next(iter(self.absent))]
        rows = (row for station in self.stations.values() for row in station.rows.values())
        self._link_owners = {link: row.entry.mac for row in rows for link in row.entry.link_macs}


def some_of(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if names[3:] else "")


def _identity(status: BssStatus) -> tuple[object, ...]:
    return status.bssid, status.ssid, status.freq_mhz, status.enabled
