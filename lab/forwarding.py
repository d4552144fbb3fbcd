"""Sockets on the host that stand for sockets in the guest."""

import contextlib
import socket
import threading
from functools import partial
from pathlib import Path

from lab.channels import Channels, PacketKind

_READ_SIZE = 16384


class ControlForward:
    """A control socket. Each of its clients gets a socket of its own in the guest, as ATTACH needs."""

    def __init__(self, channels: Channels, path: Path, guest_path: str) -> None:
        self._channels = channels
        self._path = path
        self._guest_path = guest_path
        self._clients: dict[str | bytes, int] = {}
        self._closing = False
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(str(path))
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing = True
        self._path.unlink(missing_ok=True)
        self._socket.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        self._socket.close()
        for client in list(self._clients):
            self._forget(client)

    def _serve(self) -> None:
        while not self._closing:
            command, client = self._socket.recvfrom(_READ_SIZE)
            if not client:
                continue
            if (channel := self._clients.get(client)) is None:
                channel = self._channels.open(
                    PacketKind.DATAGRAM, self._guest_path, partial(self._reply, client)
                )
                self._clients[client] = channel
            self._channels.send(channel, command)

    def _reply(self, client: str | bytes, kind: PacketKind, body: bytes) -> None:
        if kind is PacketKind.CLOSE:
            self._forget(client)
            return
        try:
            self._socket.sendto(body, socket.MSG_DONTWAIT, client)
        except BlockingIOError:
            pass  # hostapd, too, drops what a slow client has no room for
        except OSError:
            self._forget(client)

    def _forget(self, client: str | bytes) -> None:
        if (channel := self._clients.pop(client, None)) is not None:
            self._channels.close(channel)


class TcpForward:
    """A free port of the host's loopback, which leads to a port of the guest's."""

    def __init__(self, channels: Channels, guest_port: int) -> None:
        self._channels = channels
        self._guest_port = guest_port
        self._connections: set[socket.socket] = set()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port: int = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def drop_connections(self) -> int:
        """Cut every connection without a word to either end, and say how many there were."""
        connections = list(self._connections)
        for connection in connections:
            _cut(connection)
        return len(connections)

    def close(self) -> None:
        _cut(self._listener)
        self.drop_connections()

    def _accept(self) -> None:
        with self._listener, contextlib.suppress(OSError):
            while True:
                connection, _ = self._listener.accept()
                threading.Thread(target=self._carry, args=(connection,), daemon=True).start()

    def _carry(self, connection: socket.socket) -> None:
        def receive(kind: PacketKind, body: bytes) -> None:
            if kind is PacketKind.CLOSE:
                _cut(connection)
                return
            with contextlib.suppress(OSError):
                connection.sendall(body)

        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._connections.add(connection)
        channel = self._channels.open(PacketKind.TCP, str(self._guest_port), receive)
        with connection, contextlib.suppress(OSError):
            while data := connection.recv(_READ_SIZE):
                self._channels.send(channel, data)
        self._connections.discard(connection)
        self._channels.close(channel)


def _cut(connection: socket.socket) -> None:
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
