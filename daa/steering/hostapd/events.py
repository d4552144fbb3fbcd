"""What hostapd says unasked."""

import re
from typing import NamedTuple

from daa.steering.hostapd.replies import MAC, level

_REPORT_OCTETS = 26


class StationJoined(NamedTuple):
    mac: str


class StationLeft(NamedTuple):
    mac: str


class ProbeRequest(NamedTuple):
    mac: str
    signal_dbm: int


class BeaconReport(NamedTuple):
    mac: str
    bssid: str
    channel: int
    rcpi: int
    """The octet as it was sent. Stations differ in what they mean by it."""


class TransitionResponse(NamedTuple):
    """To a transition request."""

    mac: str
    status: int


class BssChanged(NamedTuple):
    """The BSS has stopped, started or left its channel."""


Event = StationJoined | StationLeft | ProbeRequest | BeaconReport | TransitionResponse | BssChanged

_EVENT = re.compile(rf"<\d>(\S+)(?: (?:sa=)?({MAC})(?: |$))?(.*)", re.DOTALL)
_CHANGES = ("AP-DISABLED", "AP-ENABLED", "AP-CSA-FINISHED", "CTRL-EVENT-TERMINATING", "DFS-RADAR-DETECTED")


def parse_event(text: str) -> Event | None:
    """None for an event that is of no use, or damaged."""
    if not (match := _EVENT.fullmatch(text.strip())):
        return None
    name, mac, rest = match.groups()
    if name in _CHANGES:
        return BssChanged()
    if mac is None:
        return None
    if name == "AP-STA-CONNECTED":
        return StationJoined(mac)
    if name == "AP-STA-DISCONNECTED":
        return StationLeft(mac)
    if name == "RX-PROBE-REQUEST" and (signal_dbm := level(rest.partition(" ")[0].removeprefix("signal="))):
        return ProbeRequest(mac, signal_dbm)
    if name == "BSS-TM-RESP" and (status := re.search(r"\bstatus_code=([0-9]{1,3})\b", rest)):
        return TransitionResponse(mac, int(status[1]))
    # Any mode but 00 says that the station was late, unable or unwilling.
    if name == "BEACON-RESP-RX" and (report := re.fullmatch("[0-9]{1,3} 00 ((?:[0-9a-f]{2})+)", rest)):
        return _beacon_report(mac, bytes.fromhex(report[1]))
    return None


def _beacon_report(mac: str, body: bytes) -> BeaconReport | None:
    if len(body) < _REPORT_OCTETS:
        return None
    return BeaconReport(mac, body[15:21].hex(":"), body[1], body[13])
