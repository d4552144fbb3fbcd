"""The arguments of `run` and `simulate`, checked and put together."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any, TypedDict

from common.errors import InputError
from common.model.config import timeout_for_one_machine
from common.model.network import Network, Trace
from common.model.peers import COORDINATOR, ap_peer, client_peer, describe, name_of
from daa.results.result import Result, combine_slots
from daa.service.cast import Cast
from daa.solver import settings_for
from daa.testbed.faults import Fault, parse_faults, parse_kill, read_faults

MAX_APS = 2_000
MAX_CLIENTS = 20_000

Faults = str | PathLike[str] | Iterable[Mapping[str, Any]] | None
Update = Callable[[str, int, int | None], None]


class Options(TypedDict, total=False):
    """The keywords of `run` and `simulate`. docs/api.md describes them."""

    algorithm: str
    rounds: int | None
    step: float
    exchanges: int | None
    gap: float
    time_limit_s: float | None
    tolerance: float | None
    margin: float | None
    advisory: bool
    topology: str
    drop: float
    kill: Iterable[str]
    faults: Faults
    timeout_s: float | None
    failover_s: float | None
    seed: int


@dataclass(frozen=True)
class Experiment:
    network: Network | Trace
    cast: Cast
    faults: tuple[Fault, ...]
    seed: int

    @property
    def slots(self) -> tuple[Network, ...]:
        return _slots(self.network)

    @property
    def roaming(self) -> bool:
        return isinstance(self.network, Trace)

    @property
    def honest(self) -> bool:
        return not any(fault.kind in ("misreport", "overclaim") for fault in self.faults)

    def combine(self, results: list[Result]) -> Result:
        return combine_slots(results) if self.roaming else results[-1]


def _slots(network: Network | Trace) -> tuple[Network, ...]:
    return network.slots if isinstance(network, Trace) else (network,)


def _linked(network: Network, client: str, ap: str) -> bool:
    return client in network.clients and ap in network.links_of(network.clients.index(client))


def prepare(
    network: Network | Trace,
    *,
    topology: str = "coordinator",
    drop: float = 0.0,
    kill: Iterable[str] = (),
    faults: Faults = None,
    timeout_s: float | None = None,
    failover_s: float | None = None,
    period_s: float | None = None,
    seed: int = 0,
    **algorithm: Any,
) -> Experiment:
    if not isinstance(network, Network | Trace):
        raise InputError(f"expected a Network or a Trace, as from daa.load, not {type(network).__name__}")
    settings = settings_for(network, **algorithm)
    slots = _slots(network)
    size = (len(slots[0].aps), max(len(slot.clients) for slot in slots))
    if size[0] > MAX_APS or size[1] > MAX_CLIENTS:
        raise InputError(
            f"{size[0]} APs and {size[1]} clients are too many for one agent each "
            f"(the limits are {MAX_APS} and {MAX_CLIENTS}); `daa solve` gives the same result"
        )
    if timeout_s is None:
        timeout_s = timeout_for_one_machine(max(len(slot.link_ap) for slot in slots))
    # Each slot needs an epoch of its own, however little has changed.
    cast = Cast(
        settings=settings,
        timeout_s=timeout_s,
        topology=topology,
        period_s=period_s,
        change=0.0,
        failover_s=failover_s,
    )

    peers = dict.fromkeys([COORDINATOR] if topology == "coordinator" else [])
    peers |= dict.fromkeys(map(ap_peer, slots[0].aps))
    peers |= dict.fromkeys(client_peer(client) for slot in slots for client in slot.clients)
    if not 0 <= drop <= 1:
        raise InputError(f"--drop is a probability from 0 to 1, not {drop}")
    schedule = [Fault(kind="loss", probability=drop)] if drop else []
    schedule += [parse_kill(text, peers) for text in ([kill] if isinstance(kill, str) else kill)]
    if isinstance(faults, str | PathLike):
        schedule += read_faults(faults, peers)
    elif faults is not None:
        schedule += parse_faults(faults, peers)
    for fault in schedule:
        if fault.slot > len(slots):
            raise InputError(f"a fault is set for slot {fault.slot}, and the input has {len(slots)}")
        if fault.ap and not any(_linked(slot, name_of(fault.agent), name_of(fault.ap)) for slot in slots):
            raise InputError(f"{describe(fault.agent)} has no usable link to {describe(fault.ap)} to block")
    return Experiment(network, cast, tuple(schedule), seed)
