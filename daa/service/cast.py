"""Splitting a network into the settings of its agents, so that each gets only its own data."""

import math
from dataclasses import dataclass

from common.errors import InputError
from common.model.config import DEFAULT_CHANGE, FAILOVER_RANGE_S, AgentConfig, Link
from common.model.network import Network
from common.model.peers import AP, CLIENT, COORDINATOR, client_peer
from common.model.settings import Settings
from common.wire.events import Measure

TOPOLOGIES = ("coordinator", "ring")


def measures(network: Network) -> dict[str, Measure]:
    """What each client's radio would tell it, by peer."""
    aps = [network.aps[index] for index in network.link_ap.tolist()]
    utilizations, signals = network.link_utilization.tolist(), network.link_signal.tolist()
    starts = network.starts.tolist()
    spans = map(slice, starts, starts[1:])
    return {
        client_peer(client): Measure(
            tuple(aps[span]), tuple(utilizations[span]), tuple(signals[span]), network.pinned.get(client, "")
        )
        for client, span in zip(network.clients, spans, strict=True)
    }


@dataclass(frozen=True, kw_only=True)
class Cast:
    settings: Settings
    timeout_s: float
    topology: str = "coordinator"
    period_s: float | None = None
    change: float = DEFAULT_CHANGE
    failover_s: float | None = None
    records_steps: bool = False

    def __post_init__(self) -> None:
        if self.topology not in TOPOLOGIES:
            raise InputError(f"the topology must be coordinator or ring, not {self.topology!r}")
        if not 0.05 <= self.timeout_s <= 3600:
            raise InputError(f"the failure timeout must be from 0.05 to 3600 seconds, not {self.timeout_s}")
        low, high = FAILOVER_RANGE_S
        if self.failover_s is not None and not low <= self.failover_s <= high:
            raise InputError(f"the failover time must be from {low} to {high} seconds, not {self.failover_s}")
        if self.period_s is not None and not 0 < self.period_s < math.inf:
            raise InputError(f"the period must be more than 0 seconds, not {self.period_s}")

    def leaders(self, network: Network) -> list[AgentConfig]:
        """The coordinator, if there is one, and the APs."""
        in_range: dict[str, list[str]] = {ap: [] for ap in network.aps}
        for client, ap in zip(network.link_client.tolist(), network.link_ap.tolist(), strict=True):
            in_range[network.aps[ap]].append(network.clients[client])
        coordinated = self.topology == "coordinator"
        parts: list[tuple[str, str, list[str]]] = [(COORDINATOR, COORDINATOR, [])] if coordinated else []
        parts += [(AP, ap, clients) for ap, clients in in_range.items()]
        return [
            AgentConfig(
                role=role,
                name=name,
                timeout_s=self.timeout_s,
                aps=network.aps,
                coordinated=coordinated,
                settings=self.settings,
                period_s=self.period_s,
                change=self.change,
                records_steps=self.records_steps,
                clients=tuple(clients),
                background=network.background.get(name, 0.0) if role == AP else 0.0,
                contention=network.contention.get(name, {}) if role == AP else {},
            )
            for role, name, clients in parts
        ]

    def client(self, network: Network, index: int, *, roaming: bool) -> AgentConfig:
        """A roaming client may later meet any AP, and so is told of them all."""
        name = network.clients[index]
        links = {ap: Link(*link) for ap, link in network.links_of(index).items()}
        return AgentConfig(
            role=CLIENT,
            name=name,
            timeout_s=self.timeout_s,
            aps=network.aps if roaming else tuple(links),
            rank=index,
            links=links,
            current=network.current.get(name),
            pinned=network.pinned.get(name),
            failover_s=self.failover_s,
            records_steps=self.records_steps,
        )
