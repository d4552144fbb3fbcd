"""A stand-in for hostapd, its radios and their stations, on real UNIX sockets.

tests/radio compares its replies with those of the real one. Its air is a fluid: each channel gives its
stations equal throughput, up to what they want. It shares no code with what it tests.
"""

import asyncio
import contextlib
import math
import re
import socket
import time
from dataclasses import dataclass, field

_RATES = ((-65, 54), (-66, 48), (-70, 36), (-74, 24), (-77, 18), (-79, 12), (-81, 9), (-math.inf, 6))
_CLASSES = {
    81: range(1, 14),
    115: range(36, 49),
    118: range(52, 65),
    121: range(100, 145),
    124: range(149, 162),
}
_MAC = "[0-9a-f]{2}(?::[0-9a-f]{2}){5}"
STALE_S = 300


def _later(delay_s, call, *args):
    with contextlib.suppress(RuntimeError):  # Replies can be compared without a loop.
        asyncio.get_running_loop().call_later(delay_s, call, *args)


class Air:
    def __init__(self, clock=time.monotonic, *, one_room=True):
        self.clock = clock
        self.one_room = one_room
        """As in the lab, all radios on a channel share it. Otherwise each has its air to itself."""
        self.radios = []
        self.bsses = {}
        self.phones = []
        self.frames = []
        """The time, kind, station and target of all that was sent to stations."""

    def sent(self, kind, phone=None):
        return [frame for frame in self.frames if frame[1] == kind and phone in (None, frame[2])]


class ApRadio:
    def __init__(self, air, channel, *, speed=1.0, vht=False):
        self.air, self.channel, self.speed, self.vht = air, channel, speed, vht
        self.index = len(air.radios)
        self.bsses = []
        self.channel_busy = None
        self.neighbours = []
        """Outside one room: the radios that it defers to. It gets what they leave, or else an equal turn."""
        self.airtime = 0.0
        self.flowed_at = air.clock()
        air.radios.append(self)

    @property
    def phones(self):
        return [phone for bss in self.bsses for phone in bss.table if phone.bss is bss]

    def rate_mbps(self, phone):
        nominal = next(rate for needs, rate in _RATES if phone.levels[self] + 3 >= needs)
        return self.speed * (8 * nominal if self.vht else 1 / (1 / nominal + 1 / 45))

    @property
    def sharing(self):
        """The radios that share its channel, itself included."""
        return (
            [each for each in self.air.radios if each.channel == self.channel]
            if self.air.one_room
            else [self]
        )

    def throughputs(self):
        rates = {phone: radio.rate_mbps(phone) for radio in self.sharing for phone in radio.phones}
        taken = [each.airtime for each in self.neighbours]
        left = max(1 - sum(taken), 1 / (1 + sum(airtime > 0.05 for airtime in taken)))
        slowness, shares = sum(1 / rate for rate in rates.values()), {}
        for phone in sorted(rates, key=lambda phone: phone.demand_mbps):
            shares[phone] = min(phone.demand_mbps, max(left, 0) / slowness)
            left -= shares[phone] / rates[phone]
            slowness -= 1 / rates[phone]
        self.airtime = sum(mbps / rates[phone] for phone, mbps in shares.items())
        return shares

    def flow(self):
        """Bring the counters of its channel up to now."""
        now = self.air.clock()
        for phone, mbps in self.throughputs().items():
            row, span_s = phone.bss.table[phone], now - phone.bss.radio.flowed_at
            row.tx_bytes += 0.95 * mbps * 125_000 * span_s
            row.rx_bytes += 0.05 * mbps * 125_000 * span_s
            row.active_at = now if mbps else row.active_at
        for radio in self.sharing:
            radio.flowed_at = now


@dataclass
class _Row:
    joined_at: float
    active_at: float
    rx_bytes: float = 800
    tx_bytes: float = 900


