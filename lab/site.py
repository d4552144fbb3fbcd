"""The whole lab: three APs on a bridge with a server, their stations, and the air between them."""

import contextlib
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from lab import image
from lab.air import Frame, Medium
from lab.devices import CHANNELS, DOWNLOAD_PORT, SERVER, LabAp, LabStation, Manner
from lab.errors import LabError
from lab.layouts import Layout, Placement, strongest
from lab.machine import VirtualMachine
from lab.ssh import SshAccess
from lab.waiting import wait_for

MAX_STATIONS = 15  # the driver keeps 200 frames of a radio, and the medium queues 12 for each station
_RETURN_AFTER_S = 5.0


@dataclass(frozen=True)
class Downloaded:
    """The TCP payload that each downloading station has read by a time on the guest's clock."""

    time_s: float
    payload_bytes: Mapping[str, int]

    def kbps_since(self, earlier: "Downloaded") -> dict[str, float]:
        return {
            name: (count - earlier.payload_bytes[name]) * 8e-3 / (self.time_s - earlier.time_s)
            for name, count in self.payload_bytes.items()
        }


class LabSite:
    def __init__(
        self, machine: VirtualMachine, folder: Path, stations: int, stack: contextlib.ExitStack
    ) -> None:
        self.machine = machine
        self.sockets = folder / "hostapd"
        self.sockets.mkdir()
        self.air = Medium(machine.channels)
        machine.run(
            "iw reg set US\n"
            f"ip link add br0 type bridge; ip address add {SERVER}/24 dev br0\n"
            # A bridge would otherwise take the address of a port, and change it when that AP restarts.
            "ip link set br0 address 02:00:00:00:fe:00 up\n"
            f"nc -ll -p {DOWNLOAD_PORT} -e cat /dev/zero >/dev/null 2>&1 </dev/null &"
        )
        self.aps = [LabAp(machine, radio, self.sockets) for radio in range(len(CHANNELS))]
        self.stations = [LabStation(machine, len(self.aps) + n, f"sta{n + 1}") for n in range(stations)]
        self.ssh = SshAccess(machine, self.aps, folder)
        self._homing = stack.enter_context(contextlib.ExitStack())
        for ap in self.aps:
            stack.callback(ap.close)
        stack.callback(self.ssh.close)

    def arrange(
        self,
        layout: Layout,
        manners: Mapping[str, Manner] | None = None,
        choose: Placement = strongest,
        channels: Sequence[int] = CHANNELS,
    ) -> None:
        """Start afresh and with no traffic. Stations beyond the layout's stay off the air.

        Each AP's channel is one of CHANNELS, and APs on the same one share it.
        """
        self._homing.close()
        for station in self.stations:
            station.stop_download()
            station.leave()
        for ap, channel in zip(self.aps, channels, strict=True):
            ap.stop()
            ap.start(channel=channel)
        for station, signals_dbm, first in zip(self.stations, layout, choose(layout), strict=False):
            manner = (manners or {}).get(station.name, Manner.OBEYS)
            self.place(station, signals_dbm)
            station.join(manner, self.aps[first])
            if manner is Manner.RETURNS:
                self._homing.enter_context(_homing(station, self.aps[first].bssid))
        self.air.frames.clear()

    def place(self, station: LabStation, signals_dbm: Sequence[int | None]) -> None:
        for ap, signal_dbm in zip(self.aps, signals_dbm, strict=True):
            self.air.link(station.radio, ap.radio, signal_dbm)

    def association(self) -> dict[str, str]:
        """Each connected station's AP, by the station's own account."""
        names = {ap.bssid: ap.name for ap in self.aps}
        return {station.name: names[bssid] for station in self.stations if (bssid := station.bssid())}

    def start_downloads(self) -> None:
        for station in self.stations:
            if station.bssid() and not station.download_pid:
                station.start_download()

    def downloaded(self) -> Downloaded:
        pids = {station.name: station.download_pid for station in self.stations if station.download_pid}
        files = " ".join(f"/proc/{pid}/io" for pid in pids.values())
        uptime, *lines = self.machine.run(f"cat /proc/uptime {files}").splitlines()
        counts = [int(line.split()[1]) for line in lines if line.startswith("rchar:")]
        return Downloaded(float(uptime.split()[0]), dict(zip(pids, counts, strict=True)))

    def wait_for_traffic(self) -> None:
        before = self.downloaded().payload_bytes
        wait_for(
            "every download to go on",
            lambda: all(count > before[name] for name, count in self.downloaded().payload_bytes.items()),
        )

    def sent_by_aps(self, kind: str, to: LabStation | None = None) -> list[Frame]:
        """The frames of one kind since `arrange`, as seen in the air and not as anyone reports them."""
        return [
            frame
            for frame in self.air.frames
            if frame.kind == kind and frame.sender < len(self.aps) and (not to or frame.receiver == to.radio)
        ]


@contextlib.contextmanager
def open_site(stations: int) -> Iterator[LabSite]:
    """Boot a guest. Nothing is on the air until `Site.arrange`."""
    if not 1 <= stations <= MAX_STATIONS:
        raise LabError(f"the lab takes 1 to {MAX_STATIONS} stations, not {stations}")
    built = image.build()
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="daa-lab-")))
        machine = VirtualMachine(built, len(CHANNELS) + stations, folder / "console")
        stack.callback(machine.stop)
        machine.wait_until_booted()
        yield LabSite(machine, folder, stations, stack)


@contextlib.contextmanager
def _homing(station: LabStation, home: str) -> Iterator[None]:
    """Meanwhile the station goes back to this AP, as a phone does after its next scan."""
    done = threading.Event()

    def watch() -> None:
        at_home_s = time.monotonic()
        while not done.wait(1.0):
            if station.bssid() == home:
                at_home_s = time.monotonic()
            elif time.monotonic() - at_home_s > _RETURN_AFTER_S:
                station.roam(home)

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
