"""The dashboard's socket, opened before anything else starts so that a bad address costs nothing."""

import importlib.util
import ipaddress
import socket
from collections.abc import Iterable
from dataclasses import dataclass

from common.errors import InputError, RunError
from common.model.config import is_loopback, split_address
from common.shell import keepalive

DEFAULT_ADDRESS = "127.0.0.1:8080"


@dataclass(frozen=True)
class Listener:
    socket: socket.socket
    names: frozenset[str]
    """The host names that the user has vouched for."""
    via: str | None = None
    """This machine's address on the only network that is answered, besides loopback."""

    @property
    def private(self) -> bool:
        return is_loopback(self.socket.getsockname()[0])

    @property
    def url(self) -> str:
        host, port = self.socket.getsockname()[:2]
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"

    def admits(self, caller: str) -> bool:
        if self.via is None or is_loopback(caller):
            return True
        # By the way back, not by the address that was dialled: Linux takes any of its own on any interface.
        try:
            with socket.socket(self.socket.family, socket.SOCK_DGRAM) as probe:
                probe.connect((caller, 9))  # This only chooses a route, and sends nothing.
                return bool(probe.getsockname()[0] == self.via)
        except OSError:
            return False

    def answers_to(self, host: str) -> bool:
        """False for a name that another site could own, and point at this machine (DNS rebinding)."""
        try:
            ipaddress.ip_address(host)
        except ValueError:
            name = host.lower().removesuffix(".")
            # A name without a dot, such as a Compose service's, cannot be registered on the internet.
            return name in self.names or name == "localhost" or ("." not in name and not self.private)
        return True


def listen(address: str | None, names: Iterable[str] = (), via: str | None = None) -> Listener:
    """With no address, the default one or else any free port on loopback.

    Raises RunError if the address is well formed and cannot be had.
    """
    if not all(map(importlib.util.find_spec, ("aiohttp", "prometheus_client"))):
        raise InputError(
            "the dashboard needs aiohttp and prometheus-client: pip install 'daa-mmwave[dashboard]'"
        )
    if address is None:
        try:
            return listen(DEFAULT_ADDRESS, names)
        except RunError:
            return listen("127.0.0.1:0", names)
    try:
        # Unlike an agent's address, this one may leave the port to the system.
        host, port = split_address(f"{address}1" if address.endswith(":0") else address)
    except InputError:
        raise InputError(f"--http {address!r} is not an address: write HOST:PORT, or [::1]:PORT") from None
    try:
        found = socket.getaddrinfo(host, 0 if address.endswith(":0") else port, type=socket.SOCK_STREAM)
        family, *_, place = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        bound = socket.create_server(place, family=family)
    except (OSError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise RunError(f"cannot serve the dashboard on {address}: {cause}; choose another --http") from None
    try:
        own = None if via is None else str(socket.getaddrinfo(via, None, family)[0][4][0])
    except (OSError, UnicodeError):
        bound.close()
        raise RunError(f"--http-via {via} does not resolve to an address like that of --http") from None
    keepalive.for_listener(bound)
    return Listener(bound, frozenset(name.lower() for name in (host, *names)), own)