@dataclass(eq=False)
class Phone:
    air: Air
    levels: dict
    """By radio, in dBm."""
    demand_mbps: float = math.inf
    manner: str = "obeys"
    """Or refuses, ignores, pretends (agrees and stays), returns, strays (picks another AP), quits, or
    needs a threat (refuses unless disassociation is imminent)."""
    btm: bool = True
    scans: tuple = (0, 1, 2)
    """The beacon report modes that it has: passive, active, table."""
    probes: bool = True
    mac: str = ""
    overrides: dict = field(default_factory=dict)
    """Fields of its row as a driver garbles them. None leaves one out."""
    garble: object = None
    """Changes the body of each beacon report."""
    bss: object = None

    def __post_init__(self):
        self.mac = self.mac or (0x0A0000000000 + len(self.air.phones) + 1).to_bytes(6).hex(":")
        self.air.phones.append(self)

    @property
    def throughput_mbps(self):
        return self.bss.radio.throughputs()[self] if self.bss else 0.0

    def want(self, demand_mbps):
        self.bss.radio.flow()
        self.demand_mbps = demand_mbps

    def join(self, bss, ago_s=0):
        """As in a real roam, the old AP is not told."""
        self.vanish()
        bss.radio.flow()
        self.bss = bss
        if bss.table.pop(self, None):
            bss.emit(f"AP-STA-DISCONNECTED {self.mac}")
        bss.table[self] = _Row(self.air.clock() - ago_s, self.air.clock())
        bss.emit(f"AP-STA-CONNECTED {self.mac}")
        bss.emit(f"EAPOL-4WAY-HS-COMPLETED {self.mac}")
        return self

    def vanish(self):
        if self.bss:
            self.bss.radio.flow()
        self.bss = None

    def leave(self):
        bss = self.bss
        self.vanish()
        del bss.table[self]
        bss.emit(f"AP-STA-DISCONNECTED {self.mac}")

    def probe(self, radios=None):
        for radio in self.levels if radios is None else radios:
            for bss in radio.bsses:
                bss.emit(f"RX-PROBE-REQUEST sa={self.mac} signal={self.levels[radio]}")

    def scan(self, bss, token, request):
        op_class, channel, mode = request[0], request[1], request[6]
        ssid = request[15 : 15 + request[14]] if request[13:14] == b"\0" else None
        radios = [
            radio
            for radio in self.levels
            if radio.channel in _CLASSES.get(op_class, ()) and channel in (0, radio.channel)
        ]
        if mode == 1 and self.probes:
            self.probe(radios)
        for radio in radios:
            for heard in radio.bsses:
                if ssid in (None, heard.ssid):
                    rcpi = 2 * (self.levels[radio] + 110)
                    body = bytes([op_class, radio.channel, *[0] * 8, request[4], 0, 4, rcpi, 255])
                    body += bytes.fromhex(heard.bssid.replace(":", "")) + bytes(5) + b"\2\2\1\0"
                    bss.emit(f"BEACON-RESP-RX {self.mac} {token} 00 {(self.garble or bytes)(body).hex()}")

    def consider(self, bss, target, imminent):
        if self.bss is not bss or self.manner == "ignores" or not self.btm:
            return
        fit = target and target.ssid == bss.ssid and self.levels.get(target.radio, -100) >= -80
        if self.manner == "refuses" or (self.manner == "needs a threat" and not imminent) or not fit:
            bss.emit(f"BSS-TM-RESP {self.mac} status_code=7 bss_termination_delay=0")
            return
        bss.emit(f"BSS-TM-RESP {self.mac} status_code=0 bss_termination_delay=0 target_bssid={target.bssid}")
        if self.manner == "strays":
            target = next(radio.bsses[0] for radio in self.levels if radio not in (bss.radio, target.radio))
        if self.manner == "quits":
            self.leave()
        elif self.manner != "pretends":
            self.join(target)
        if self.manner == "returns":
            _later(20, lambda: self.bss is target and self.join(bss))


