"""Encryption and authentication: CURVE, with an allow-list that ties each key to one peer."""

import asyncio
import math
from collections.abc import Callable

import zmq
from zmq.utils import z85
from zmq.utils.monitor import parse_monitor_message

from common.errors import InputError
from common.model.config import Wiring
from common.model.peers import describe

_FAILURES = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
_REPEAT_S = 10.0


def check_key(key: object, whose: str) -> bytes:
    try:
        if isinstance(key, str) and len(key) == 40 and z85.decode(key.encode("ascii")):
            return key.encode("ascii")
    except Exception:  # z85 lets out whatever its arithmetic raises.
        pass
    raise InputError(f"{whose} is not a CURVE key (40 characters of Z85)")


class Curve:
    def __init__(
        self, context: zmq.Context[zmq.Socket[bytes]], wiring: Wiring, warn: Callable[[str], None]
    ) -> None:
        self._secret = check_key(wiring.secret_key, "the secret key")
        self._keys = {
            peer: check_key(contact.key, f"the public key of {describe(peer)}")
            for peer, contact in wiring.contacts.items()
        }
        self._allowed = wiring.allowed
        self._warn = warn
        self._loop = asyncio.get_running_loop()
        self._sockets: list[zmq.Socket[bytes]] = []
        self._peers_at: dict[str, str] = {}
        self._warned_at: dict[str, float] = {}
        if wiring.listen:
            # Without a handler here, CURVE would encrypt for anyone who asks.
            handler = context.socket(zmq.REP)
            handler.bind("inproc://zeromq.zap.01")
            self._serve(handler, self._authenticate)

    def _serve(
        self, source: zmq.Socket[bytes], handle: Callable[[zmq.Socket[bytes], list[bytes]], None]
    ) -> None:
        def read() -> None:
            while not source.closed and source.poll(0):
                handle(source, source.recv_multipart())

        self._sockets.append(source)
        self._loop.add_reader(source.fileno(), read)
        self._loop.call_soon(read)

    def protect(self, router: zmq.Socket[bytes], *, listening: bool) -> None:
        router.curve_secretkey = self._secret
        router.curve_publickey = zmq.curve_public(self._secret)
        if listening:
            router.curve_server = True
            router.zap_domain = b"daa"
            self._serve(router.get_monitor_socket(zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL), self._caller_failed)
        else:
            events = _FAILURES | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
            self._serve(router.get_monitor_socket(events), self._dial_failed)

    def expect(self, router: zmq.Socket[bytes], peer: str, endpoint: str) -> None:
        """The next connection that this socket dials must prove to be that peer."""
        router.curve_serverkey = self._keys[peer]
        self._peers_at = {at: other for at, other in self._peers_at.items() if other != peer} | {
            endpoint: peer
        }

    def speaker(self, frame: zmq.Frame) -> str:
        """The peer whose key opened the connection that this frame came by."""
        return self._allowed.get(str(frame.get("User-Id")), "holder of a withdrawn key")

    def _authenticate(self, handler: zmq.Socket[bytes], request: list[bytes]) -> None:
        version, number, _, address, _, mechanism, *credentials = request
        key: bytes = z85.encode(credentials[0]) if mechanism == b"CURVE" else b""
        if key.decode() in self._allowed:
            handler.send_multipart([version, number, b"200", b"OK", key, b""])
        else:
            handler.send_multipart([version, number, b"400", b"unknown key", b"", b""])
            where = address.decode(errors="replace")
            self._complain("unknown", f"refused a connection from {where}: unknown key {key.decode()}")

    def _caller_failed(self, _: zmq.Socket[bytes], frames: list[bytes]) -> None:
        self._complain(
            "caller", "refused a connection: the caller has the wrong key for this agent, or uses none"
        )

    def _dial_failed(self, _: zmq.Socket[bytes], frames: list[bytes]) -> None:
        event = parse_monitor_message(frames)
        peer = self._peers_at.get(event["endpoint"].decode())
        if peer is None:
            return
        if event["event"] == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            self._complain(peer, f"{describe(peer)} refused this agent's key: it is not on its allow-list")
        else:
            self._complain(
                peer, f"the handshake with {describe(peer)} failed: a wrong key for it, or it has stopped"
            )

    def _complain(self, topic: str, text: str) -> None:
        now = self._loop.time()
        if now - self._warned_at.get(topic, -math.inf) >= _REPEAT_S:
            self._warned_at[topic] = now
            self._warn(text)

    def close(self) -> None:
        for source in self._sockets:
            self._loop.remove_reader(source.fileno())
            source.close(0)
