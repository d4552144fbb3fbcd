"""Bytes to and from named peers over ZeroMQ, without ever blocking.

An agent has at most two sockets, both ROUTER: one listens, and one holds all the connections that it
dialled. A message goes out on the connection that its peer was last heard on. A peer that stays silent
is resolved and dialled afresh, because a half-open TCP connection never reports itself.
"""

import asyncio
import contextlib
import errno
import ipaddress
import itertools
import socket
import threading
from collections import deque
from collections.abc import Callable

import zmq
from zmq.backend import Socket as RawSocket

from common.errors import RunError
from common.model.config import Wiring, split_address
from common.model.peers import MONITOR
from common.shell import keepalive
from common.shell.curve import Curve
from common.wire.codec import MAX_MESSAGE_BYTES

Route = tuple[zmq.Socket[bytes], bytes]
Receiver = Callable[[bytes, str | None, Route], None]
"""Takes a message (empty if it had extra frames), who is proved to have sent it, and the way back."""

BACKLOG = 4096
_BATCH = 256
_QUEUE = 2000
_UNANSWERED = 8

# pyzmq's enums and wrappers cost more than libzmq does for a small message.
_send, _recv, _get = RawSocket.send, RawSocket.recv, RawSocket.get
_NOBLOCK, _MORE = int(zmq.NOBLOCK), int(zmq.NOBLOCK | zmq.SNDMORE)
_EVENTS, _RCVMORE, _POLLIN = zmq.EVENTS, zmq.RCVMORE, int(zmq.POLLIN)


class _Path:
    """The way to one peer."""

    __slots__ = ("dialled", "dials", "endpoint", "resolving", "route", "since", "unanswered", "waiting")

    def __init__(self) -> None:
        self.route: Route | None = None
        self.dialled: Route | None = None
        self.endpoint = ""
        self.dials = 0
        self.resolving = False
        self.waiting: deque[bytes] | None = None
        self.unanswered = 0
        self.since = 0.0


def _endpoint(host: str, port: int) -> str:
    return f"tcp://[{host}]:{port}" if ":" in host else f"tcp://{host}:{port}"


