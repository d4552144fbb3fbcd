"""The host's handle on guest/medium.c."""

import time
from dataclasses import dataclass

from lab.channels import Channels, PacketKind
from lab.errors import LabError
from lab.waiting import wait_for

# The emulated processor carries about 4 Mbit/s. This keeps three saturated APs under half of that.
SLOWDOWN = 40


@dataclass(frozen=True)
class Frame:
    """A transition request, measurement request or disconnect, as seen in the air."""

    time_s: float  # of time.monotonic()
    kind: str
    sender: int
    receiver: int


class Medium:
    def __init__(self, channels: Channels) -> None:
        self._channels = channels
        self._unfinished = b""
        self._ready = False
        self._complaint = ""
        self.frames: list[Frame] = []
        script = f"renice -n -20 -p $$; exec medium {SLOWDOWN}"
        self._channel = channels.open(PacketKind.SHELL, script, self._receive)
        wait_for("the medium to start", lambda: self._ready or self._complaint)
        if self._complaint:
            raise LabError(self._complaint)

    def link(self, one: int, other: int, signal_dbm: int | None) -> None:
        """Set how well two radios hear each other. None is not at all."""
        self._channels.send(self._channel, f"{one} {other} {signal_dbm or 0}\n".encode())

    def _receive(self, _: PacketKind, body: bytes) -> None:
        *lines, self._unfinished = (self._unfinished + body).split(b"\n")
        for line in lines:
            match line.decode().split():
                case ["ready"]:
                    self._ready = True
                case ["transition" | "measurement" | "disconnect" as kind, sender, receiver]:
                    self.frames.append(Frame(time.monotonic(), kind, int(sender), int(receiver)))
                case _:
                    self._complaint = line.decode()
