"""An access point and a station: a radio each, run by the stock daemon."""

import enum
import hashlib
from pathlib import Path

from lab.errors import LabError
from lab.forwarding import ControlForward
from lab.machine import VirtualMachine
from lab.waiting import wait_for

SSID = "lab"
CHANNELS = (36, 40, 44)
SERVER = "10.0.0.254"
DOWNLOAD_PORT = 5001
# Given as a key, because the emulated processor is slow to derive one from a passphrase.
_KEY = hashlib.pbkdf2_hmac("sha1", b"emulated radios", SSID.encode(), 4096, 32).hex()


def _address(radio: int) -> str:
    return f"02:00:00:00:{radio:02x}:00"


def fields(reply: str) -> dict[str, str]:
    return dict(line.split("=", 1) for line in reply.splitlines() if "=" in line)


class LabAp:
    """hostapd on one radio. While it runs, its control socket is at `socket` on the host."""

    def __init__(self, machine: VirtualMachine, radio: int, sockets: Path) -> None:
        self._machine = machine
        self.radio = radio
        self.name = f"ap{radio + 1}"
        self.bssid = _address(radio)
        self.socket = sockets / self.name
        self.guest_sockets = f"/run/{self.name}"
        self._forward: ControlForward | None = None
        machine.run(f"ip link set wlan{radio} name {self.name}; mkdir {self.guest_sockets}")
        # hostapd removes an empty folder of sockets as it ends, and the AP's SSH server has this one mounted.
        machine.run(f"touch {self.guest_sockets}/.keep")

    def start(self, **changes: int | str) -> None:
        """Start hostapd, with these lines of its configuration changed."""
        settings = {
            "interface": self.name,
            "bridge": "br0",
            "ctrl_interface": self.guest_sockets,
            "country_code": "US",
            "hw_mode": "a",
            "channel": CHANNELS[self.radio],
            "ssid": SSID,
            "wpa": 2,
            "wpa_key_mgmt": "WPA-PSK",
            "rsn_pairwise": "CCMP",
            "wpa_psk": _KEY,
            # A slow guest misses the first retry's 100 ms, and a repeated message 3 breaks the handshake.
            "wpa_disable_eapol_key_retries": 1,
            "bss_transition": 1,
            "rrm_neighbor_report": 1,
            "rrm_beacon_report": 1,
        } | changes
        self._machine.write(f"/etc/{self.name}", "".join(f"{key}={settings[key]}\n" for key in settings))
        # A station gives an AP only 300 ms to answer, so hostapd goes before the stations and the traffic.
        self._machine.run(f"renice -n -15 -p $$; hostapd -B -P /run/{self.name}.pid /etc/{self.name}")
        wait_for(f"{self.name} to start", lambda: fields(self.ask("STATUS"))["state"] == "ENABLED")
        self._forward = ControlForward(self._machine.channels, self.socket, self._control)

    def stop(self) -> None:
        if self._forward:
            pid_file = f"/run/{self.name}.pid"
            self._machine.run(f"p=$(cat {pid_file}); kill $p; while [ -e /proc/$p ]; do sleep 0.1; done")
            self.close()

    def close(self) -> None:
        if self._forward:
            self._forward.close()
            self._forward = None

    def ask(self, command: str) -> str:
        return self._machine.ask(self._control, command)

    @property
    def _control(self) -> str:
        return f"{self.guest_sockets}/{self.name}"


class Manner(enum.Enum):
    """What a station does about a request to move."""

    OBEYS = enum.auto()
    IGNORES = enum.auto()  # though it claims 802.11v
    INCAPABLE = enum.auto()  # and says so when it joins
    RETURNS = enum.auto()  # obeys, and goes back a few seconds later


class LabStation:
    """wpa_supplicant in a network namespace of its own, so that its traffic has to cross the air."""

    def __init__(self, machine: VirtualMachine, radio: int, name: str) -> None:
        self._machine = machine
        self.radio = radio
        self.name = name
        self.mac = _address(radio)
        self.download_pid: int | None = None
        interface = f"wlan{radio}"
        self._control = f"/run/stations/{interface}"
        frequencies = " ".join(str(5000 + 5 * channel) for channel in CHANNELS)
        machine.write(
            f"/etc/{name}",
            f"ctrl_interface=/run/stations\nfreq_list={frequencies}\np2p_disabled=1\n"
            f'network={{\nssid="{SSID}"\npsk={_KEY}\ndisabled=1\n}}\n',
        )
        holder = machine.run("unshare -n sh -c 'sleep 999d >/dev/null 2>&1 <&1 & echo $!'").strip()
        self._enter = f"nsenter -t {holder} -n"
        machine.run(
            f"iw phy phy{radio} set netns {holder}\n"
            f"{self._enter} ip address add 10.0.0.{radio}/24 dev {interface}\n"
            # A window of a few packets: on the slowed air, more would only wait in queues for seconds.
            f"{self._enter} sh -c 'echo 4096 16384 16384 >/proc/sys/net/ipv4/tcp_rmem'\n"
            f"{self._enter} wpa_supplicant -B -t -f /tmp/{name}.log -i {interface} -c /etc/{name}"
        )

    def ask(self, command: str) -> str:
        return self._machine.ask(self._control, command)

    def run(self, command: str) -> str:
        return self._machine.run(f"{self._enter} {command}")

    def bssid(self) -> str | None:
        """The AP that the station itself says it is connected to."""
        status = fields(self.ask("STATUS"))
        return status["bssid"] if status["wpa_state"] == "COMPLETED" else None

    def join(self, manner: Manner, ap: LabAp) -> None:
        """Connect afresh. From then on the station is free to roam."""
        self._order("DISCONNECT", "BSS_FLUSH 0", "BSSID_IGNORE clear")
        self._order(f"SET disable_btm {int(manner is Manner.INCAPABLE)}")
        self._order(f"SET_NETWORK 0 bssid {ap.bssid}", "ENABLE_NETWORK 0", "RECONNECT")
        wait_for(f"{self.name} to join {ap.name}", lambda: self.bssid() == ap.bssid)
        self._order("SET_NETWORK 0 bssid any")
        if manner is Manner.IGNORES:
            self._order("SET disable_btm 1")

    def roam(self, bssid: str) -> None:
        """Set out for an AP unasked, or else look for it, so that the next call can."""
        if self.bssid() not in (None, bssid) and "OK" not in self.ask(f"ROAM {bssid}"):
            self.ask("SCAN TYPE=ONLY")

    def leave(self) -> None:
        self._order("DISCONNECT")

    def start_download(self) -> None:
        """One TCP connection that takes all it can get."""
        pid = self.run(f"nc {SERVER} {DOWNLOAD_PORT} >/dev/null 2>&1 </dev/null & echo $!")
        self.download_pid = int(pid)

    def stop_download(self) -> None:
        if self.download_pid:
            self._machine.run(f"kill {self.download_pid} || true")
            self.download_pid = None

    def _order(self, *commands: str) -> None:
        for command in commands:
            if (reply := self.ask(command).strip()) != "OK":
                raise LabError(f"{self.name} answered {command} with {reply}")
