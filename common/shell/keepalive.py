"""TCP keepalive. Without it, the connection of a peer that vanished in silence stays open for ever."""

import socket

import zmq

IDLE_S = 15
INTERVAL_S = 5
PROBES = 4


def for_zmq(router: zmq.Socket[bytes]) -> None:
    router.tcp_keepalive = 1
    router.tcp_keepalive_idle = IDLE_S
    router.tcp_keepalive_intvl = INTERVAL_S
    router.tcp_keepalive_cnt = PROBES


def for_listener(listener: socket.socket) -> None:
    """The connections that it accepts inherit this."""
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    # TCP_KEEPALIVE is macOS's name for TCP_KEEPIDLE.
    options = {"KEEPIDLE": IDLE_S, "KEEPALIVE": IDLE_S, "KEEPINTVL": INTERVAL_S, "KEEPCNT": PROBES}
    for name, value in options.items():
        if hasattr(socket, f"TCP_{name}"):
            listener.setsockopt(socket.IPPROTO_TCP, getattr(socket, f"TCP_{name}"), value)
