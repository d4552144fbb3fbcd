"""hostapd's replies, as values. Drivers and stations write much of them, so no field is trusted."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

from common.model.spectrum import Span, span_of

UNKNOWN = "UNKNOWN COMMAND"
MAC = r"[0-9a-f]{2}(?::[0-9a-f]{2}){5}"

_ESCAPE = re.compile(rb"\\(x[0-9a-f]{2}|.)")
_ESCAPED = {b"n": b"\n", b"r": b"\r", b"t": b"\t", b"e": b"\x1b"}
_WIDE = {1: 80, 2: 160, 3: 160}
_6GHZ_MHZ = range(5926, 7126)


class ReplyError(ValueError):
    """The reply is not what the command asks for."""


@dataclass(frozen=True)
class Capabilities:
    """Of one end of a link."""

    generation: int = 3
    """3 for 802.11a/b/g, 4 for n, 5 for ac, 6 for ax, 7 for be."""
    width_mhz: int = 20
    streams: int = 1


@dataclass(frozen=True, kw_only=True)
class BssStatus:
    """One SSID on one radio."""

    bssid: str
    ssid: bytes
    security: frozenset[str]
    """Its kinds of key management. A station can move only between two that share one."""
    multi_ap_backhaul: bool
    """Repeaters may join it, and hostapd does not say which of its stations they are."""
    state: str
    freq_mhz: int
    channel: int
    span: Span | None
    """The frequencies that it sends on. None while it is off the air, and at 60 GHz."""
    capabilities: Capabilities
    siblings: tuple[tuple[str, str], ...]
    """The interface and BSSID of every BSS on the radio. The first stands for the radio."""
    channel_busy: float | None
    """The share of time that the radio found its channel in use, by anyone."""

    @property
    def enabled(self) -> bool:
        return self.state == "ENABLED" and self.channel > 0 and self.freq_mhz > 0

    @property
    def is_6ghz(self) -> bool:
        return self.freq_mhz in _6GHZ_MHZ

    @property
    def network(self) -> str:
        return unicodedata.normalize("NFC", self.ssid.decode(errors="backslashreplace"))


@dataclass(frozen=True, kw_only=True)
class StationEntry:
    """One row of a station table. The station may have left long ago."""

    mac: str
    authorized: bool
    signal_dbm: int | None
    rx_bytes: int | None
    tx_bytes: int | None
    inactive_s: float | None
    connected_s: int | None
    capabilities: Capabilities
    takes_requests: bool
    """Whether it announces 802.11v BSS transition."""
    backhaul: bool
    """A repeater or bridge, with a network behind it."""
    akm: int | None
    """The number of the kind of key management that it uses."""
    has_pmf: bool
    """Whether its management frames are protected."""
    link_macs: tuple[str, ...]
    """With 802.11be, the address that it has on the air on each of its links."""


def level(text: str) -> int | None:
    """A signal in dBm. Drivers give 0 where they have none, and some a percentage."""
    return int(text) if re.fullmatch("-[0-9]{1,3}", text) and -110 < int(text) < 0 else None


def parse_bss(status: str, config: str) -> BssStatus:
    """From the replies to STATUS and GET_CONFIG."""
    radio, own = _fields(status), _fields(config)
    bssid = own.get("bssid", "")
    if "state" not in radio or not re.fullmatch(MAC, bssid) or "ssid" not in own:
        raise ReplyError("it does not answer STATUS and GET_CONFIG as hostapd does for an AP")
    siblings: list[tuple[str, str]] = []
    while re.fullmatch(MAC, other := radio.get(f"bssid[{len(siblings)}]", "")):
        siblings.append((radio.get(f"bss[{len(siblings)}]", "radio"), other))
    standards = (("n", 4), ("ac", 5), ("ax", 6), ("be", 7))
    generation = max(
        (number for name, number in standards if radio.get(f"ieee80211{name}") == "1"), default=3
    )
    freq_mhz = _number(radio, "freq", 100_000) or 0
    width_mhz, centre_mhz = _width(radio, freq_mhz)
    busy = _number(radio, "chan_util_avg", 255)
    return BssStatus(
        bssid=bssid,
        ssid=_unescaped(own["ssid"])[:32],
        security=frozenset(own.get("key_mgmt", "").split() or ["open"]),
        multi_ap_backhaul=own.get("multi_ap") in ("1", "3"),
        state=radio["state"][:40],
        freq_mhz=freq_mhz,
        span=span_of(freq_mhz, width_mhz, centre_mhz) if freq_mhz and radio["state"] == "ENABLED" else None,
        channel=_number(radio, "channel", 255) or 0,
        capabilities=Capabilities(generation, width_mhz, _streams(radio, generation)),
        siblings=tuple(siblings) or (("radio", bssid),),
        channel_busy=None if busy is None else busy / 255,
    )


def parse_entry(reply: str) -> StationEntry:
    """From a reply to STA-FIRST or STA-NEXT."""
    mac, _, rest = reply.partition("\n")
    if not re.fullmatch(MAC, mac):
        raise ReplyError("it is not a station")
    # An 802.1X user name, which the station chooses, comes after the flags and before all that we use.
    flags, fields = rest.partition("\n")[0], _fields(rest)
    standards = (("[HT]", 4), ("[VHT]", 5), ("[HE]", 6), ("[EHT]", 7))
    generation = max((number for name, number in standards if name in flags), default=3)
    if "[6GHZ]" in flags:
        width_mhz = _station_width_at_6ghz(fields)
    elif "[VHT]" in flags:
        width_mhz = 160 if _hex(fields, "vht_caps_info") & 0b1100 else 80
    else:
        width_mhz = 40 if _hex(fields, "ht_caps_info") & 0b10 else 20
    akm = re.fullmatch("00-(?:0f-ac|50-f2)-([0-9]{1,3})", fields.get("AKMSuiteSelector", ""))
    peers = (fields.get(f"peer_addr[{link}]", "") for link in range(15)) if generation == 7 else ()
    inactive_ms = _number(fields, "inactive_msec", 2**64)
    extended = _octets(fields.get("ext_capab", ""))
    return StationEntry(
        mac=mac,
        authorized="[AUTHORIZED]" in flags,
        signal_dbm=level(fields.get("signal", "")),
        rx_bytes=_number(fields, "rx_bytes", 2**64),
        tx_bytes=_number(fields, "tx_bytes", 2**64),
        inactive_s=None if inactive_ms is None else inactive_ms / 1000,
        connected_s=_number(fields, "connected_time", 2**32),
        capabilities=Capabilities(generation, width_mhz, _streams(fields, generation)),
        takes_requests=len(extended) > 2 and bool(extended[2] & 0x08),
        backhaul="[WDS]" in flags,
        akm=int(akm[1]) if akm else None,
        has_pmf="[MFP]" in flags,
        link_macs=tuple(peer for peer in peers if re.fullmatch(MAC, peer)),
    )


def parse_neighbours(reply: str) -> dict[str, bytes]:
    """From the reply to SHOW_NEIGHBOR: the report for each BSSID."""
    found = re.findall(rf"(?m)^({MAC}) ssid=[0-9a-f]* nr=([0-9a-f]*)", reply)
    return {bssid: _octets(report) for bssid, report in found}


def _width(radio: Mapping[str, str], freq_mhz: int) -> tuple[int, int | None]:
    """A radio's width, and its centre where the primary channel leaves that open."""
    centres = (_number(radio, f"{kind}_oper_centr_freq_seg0_idx", 233) for kind in ("eht", "he"))
    if freq_mhz in _6GHZ_MHZ and (centre := next(filter(None, centres), 0)) % 2:
        # There the operating class sets the width, which STATUS leaves out. But the centres of channels
        # of 20, 40, 80, 160 and 320 MHz end in 1, 2, 3, 4 and 5 or more binary ones.
        return min(10 * (~centre & centre + 1), 320), 5950 + 5 * centre
    if wide := _WIDE.get(_number(radio, "he_oper_chwidth", 3) or _number(radio, "vht_oper_chwidth", 3) or 0):
        return wide, None
    side = {"1": 10, "-1": -10}.get(radio.get("secondary_channel", ""))
    return (40, freq_mhz + side) if side else (20, None)


