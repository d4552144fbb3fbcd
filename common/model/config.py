"""Everything that one agent is given: its own data, and where to find the others."""

import ipaddress
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from common.errors import InputError
from common.model.peers import AP, CLIENT, COORDINATOR, MONITOR, ap_peer
from common.model.settings import Settings

DEFAULT_TIMEOUT_S = 2.0
DEFAULT_CHANGE = 0.1
FAILOVER_RANGE_S = (0.01, 3600)
_LINKS_PER_SECOND = 300


class Link(NamedTuple):
    utilization: float
    signal: float
    """Higher is stronger."""


class Contact(NamedTuple):
    address: str
    """`host:port`, with an IPv6 address in brackets. A name is resolved again after silence."""
    key: str | None = None
    """The peer's public CURVE key, in Z85."""


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    bracketed = host.startswith("[") and host.endswith("]")
    if not (host and port.isdecimal() and 0 < int(port) < 65536) or (":" in host and not bracketed):
        raise InputError(f"{address!r} is not an address: write host:port, or [::1]:port for IPv6")
    return host[1:-1] if bracketed else host, int(port)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def timeout_for_one_machine(links: int) -> float:
    """A failure timeout at which the heartbeats of that many links leave a small machine mostly free."""
    return max(DEFAULT_TIMEOUT_S, links / _LINKS_PER_SECOND)


@dataclass(frozen=True, kw_only=True)
class Wiring:
    """How an agent, or a monitor, is connected."""

    listen: str | None = None
    """The address to bind, which may differ from the one that others dial. Clients have none."""
    listener: int | None = None
    """The descriptor of a socket that is listening there already, for the agent to take over."""
    contacts: Mapping[str, Contact] = field(default_factory=dict)
    """The peers that it may dial."""
    secret_key: str | None = field(default=None, repr=False)
    allowed: Mapping[str, str] = field(default_factory=dict)
    """The public keys that may connect, each with the one peer that it may speak as."""
    insecure: bool = False
    """Permits plain text beyond loopback."""

    def __post_init__(self) -> None:
        addresses = [contact.address for contact in self.contacts.values()]
        for address in [*addresses, *filter(None, [self.listen])]:
            if not (is_loopback(split_address(address)[0]) or self.secret_key or self.insecure):
                raise InputError(
                    f"{address} is beyond loopback and this agent has no key: "
                    "use the keys that `daa deploy` writes, or pass --insecure"
                )
        for peer, contact in self.contacts.items():
            if self.secret_key and not contact.key:
                raise InputError(f"there is no public key for {peer}")


@dataclass(frozen=True, kw_only=True)
class AgentConfig:
    role: str
    name: str = COORDINATOR
    timeout_s: float = DEFAULT_TIMEOUT_S
    """The failure timeout. Give every agent of a network the same."""
    aps: tuple[str, ...] = ()
    """The APs in input order, which is also the order of the ring. A client needs only those it may meet."""
    records_steps: bool = False
    """Whether it tells its launcher of each step and message, for `--history`."""

    # For APs and the coordinator.
    coordinated: bool = True
    """Whether the network has a coordinator."""
    settings: Settings = field(default_factory=Settings)
    period_s: float | None = None
    """The time from one epoch to the next, when nothing starts it sooner."""
    change: float = DEFAULT_CHANGE
    """The relative change in an AP's utilizations that starts an epoch at once."""
    clients: tuple[str, ...] = ()
    """The clients that an AP waits for, briefly, when it starts. Others may join."""
    background: float = 0.0
    """The share of an AP's airtime that nobody can steer."""
    contention: Mapping[str, float] = field(default_factory=dict)
    """For each AP that this one shares airtime with, the share of that AP's own that this one loses too."""

    # For clients.
    rank: int = 0
    """The client's place in the input, which orders sums and seeds its private bias."""
    links: Mapping[str, Link] = field(default_factory=dict)
    current: str | None = None
    pinned: str | None = None
    failover_s: float | None = None
    """The silence after which it leaves its AP for its backup. None is the failure timeout."""

    @property
    def peer(self) -> str:
        return f"{self.role}:{self.name}" if self.role in (AP, CLIENT) else self.role

    @property
    def dialled(self) -> list[str]:
        """The peers whose contacts this agent can use."""
        coordinator = [COORDINATOR] if self.role == AP and self.coordinated else []
        return [peer for peer in (*map(ap_peer, self.aps), *coordinator, MONITOR) if peer != self.peer]
