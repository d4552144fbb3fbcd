"""One station: where it is, whom it hears, and how much it sends."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from daa.steering.hostapd.commands import ScanMode
from daa.steering.hostapd.replies import StationEntry

READING_LIFE_S = 120.0
MEASURED_S = 3.5
"""Counters must be watched this long before they mean anything."""
WALKED_DB = 10
"""A change this large in the signal at home outdates what the station heard elsewhere."""

_ONE_SCAN_S = 10.0
_SMOOTHING_S = 6.0
_FASTEST_MBPS = 20_000
_UPLINK_LOSS_DB = 15
_NONSENSE_DB = 25
_MORE_THAN_PROBES = 4096  # Bytes. An AP counts the probes of a station that has left it.


class SignalReading(NamedTuple):
    signal_dbm: float
    at: float
    source: str
    """`table`, `beacon` or `probe`."""


@dataclass
class TableRow:
    """What one BSS's table says of the station."""

    entry: StationEntry
    at: float


@dataclass
class StationQuirks:
    """What is true of the device, and so outlasts its visit."""

    signed_levels: bool | None = None
    """Whether its beacon reports have dBm in place of the RCPI, as an iPhone's do. None until it is known."""
    reports_nonsense: bool = False
    scan_mode: ScanMode = ScanMode.ACTIVE
    """The best that it has announced."""
    resists: bool = False
    """It has refused or ignored a plain request to move."""


@dataclass
class TrackedStation:
    mac: str
    seen_at: float
    quirks: StationQuirks
    home: str = ""
    """The BSS that it was last known to hold. It is there only while that BSS has a row."""
    proof_at: float = -math.inf
    """It held `home` at this time or later."""
    joined_at: float = -math.inf
    rows: dict[str, TableRow] = field(default_factory=dict)
    readings: dict[str, SignalReading] = field(default_factory=dict)
    """By radio."""
    anchor_dbm: float | None = None
    """The signal at home when the readings were last known to fit."""
    undecoded: dict[str, tuple[int, float]] = field(default_factory=dict)
    """By radio: an RCPI that could be read in two ways, and when it came."""
    uplink_loss_db: float = 0.0
    """How much better it hears an AP than the AP hears it. The worse direction is the one that counts."""
    throughput_mbps: float = 0.0
    measured_s: float = 0.0

    @property
    def row(self) -> TableRow | None:
        return self.rows.get(self.home)

    def claim(self, address: str, at: float) -> None:
        """The newest proof wins: the AP that a station has left says nothing, and lists it for minutes."""
        if at > self.proof_at or not self.home:
            if address != self.home:
                self.home, self.joined_at, self.anchor_dbm = address, at, None
            self.proof_at = at

    def listed(self, now: float, address: str, entry: StationEntry, asked_at: float) -> None:
        before = self.rows.get(address)
        self.rows[address], self.seen_at = TableRow(entry, now), now
        if entry.connected_s is not None:
            self.claim(address, asked_at - entry.connected_s - 1)
        elif before is None:
            self.claim(address, asked_at - (entry.inactive_s or 0) - 1)
        if before is None or now <= before.at:
            return
        received = _growth(before.entry.rx_bytes, entry.rx_bytes)
        sent = _growth(before.entry.tx_bytes, entry.tx_bytes)
        if received is None or sent is None:
            return
        if received >= _MORE_THAN_PROBES:
            self.claim(address, before.at - (now - asked_at) - 1)
        if address == self.home and (mbps := (received + sent) * 8e-6 / (now - before.at)) < _FASTEST_MBPS:
            self._measure(mbps, now - before.at)

    def _measure(self, mbps: float, span_s: float) -> None:
        self.measured_s += span_s
        weight = math.expm1(-span_s / _SMOOTHING_S) / math.expm1(-self.measured_s / _SMOOTHING_S)
        self.throughput_mbps += weight * (mbps - self.throughput_mbps)

    def heard_at_home(self, now: float, radio: str, signal_dbm: float) -> None:
        if self.anchor_dbm is None:
            self.anchor_dbm = signal_dbm
        elif abs(signal_dbm - self.anchor_dbm) >= WALKED_DB:
            self.anchor_dbm = signal_dbm
            self.readings.clear()
        before = self.readings.get(radio)
        if before is not None and before.source == "table":
            signal_dbm = (before.signal_dbm + signal_dbm) / 2
        self.readings[radio] = SignalReading(signal_dbm, now, "table")

    def heard_elsewhere(self, radio: str, reading: SignalReading) -> None:
        """A scan gives a probe and a report: the two directions of one link, of which the worse counts."""
        before = self.readings.get(radio)
        if (
            before
            and before.source not in ("table", reading.source)
            and reading.at - before.at <= _ONE_SCAN_S
        ):
            reading = min(before, reading)
        self.readings[radio] = reading

    def reported_elsewhere(self, now: float, radio: str, rcpi: int) -> None:
        levels = _levels(rcpi)
        if self.quirks.signed_levels is not None:
            levels = {signed: dbm for signed, dbm in levels.items() if signed == self.quirks.signed_levels}
        if len(levels) > 1:
            self.undecoded[radio] = (rcpi, now)
        elif levels and not self.quirks.reports_nonsense:
            self.heard_elsewhere(radio, SignalReading(max(levels.values()), now, "beacon"))

    def reported_home(self, radio: str, rcpi: int) -> None:
        """Its own AP is the one link that both ends measure, which shows how to read its reports."""
        ours, quirks = self.readings.get(radio), self.quirks
        if ours is None or ours.source != "table":
            return
        # What it only remembers is of use if it has not walked since.
        most_db = WALKED_DB if quirks.scan_mode is ScanMode.TABLE else _NONSENSE_DB
        fits = [each for each in _levels(rcpi).items() if abs(each[1] - ours.signal_dbm) <= most_db]
        quirks.reports_nonsense = not fits
        waiting, self.undecoded = self.undecoded, {}
        if not fits:
            self.readings = {ap: each for ap, each in self.readings.items() if each.source != "beacon"}
            return
        quirks.signed_levels, theirs_dbm = fits[0]
        self.uplink_loss_db = min(max(theirs_dbm - ours.signal_dbm, 0), _UPLINK_LOSS_DB)
        for other, (code, at) in waiting.items():
            if other != radio:
                self.reported_elsewhere(at, other, code)

    def fresh_readings(self, now: float) -> dict[str, SignalReading]:
        return {
            radio: SignalReading(dbm - self.uplink_loss_db * (source == "beacon"), at, source)
            for radio, (dbm, at, source) in self.readings.items()
            if now - at <= READING_LIFE_S
        }


def _levels(rcpi: int) -> dict[bool, float]:
    """What the octet may mean in dBm: by the standard, and as a signed number. The two lie over 50 dB apart.

    220 is the top of the standard's scale, at which broken drivers stick.
    """
    meanings = {False: rcpi / 2 - 110, True: rcpi - 256.0}
    return {signed: dbm for signed, dbm in meanings.items() if -110 < dbm <= -15 and rcpi != 220}


def _growth(before: int | None, after: int | None) -> int | None:
    """None where a counter is missing, has wrapped or has started again."""
    return None if before is None or after is None or after < before else after - before
