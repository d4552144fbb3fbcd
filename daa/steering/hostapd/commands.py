"""The two commands that make an AP transmit, neither of which can disconnect a station, and their parts."""

from enum import IntEnum
from typing import NamedTuple

from daa.steering.hostapd.replies import BssStatus

NOBODY = "00:00:00:00:00:00"
"""No station has this address, so a command for it shows whether hostapd knows the command, and no more."""

_RADAR_CLASSES = (118, 121)
_PHY_TYPES = {4: 7, 5: 9, 6: 14, 7: 14}


def operating_class(status: BssStatus) -> int:
    """The global class of its primary channel (IEEE 802.11, table E-4)."""
    if status.freq_mhz < 2500:
        return 82 if status.channel == 14 else 81
    if status.freq_mhz > 50_000:
        return 180
    if status.is_6ghz:
        return 136 if status.channel == 2 else 131
    for last_channel, number in ((48, 115), (64, 118), (144, 121), (161, 124)):
        if status.channel <= last_channel:
            return number
    return 125


def neighbour_report(status: BssStatus) -> bytes:
    """How one AP describes another to a station (IEEE 802.11, 9.4.2.36)."""
    generation, is_2ghz = status.capabilities.generation, status.freq_mhz < 2500
    # Reachable, with the same security and key scope.
    information = 0b1111
    for bit, holds in (
        (5, generation >= 4),  # QoS
        (11, generation >= 4 and not status.is_6ghz),  # HT
        (12, generation >= 5 and not status.is_6ghz and not is_2ghz),  # VHT
        (14, generation >= 6),  # HE
    ):
        information |= holds << bit
    place = (operating_class(status), status.channel, _PHY_TYPES.get(generation, 6 if is_2ghz else 4))
    return bytes.fromhex(status.bssid.replace(":", "")) + information.to_bytes(4, "little") + bytes(place)


class ScanMode(IntEnum):
    PASSIVE = 0
    ACTIVE = 1
    TABLE = 2
    """No scan: the station reports what it remembers."""


class BeaconRequest(NamedTuple):
    """Asks a station how well it hears the APs of that SSID."""

    mac: str
    ssid: bytes
    op_class: int
    channel: int
    """0 stands for all of the class."""
    mode: ScanMode

    def command(self) -> str:
        # A station may not probe where radar has priority, so there it needs a whole beacon interval.
        duration_tu = 50 if self.mode is ScanMode.ACTIVE and self.op_class not in _RADAR_CLASSES else 120
        request = bytes([self.op_class, self.channel, 0, 0, duration_tu, 0, self.mode]) + b"\xff" * 6
        only_this_ssid, no_frame_bodies = bytes([0, len(self.ssid)]) + self.ssid, bytes([2, 1, 0])
        return f"REQ_BEACON {self.mac} {(request + only_this_ssid + no_frame_bodies).hex()}"


class TransitionRequest(NamedTuple):
    """Names one candidate, with the highest preference. The station is free to stay."""

    mac: str
    target: BssStatus
    imminent: bool = False
    """Says that disassociation is imminent. Only a timer would make hostapd carry that out."""

    def command(self) -> str:
        report = neighbour_report(self.target)
        information, place = int.from_bytes(report[6:10], "little"), ",".join(map(str, report[10:]))
        flags = "pref=1 abridged=1" + " disassoc_imminent=1" * self.imminent
        candidate = f"{self.target.bssid},{information:#06x},{place},0301ff"
        return f"BSS_TM_REQ {self.mac} {flags} valid_int=200 neighbor={candidate}"