def _station_width_at_6ghz(fields: Mapping[str, str]) -> int:
    """From its capabilities where hostapd lists them, or else from its operating classes."""
    he, eht, classes = (_octets(fields.get(key, "")) for key in ("he_capab", "eht_capab", "supp_op_classes"))
    if len(eht) > 2 and eht[2] & 0x02:
        return 320
    if len(he) > 6:
        return 160 if he[6] & 0x08 else 80 if he[6] & 0x04 else 20
    widths = {137: 320, 134: 160, 133: 80}
    return next((width for number, width in widths.items() if number in classes), 160)


def _fields(reply: str) -> dict[str, str]:
    return {key: value for key, mark, value in (line.partition("=") for line in reply.split("\n")) if mark}


def _number(fields: Mapping[str, str], key: str, most: int) -> int | None:
    text = fields.get(key, "")
    return int(text) if re.fullmatch("[0-9]{1,20}", text) and int(text) <= most else None


def _hex(fields: Mapping[str, str], key: str) -> int:
    text = fields.get(key, "")
    return int(text, 16) if re.fullmatch("(0x)?[0-9a-f]{1,8}", text) else 0


def _octets(text: str) -> bytes:
    try:
        return bytes.fromhex(text)
    except ValueError:
        return b""


def _streams(fields: Mapping[str, str], generation: int) -> int:
    he_map = int.from_bytes(_octets(fields.get("he_capab", ""))[17:19], "little")
    if mcs_map := he_map or _hex(fields, "rx_vht_mcs_map"):
        return max(1, sum(mcs_map >> 2 * stream & 3 != 3 for stream in range(8)))
    # At 6 GHz hostapd may list none of these, or only zeros, and nearly every device there has two.
    return sum(map(bool, _octets(fields.get("ht_mcs_bitmask", ""))[:4])) or (2 if generation >= 6 else 1)


def _unescaped(text: str) -> bytes:
    def octet(match: re.Match[bytes]) -> bytes:
        code = match[1]
        return bytes([int(code[1:], 16)]) if len(code) == 3 else _ESCAPED.get(code, code)

    return _ESCAPE.sub(octet, text.encode(errors="replace"))
