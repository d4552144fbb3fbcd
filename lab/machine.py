"""The guest: Debian's kernel in qemu, with emulated radios and no network card."""

import contextlib
import queue
import shlex
import socket
import subprocess
from pathlib import Path

from lab.channels import Channels, PacketKind
from lab.errors import LabError
from lab.image import Image
from lab.waiting import PATIENCE_S, wait_for

_KERNEL_OPTIONS = (
    "console=ttyS0 quiet panic=-1 ipv6.disable=1",
    # Each of these costs seconds under emulation.
    "mitigations=off cryptomgr.notests init_on_alloc=0",
    # A busy host stalls the guest. That must pass neither for a broken timer nor for an AP out of reach.
    "no_timer_check tsc=reliable mac80211.beacon_loss_count=100 mac80211.probe_wait_ms=5000",
)
# A station gives up a roam after some hundred milliseconds, however busy the host. Only root is granted this.
_NICENESS = "-20"


class VirtualMachine:
    def __init__(self, image: Image, radios: int, console: Path) -> None:
        self._console = console
        modules = image.tree.find("lib/x86_64-linux-gnu/qemu")
        port, guest_port = socket.socketpair()
        with guest_port, console.open("wb") as log:
            # In a session of its own, so that Ctrl-C reaches only its owner, who still needs it to tidy up.
            self.process = subprocess.Popen(
                [
                    *("setpriv", "--pdeathsig", "KILL", "nice", "-n", _NICENESS),
                    *_qemu(image, radios, guest_port.fileno()),
                ],
                env={"PATH": "/usr/bin:/bin", "QEMU_MODULE_DIR": str(modules)},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[guest_port.fileno()],
                start_new_session=True,
            )
        # Where the kernel shares time among sessions first, it is the session's niceness that counts.
        with contextlib.suppress(OSError):
            Path(f"/proc/{self.process.pid}/autogroup").write_text(_NICENESS)
        self.channels = Channels(port)

    def wait_until_booted(self) -> None:
        wait_for("the guest to boot", lambda: self.channels.ready.is_set() or self.process.poll() is not None)
        if not self.channels.ready.is_set():
            raise LabError(f"the guest did not boot:\n{self._console.read_text(errors='replace')[-3000:]}")

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()

    def run(self, script: str) -> str:
        """The output of a shell script, which ends at its first failing command."""
        replies: queue.SimpleQueue[tuple[PacketKind, bytes]] = queue.SimpleQueue()
        self.channels.open(PacketKind.SHELL, script, lambda kind, body: replies.put((kind, body)))
        said = b""
        while (reply := _next(replies, script))[0] is PacketKind.DATA:
            said += reply[1]
        if reply[1]:
            raise LabError(f"{script}: {reply[1].decode()}\n{said.decode(errors='replace')}")
        return said.decode(errors="replace")

    def write(self, path: str, text: str) -> None:
        self.run(f"printf %s {shlex.quote(text)} >{path}")

    def ask(self, path: str, command: str) -> str:
        """The reply of hostapd or wpa_supplicant on the control socket at this path."""
        replies: queue.SimpleQueue[tuple[PacketKind, bytes]] = queue.SimpleQueue()
        channel = self.channels.open(PacketKind.DATAGRAM, path, lambda kind, body: replies.put((kind, body)))
        self.channels.send(channel, command.encode())
        kind, body = _next(replies, command)
        self.channels.close(channel)
        if kind is PacketKind.CLOSE:
            raise LabError(f"{command}: {body.decode() or f'nothing listens at {path}'}")
        return body.decode(errors="replace")


def _next(replies: queue.SimpleQueue[tuple[PacketKind, bytes]], asked: str) -> tuple[PacketKind, bytes]:
    try:
        return replies.get(timeout=PATIENCE_S)
    except queue.Empty:
        raise LabError(f"{asked}: no answer from the guest") from None


def _qemu(image: Image, radios: int, port_fd: int) -> list[str]:
    return [
        *image.tree.command("qemu-system-x86_64"),
        *("-L", str(image.tree.find("share/qemu")), "-L", str(image.tree.find("share/seabios"))),
        # Software emulation works everywhere, and gives every machine the same lab.
        *("-accel", "tcg", "-cpu", "Nehalem", "-smp", "1", "-m", "512"),
        *("-nodefaults", "-no-user-config", "-nic", "none", "-display", "none", "-no-reboot"),
        *("-serial", "stdio", "-chardev", f"socket,id=host,fd={port_fd}"),
        *("-device", "virtio-serial-pci", "-device", "virtserialport,chardev=host,nr=1"),
        *("-device", "virtio-rng-pci"),
        *("-kernel", str(image.kernel), "-initrd", str(image.initramfs)),
        *("-append", " ".join([*_KERNEL_OPTIONS, f"mac80211_hwsim.radios={radios}"])),
    ]