class Hostapd:
    """One BSS."""

    def __init__(self, radio, name, ssid=b"home", *, bssid=None, key_mgmt="WPA-PSK", lacks=(), rrm=True):
        self.air, self.radio, self.name, self.ssid = radio.air, radio, name, ssid
        self.bssid = bssid or (0x020000000000 + (radio.index << 8) + len(radio.bsses)).to_bytes(6).hex(":")
        self.key_mgmt, self.lacks, self.rrm = key_mgmt, lacks, rrm
        self.state = "ENABLED"
        self.table = {}
        self.commands = []
        self.neighbours = {}
        self.listeners = {}
        self.mute = False
        self.path = self._socket = None
        self._token = 0
        radio.bsses.append(self)
        self.air.bsses[self.bssid] = self

    def start(self, path=None):
        """In a running loop."""
        self.path = path or self.path
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._socket.bind(str(self.path))
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(self._socket, self._serve)

    def stop(self, *, crash=False):
        if self._socket:
            if not crash:
                self.emit("AP-DISABLED ")
                self.emit("CTRL-EVENT-TERMINATING ")
            self._loop.remove_reader(self._socket)
            self._socket.close()
            self.path.unlink()
        for phone in self.table:
            if phone.bss is self:
                phone.vanish()
        self._socket, self.listeners, self.table, self.neighbours = None, {}, {}, {}

    def _serve(self):
        data, sender = self._socket.recvfrom(4096)
        if not self.mute:
            with contextlib.suppress(OSError):
                self._socket.sendto(self.answer(data.decode(), sender).encode(), sender)

    def emit(self, event):
        for listener, wants_probes in list(self.listeners.items()):
            if self._socket and (wants_probes or not event.startswith("RX-PROBE-REQUEST")):
                try:
                    self._socket.sendto(f"<3>{event}".encode(errors="surrogateescape"), listener)
                except BlockingIOError:
                    pass
                except OSError:
                    del self.listeners[listener]

    def answer(self, command, sender=None):
        self.commands.append(command)
        verb, space, rest = command.partition(" ")
        phone = next((phone for phone in self.table if phone.mac == rest[:17]), None) if rest else None
        match "" if verb in self.lacks else verb + space:
            case "PING":
                return "PONG\n"
            case "ATTACH" | "ATTACH ":
                self.listeners[sender] = rest == "probe_rx_events=1" or self.listeners.get(sender, False)
                return "OK\n"
            case "DETACH":
                return "FAIL\n" if self.listeners.pop(sender, None) is None else "OK\n"
            case "STATUS":
                return self._status()
            case "GET_CONFIG":
                keys = f"wpa=2\nkey_mgmt={self.key_mgmt}\ngroup_cipher=CCMP\nrsn_pairwise_cipher=CCMP\n"
                return (
                    f"bssid={self.bssid}\nssid={self._ssid()}\nwps_state=disabled\n{self.key_mgmt and keys}"
                )
            case "SHOW_NEIGHBOR":
                report = f"{self.bssid.replace(':', '')}8f00000073{self.radio.channel:02x}040603000000"
                entries = {self.bssid: f"ssid={self.ssid.hex()} nr={report}"} | self.neighbours
                return "".join(f"{k} {v}\n" for k, v in reversed(entries.items())) if self.rrm else "FAIL\n"
            case "SET_NEIGHBOR " if self.rrm:
                self.neighbours[rest[:17]] = rest[18:]
                return "OK\n"
            case "REMOVE_NEIGHBOR ":
                return "OK\n" if self.neighbours.pop(rest[:17], None) else "FAIL\n"
            case "STA-FIRST":
                self.radio.flow()
                self._expire()
                return self._row(next(reversed(self.table), None))
            case "STA " | "STA-NEXT " | "REQ_BEACON " | "BSS_TM_REQ " if phone is None:
                return "FAIL\n"
            case "STA ":
                self.radio.flow()
                return self._row(phone)
            case "STA-NEXT ":
                phones = [None, *self.table]
                return self._row(phones[phones.index(phone) - 1])
            case "REQ_BEACON ":
                return self._request_beacons(phone, bytes.fromhex(rest[18:]))
            case "BSS_TM_REQ ":
                named = re.search(rf" pref=1 .*neighbor=({_MAC}),0x[0-9a-f]+,\d+,(\d+),\d+", rest)
                target = self.air.bsses.get(named[1]) if named else None
                target = target if target and target.radio.channel == int(named[2]) else None
                self.air.frames.append((self.air.clock(), "request", phone, target))
                _later(0.3, phone.consider, self, target, " disassoc_imminent=1" in rest)
                return "OK\n"
        return "UNKNOWN COMMAND\n"

    def _request_beacons(self, phone, request):
        if len(request) < 13 or request[6] not in phone.scans:
            return "FAIL\n"
        self._token = self._token % 255 + 1
        self.air.frames.append((self.air.clock(), "scan", phone, None))
        _later(0.01, self.emit, f"BEACON-REQ-TX-STATUS {phone.mac} {self._token} ack=1")
        if phone.bss is self:
            _later(0.6, phone.scan, self, self._token, request)
        return str(self._token)

    def _expire(self):
        for phone, row in list(self.table.items()):
            if phone.bss is not self and self.air.clock() - row.active_at > STALE_S:
                del self.table[phone]
                self.emit(f"AP-STA-DISCONNECTED {phone.mac}")

    def _ssid(self):
        named = {34: '\\"', 92: "\\\\", 27: "\\e", 10: "\\n", 13: "\\r", 9: "\\t"}
        return "".join(named.get(c) or (chr(c) if 32 <= c < 127 else f"\\x{c:02x}") for c in self.ssid)

    def _status(self):
        radio, count = self.radio, len(self.table)
        freq = (2407 if radio.channel < 14 else 5000) + 5 * radio.channel
        text = (
            f"state={self.state}\nphy=phy{radio.index}\nfreq={freq}\nnum_sta_non_erp=0\n"
            f"num_sta_no_short_slot_time={count}\nnum_sta_no_short_preamble={count}\nolbc=0\n"
            f"num_sta_ht_no_gf=0\nnum_sta_no_ht={count}\nnum_sta_ht_20_mhz=0\nnum_sta_ht40_intolerant=0\n"
            "olbc_ht=0\nht_op_mode=0x0\ncac_time_seconds=0\ncac_time_left_seconds=N/A\n"
            f"channel={radio.channel}\nedmg_enable=0\nedmg_channel=0\nsecondary_channel={radio.vht:d}\n"
            f"ieee80211n={radio.vht:d}\nieee80211ac={radio.vht:d}\nieee80211ax=0\nbeacon_int=100\ndtim_period=2\n"
        )
        if radio.vht:
            text += "vht_oper_chwidth=1\nrx_vht_mcs_map=fffa\ntx_vht_mcs_map=fffa\n"
        text += "supported_rates=0c 12 18 24 30 48 60 6c\nmax_txpower=23\n"
        for i, bss in enumerate(radio.bsses):
            text += f"bss[{i}]={bss.name}\nbssid[{i}]={bss.bssid}\nssid[{i}]={bss._ssid()}\n"
            text += f"num_sta[{i}]={len(bss.table)}\n"
        return text if radio.channel_busy is None else f"{text}chan_util_avg={255 * radio.channel_busy:.0f}\n"

    def _row(self, phone):
        if phone is None:
            return ""
        row, now, vht = self.table[phone], self.air.clock(), self.radio.vht
        fields = {
            "flags": "[AUTH][ASSOC][AUTHORIZED]" + "[WMM][HT][VHT]" * vht,
            "aid": list(self.table).index(phone) + 1,
            "capability": "0x1011",
            "listen_interval": 5,
            "supported_rates": "0c 12 18 24 30 48 60 6c",
            "timeout_next": "NULLFUNC POLL",
            "dot11RSNAStatsSTAAddress": phone.mac,
            "dot11RSNAStatsVersion": 1,
            "dot11RSNAStatsSelectedPairwiseCipher": "00-0f-ac-4",
            "dot11RSNAStatsTKIPLocalMICFailures": 0,
            "dot11RSNAStatsTKIPRemoteMICFailures": 0,
            "wpa": 2,
            "AKMSuiteSelector": "00-0f-ac-2",
            "hostapdWPAPTKState": 11,
            "hostapdWPAPTKGroupState": 0,
            "rx_packets": int(row.rx_bytes / 90),
            "tx_packets": int(row.tx_bytes / 1500),
            "rx_bytes": int(row.rx_bytes),
            "tx_bytes": int(row.tx_bytes),
            "inactive_msec": int(1000 * (now - row.active_at)),
            "signal": phone.levels.get(self.radio, -90),
            "rx_rate_info": 60,
            "tx_rate_info": 60,
            "rx_vht_mcs_map": "fffa" if vht else None,
            "connected_time": int(now - row.joined_at),
            "supp_op_classes": "73515354737475767778797a7b7c7d7e7f8081838482",
            "min_txpower": 0,
            "max_txpower": 23,
            "ext_capab": f"0400{'4a' if phone.btm else '42'}0201404040000120",
        } | phone.overrides
        return f"{phone.mac}\n" + "".join(
            f"{key}={value}\n" for key, value in fields.items() if value is not None
        )
