"""The lab is what the other tests take it for."""

import subprocess
import sys
from pathlib import Path

import pytest

from lab.air import SLOWDOWN
from lab.devices import SERVER, fields
from lab.errors import LabError
from lab.waiting import wait_for

pytestmark = [pytest.mark.radio, pytest.mark.timeout(900)]


def test_the_guest_has_no_way_out(site):
    site.arrange([[-50, None, None]])
    station = site.stations[0]
    for run in (site.machine.run, station.run):
        assert [line.split()[0] for line in run("ip route").splitlines()] == ["10.0.0.0/24"]

    # Nor could a route be added: no PCI device is a network controller (class 02), and no folder is shared.
    classes = site.machine.run("cat /sys/bus/pci/devices/*/class").split()
    assert classes
    assert not [code for code in classes if code.startswith("0x02")]
    assert set(site.machine.run("ls /sys/class/net").split()) == {"lo", "br0", "hwsim0", "ap1", "ap2", "ap3"}
    mounted = {line.split()[2] for line in site.machine.run("cat /proc/mounts").splitlines()}
    assert mounted == {"rootfs", "proc", "sysfs", "devtmpfs"}


def test_each_link_has_its_own_signal(site):
    site.arrange([[-45, -70, None], [-78, None, -58]])

    assert site.association() == {"sta1": "ap1", "sta2": "ap3"}
    assert fields(site.aps[0].ask(f"STA {site.stations[0].mac}"))["signal"] == "-45"
    assert fields(site.aps[2].ask(f"STA {site.stations[1].mac}"))["signal"] == "-58"

    def heard():
        site.stations[0].ask("SCAN TYPE=ONLY")
        rows = [line.split("\t") for line in site.stations[0].ask("SCAN_RESULTS").splitlines()[1:]]
        return {row[0]: row[2] for row in rows} == {site.aps[0].bssid: "-45", site.aps[1].bssid: "-70"}

    wait_for("a scan that hears two APs", heard)


@pytest.mark.parametrize(
    ("channels", "expected"),
    [
        # On the air's own clock, 802.11a carries about 23 Mbit/s of TCP at 54, and 9 at 12.
        ((36, 40, 44), {"sta1": 11.5, "sta2": 11.5, "sta3": 23, "sta4": 9}),
        ((36, 36, 44), {"sta1": 7.7, "sta2": 7.7, "sta3": 7.7, "sta4": 9}),
    ],
    ids=["three channels", "two APs on one"],
)
def test_airtime_is_the_limit(site, channels, expected):
    """Two stations share one AP, a third has one to itself, and a fourth has one at 12 Mbit/s."""
    layout = [[-50, None, None], [-50, None, None], [None, -50, None], [None, None, -78]]
    site.arrange(layout, channels=channels)
    site.start_downloads()
    samples = [site.downloaded()]

    def as_expected():
        samples.append(site.downloaded())
        earlier = [sample for sample in samples if sample.time_s <= samples[-1].time_s - 4]
        rates = samples[-1].kbps_since(earlier[-1]) if earlier else {}
        mbps = {name: kbps * SLOWDOWN / 1000 for name, kbps in rates.items()}
        return mbps == pytest.approx(expected, rel=0.2)

    wait_for("each station to get its share of the air", as_expected)


def test_a_station_that_roams_sends_no_more_to_its_old_ap(site):
    """A late frame would point the bridge back at that AP, and the station would get nothing."""
    site.arrange([[-82, -60, None], [-82, None, None], [-82, None, None]], choose=lambda _: [0, 0, 0])
    station, (old, new, _) = site.stations[0], site.aps
    site.start_downloads()

    def received():
        return int(fields(old.ask(f"STA {station.mac}"))["rx_bytes"])

    # Its fragments need seconds on this slow and crowded channel.
    before = received()
    station.run(f"ping -c 1 -s 16000 {SERVER} >/dev/null 2>&1 </dev/null &")
    wait_for("the first fragment", lambda: received() > before + 1500)
    wait_for("the roam", lambda: station.bssid() == new.bssid or station.roam(new.bssid))
    at_the_roam = received()
    for _ in range(3):
        site.wait_for_traffic()

    assert received() == at_the_roam


def test_a_failing_command_is_an_error_with_its_output(site):
    with pytest.raises(LabError, match="No such file"):
        site.machine.run("cat /nowhere; echo carried on")


def test_the_guest_ends_with_its_parent(site, tmp_path):
    script = (
        "import pathlib, sys; from lab import image, machine\n"
        "guest = machine.VirtualMachine(image.build(), 1, pathlib.Path(sys.argv[1]))\n"
        "print(guest.process.pid, flush=True); input()"
    )
    command = [sys.executable, "-c", script, tmp_path / "console"]
    root = Path(__file__).parents[2]
    with subprocess.Popen(command, cwd=root, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        arguments = Path(f"/proc/{int(parent.stdout.readline())}/cmdline")

        def running():
            try:
                line = arguments.read_bytes()
            except OSError:
                return False
            return b"qemu-system" in line and not line.startswith(b"setpriv")

        wait_for("qemu to start", running)
        parent.kill()
    wait_for("qemu to end", lambda: not running())
    # It was ended at once, and did not just boot and find its host gone.
    assert "the host has gone" not in (tmp_path / "console").read_text()
