"""The two commands that make an AP transmit. Neither can disconnect a station or change a setting."""

from collections.abc import Collection
from typing import NamedTuple

from daa.steering.hostapd.replies import BssStatus

NOBODY = "00:00:00:00:00:00"
"""No station has this address, so a command for it shows whether hostapd knows the command, and no more."""

_RADAR_CLASSES = (118, 121)
_PHY_TYPES = {4: 7, 5: 9, 6: 14}


def operating_class(status: BssStatus) -> int:
    """The global class of its primary channel (IEEE 802.11, table E-4)."""
    if status.freq_mhz < 2500:
        return 82 if status.channel == 14 else 81
    if status.freq_mhz > 50_000:
        return 180
    if status.freq_mhz > 5925:
        return 136 if status.channel == 2 else 131
    for last_channel, number in ((48, 115), (64, 118), (144, 121), (161, 124)):
        if status.channel <= last_channel:
            return number
    return 125


class BeaconRequest(NamedTuple):
    """Asks a station how well it hears the APs of that SSID, on one channel or else on all of the class."""

    mac: str
    ssid: bytes
    op_class: int
    channels: Collection[int]
    active: bool

    def command(self) -> str:
        # A station may not probe where radar has priority, so there it needs a whole beacon interval.
        duration_tu = 50 if self.active and self.op_class not in _RADAR_CLASSES else 120
        channel = min(self.channels) if len(self.channels) == 1 else 0
        request = bytes([self.op_class, channel, 0, 0, duration_tu, 0, self.active]) + b"\xff" * 6
        only_this_ssid, no_frame_bodies = bytes([0, len(self.ssid)]) + self.ssid, bytes([2, 1, 0])
        return f"REQ_BEACON {self.mac} {(request + only_this_ssid + no_frame_bodies).hex()}"


class TransitionRequest(NamedTuple):
    """Names one candidate, with the highest preference. The station is free to stay."""

    mac: str
    target: BssStatus

    def command(self) -> str:
        target, generation = self.target, self.target.capabilities.generation
        # Reachable, same security, and whether it has HT and VHT.
        information = 0b111 | (generation >= 4) << 11 | (generation >= 5 and target.freq_mhz > 2500) << 12
        phy_type = _PHY_TYPES.get(generation, 6 if target.freq_mhz < 2500 else 4)
        candidate = f"{target.bssid},{information:#06x},{operating_class(target)},{target.channel},{phy_type}"
        return f"BSS_TM_REQ {self.mac} pref=1 abridged=1 valid_int=200 neighbor={candidate},0301ff"
