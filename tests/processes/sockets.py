"""This process's own TCP connections, as Linux has them."""

import os
import socket
from contextlib import suppress

KEPT_ALIVE = (1, 15, 5, 4)


def keepalives(ports):
    """The keepalive settings at each end of the connections to these ports."""
    found = {"accepted": set(), "dialled": set()}
    for descriptor in map(int, os.listdir("/proc/self/fd")):
        with suppress(OSError), socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_STREAM) as copy:
            timing = (socket.TCP_KEEPIDLE, socket.TCP_KEEPINTVL, socket.TCP_KEEPCNT)
            settings = (
                copy.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE),
                *(copy.getsockopt(socket.IPPROTO_TCP, option) for option in timing),
            )
            for end, address in (("accepted", copy.getsockname()), ("dialled", copy.getpeername())):
                if address[1] in ports:
                    found[end].add(settings)
    return found