def _is_numeric(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


def _resolve(host: str, port: int) -> list[str]:
    # On macOS getaddrinfo can crash a forked process, which every agent of a local run is.
    if _is_numeric(host):
        return [host]
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        return []
    return [str(entry[4][0]) for entry in sorted(found, key=lambda entry: entry[0] != socket.AF_INET)]


class Transport:
    def __init__(
        self, wiring: Wiring, timeout_s: float, wake: Callable[[], None], warn: Callable[[str], None]
    ) -> None:
        """`wake` is called when `drain` may have something to do."""
        self._wiring = wiring
        self._timeout_s = timeout_s
        self.monitor_patience_s = 3 * timeout_s  # A monitor answers only once in a failure timeout.
        self._unchecked = True
        self._wake = wake
        self._warn = warn
        self._loop = asyncio.get_running_loop()
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._paths: dict[str, _Path] = {}
        self._dialled: dict[bytes, str] = {}
        self._identities = itertools.count(1)
        self._sockets: list[zmq.Socket[bytes]] = []
        self._curve = Curve(self._context, wiring, warn) if wiring.secret_key else None
        self._dialler = self._socket(listening=False) if wiring.contacts else None
        self._listener: zmq.Socket[bytes] | None = None
        if wiring.listen:
            try:
                self._listen(wiring.listen)
            except RunError:
                self.close()
                raise

    def _socket(self, *, listening: bool) -> zmq.Socket[bytes]:
        router = self._context.socket(zmq.ROUTER)
        router.linger = 0
        router.sndhwm = router.rcvhwm = _QUEUE
        router.router_mandatory = True
        router.backlog = BACKLOG
        router.reconnect_ivl = 25
        router.reconnect_ivl_max = max(25, int(250 * self._timeout_s))
        # Past this libzmq ends the connection. Below it, an oversize message can still be counted.
        router.maxmsgsize = 4 * MAX_MESSAGE_BYTES
        keepalive.for_zmq(router)
        if self._curve:
            self._curve.protect(router, listening=listening)
        self._sockets.append(router)
        self._loop.add_reader(router.fileno(), self._wake)
        return router

    def _listen(self, address: str) -> None:
        """A failure is no InputError: the name, the address or the port may be there at the next try."""
        host, port = split_address(address)
        hosts = _resolve("0.0.0.0" if host == "*" else host, port)
        if not hosts:
            raise RunError(f"cannot listen on {address}: the name does not resolve")
        listener = self._listener = self._socket(listening=True)
        listener.ipv6 = ":" in hosts[0]
        if self._wiring.listener is not None:
            listener.setsockopt(zmq.USE_FD, self._wiring.listener)
        try:
            listener.bind(_endpoint(hosts[0], port))
        except zmq.ZMQError as error:
            hint = " (is this agent running already?)" if error.errno == errno.EADDRINUSE else ""
            raise RunError(f"cannot listen on {address}: {zmq.strerror(error.errno or 0)}{hint}") from None

    def drain(self, receive: Receiver) -> None:
        """Take a bounded batch from each socket. Check `readable` after the sends that follow."""
        if self._listener is None:
            # A client nearly always wakes for just one message, and asking first costs as much as taking it.
            self._unchecked = True
            try:
                if self._dialler is not None:
                    self._take(self._dialler, receive)
            except zmq.Again:
                pass
            return
        self._unchecked = False
        for router in self._sockets:
            for _ in range(_BATCH):
                if not _get(router, _EVENTS) & _POLLIN:  # type: ignore[operator]
                    break
                self._take(router, receive)
            else:
                self._unchecked = True

    def _take(self, router: zmq.Socket[bytes], receive: Receiver) -> None:
        identity = _recv(router, _NOBLOCK)
        if router is not self._listener:
            data, proved = _recv(router, _NOBLOCK), self._dialled.get(identity)
        elif self._curve:
            frame = router.recv(_NOBLOCK, copy=False)
            data, proved = frame.bytes, self._curve.speaker(frame)
        else:
            data, proved = _recv(router, _NOBLOCK), None
        while _get(router, _RCVMORE):
            _recv(router, _NOBLOCK)
            data = b""
        # What a replaced connection still held is from no one.
        if proved is not None or router is self._listener:
            receive(data, proved, (router, identity))

    def readable(self) -> bool:
        # The descriptor is edge-triggered, and any call on a socket can use up the edge.
        if self._unchecked:
            for router in self._sockets:
                if _get(router, _EVENTS) & _POLLIN:  # type: ignore[operator]
                    return True
        return False

    def heard(self, peer: str, route: Route) -> None:
        path = self._paths.get(peer)
        if path is None:
            path = self._paths[peer] = _Path()
        path.route = route
        path.unanswered = 0

    def send(self, now: float, peer: str, data: bytes) -> None:
        path = self._paths.get(peer)
        if path is None:
            path = self._paths[peer] = _Path()
        if not path.unanswered:
            path.since = now
        path.unanswered += 1
        if path.unanswered > _UNANSWERED:
            patience_s = self.monitor_patience_s if peer == MONITOR else self._timeout_s / 2
            if now - path.since > patience_s:
                path.unanswered = 0
                self._dial(peer, path)
        if path.route is not None and self.reply(path.route, data):
            return
        if path.dialled is None and not path.dials:
            self._dial(peer, path)
        path.route = path.dialled
        if path.route is not None:
            self.reply(path.route, data)
        elif path.waiting is not None:
            path.waiting.append(data)

    def reply(self, route: Route, data: bytes) -> bool:
        """False if that connection is gone. A full queue loses the message, as a radio would."""
        router, identity = route
        self._unchecked = True
        try:
            _send(router, identity, _MORE)
            _send(router, data, _NOBLOCK)
        except zmq.ZMQError as error:
            return error.errno == errno.EAGAIN
        return True

    def _dial(self, peer: str, path: _Path) -> None:
        contact = self._wiring.contacts.get(peer)
        if contact is None or path.resolving:
            return
        path.dials += 1
        host, port = split_address(contact.address)
        if _is_numeric(host):
            self._connect(peer, path, host, port)
        else:
            # libzmq would resolve on its one I/O thread, and a dead name can stall that for seconds.
            path.resolving, path.waiting = True, deque(maxlen=_UNANSWERED)
            threading.Thread(target=self._look_up, args=(peer, path, host, port), daemon=True).start()

    def _look_up(self, peer: str, path: _Path, host: str, port: int) -> None:
        hosts = _resolve(host, port)
        with contextlib.suppress(RuntimeError):  # The loop has closed.
            self._loop.call_soon_threadsafe(self._looked_up, peer, path, hosts, port)

    def _looked_up(self, peer: str, path: _Path, hosts: list[str], port: int) -> None:
        waiting, path.waiting, path.resolving = path.waiting or (), None, False
        if self._context.closed:
            return
        if not hosts:
            if not path.endpoint and path.dials == 2:
                self._warn(f"cannot resolve {self._wiring.contacts[peer].address}; still trying")
            return
        route = self._connect(peer, path, hosts[(path.dials - 1) % len(hosts)], port)
        for data in waiting:
            self.reply(route, data)
        self._wake()

    def _connect(self, peer: str, path: _Path, host: str, port: int) -> Route:
        dialler = self._dialler
        assert dialler is not None
        if path.dialled is not None:
            del self._dialled[path.dialled[1]]
        endpoint = _endpoint(host, port)
        with contextlib.suppress(zmq.ZMQError):  # Never dialled, or libzmq has already given it up.
            dialler.disconnect(path.endpoint)
        # Never reused: libzmq aborts on an identity that a closing connection still has.
        identity = b"d%d" % next(self._identities)
        self._dialled[identity] = peer
        dialler.setsockopt(zmq.CONNECT_ROUTING_ID, identity)
        dialler.ipv6 = ":" in host
        if self._curve:
            self._curve.expect(dialler, peer, endpoint)
        dialler.connect(endpoint)
        self._unchecked = True
        path.endpoint = endpoint
        path.route = path.dialled = (dialler, identity)
        return path.dialled

    def keep_only(self, wanted: Callable[[str], bool]) -> None:
        """Forget the way back to peers that have left."""
        self._paths = {peer: path for peer, path in self._paths.items() if path.dials or wanted(peer)}

    def close(self, linger_s: float = 0.0) -> None:
        if self._curve:
            self._curve.close()
        for router in self._sockets:
            self._loop.remove_reader(router.fileno())
            router.close(int(1000 * linger_s))
        self._sockets.clear()
        self._context.term()
