"""The host's end of the guest's serial port. guest/relay.c is the other."""

import contextlib
import enum
import itertools
import socket
import struct
import threading
from collections.abc import Callable

_HEADER = struct.Struct("<IHH")


class PacketKind(enum.IntEnum):
    READY = 0
    SHELL = 1  # to a script's input and output; closes with a body if the script fails
    DATAGRAM = 2  # to a UNIX socket, by its path
    TCP = 3  # to a port of the guest's loopback
    DATA = 4
    CLOSE = 5


Receiver = Callable[[PacketKind, bytes], None]


class Channels:
    """Receivers are called on one thread, with DATA any number of times and then perhaps CLOSE."""

    def __init__(self, port: socket.socket) -> None:
        self._port = port
        self._sending = threading.Lock()
        self._numbers = itertools.count(1)
        self._receivers: dict[int, Receiver] = {}
        self.ready = threading.Event()
        threading.Thread(target=self._read, daemon=True).start()

    def open(self, kind: PacketKind, target: str, receiver: Receiver) -> int:
        channel = next(self._numbers)
        self._receivers[channel] = receiver
        self._write(channel, kind, target.encode())
        return channel

    def send(self, channel: int, data: bytes) -> None:
        self._write(channel, PacketKind.DATA, data)

    def close(self, channel: int) -> None:
        if self._receivers.pop(channel, None):
            self._write(channel, PacketKind.CLOSE, b"")

    def _write(self, channel: int, kind: PacketKind, body: bytes) -> None:
        try:
            with self._sending:
                self._port.sendall(_HEADER.pack(channel, kind, len(body)) + body)
        except OSError:
            self._lose(channel)

    def _lose(self, channel: int) -> None:
        if receiver := self._receivers.pop(channel, None):
            receiver(PacketKind.CLOSE, b"the guest has ended")

    def _read(self) -> None:
        with contextlib.suppress(ConnectionError), self._port, self._port.makefile("rb") as stream:
            while len(header := stream.read(_HEADER.size)) == _HEADER.size:
                channel, kind, length = _HEADER.unpack(header)
                body = stream.read(length)
                if kind == PacketKind.READY:
                    self.ready.set()
                elif receiver := self._receivers.get(channel):
                    if kind == PacketKind.CLOSE:
                        self._receivers.pop(channel, None)
                    receiver(PacketKind(kind), body)
        for channel in list(self._receivers):
            self._lose(channel)
