"""A deployment before it takes the shape of any one target: who exists, and what each is told."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, NamedTuple

from common.model.channel import Channel, spans_of
from common.model.config import AgentConfig
from common.model.network import Network
from common.model.peers import AP, CLIENT, COORDINATOR, MONITOR, ap_peer
from common.model.radio import choose_radio
from common.model.spectrum import Span
from daa.deploy.labels import digest, label
from daa.documents import document
from daa.service.cast import Cast
from daa.service.channel_settings import channel_table
from daa.service.keys import PRIVATE, public_document, public_key, secret_document

PUBLIC = 0o644


class File(NamedTuple):
    content: str | bytes
    mode: int = PUBLIC
    owner: int | None = None
    """A user other than whoever writes it."""


Files = dict[str, File]
"""By path within the deployment's folder."""


def rated_channels(network: Network) -> Mapping[str, Channel]:
    """The channels that a client must know to turn levels into rates. Only 802.11n and later have any."""
    return network.channels if choose_radio(network.input_options.get("radio"), "").generation else {}


def key_files(peer: str, secret: str, known: Mapping[str, str]) -> Files:
    return {
        f"{label(peer)}.key": File(secret_document(peer, secret), PRIVATE),
        f"{label(peer)}.peers": File(public_document(known)),
    }


@dataclass(frozen=True, kw_only=True)
class DeploymentPlan:
    network: Network
    cast: Cast
    roaming: bool
    monitored: bool
    monitor_inputs: Mapping[str, tuple[str, bytes]]
    """The name and content of the monitor's copy of the `network`, and of each file that goes with it."""
    insecure: bool
    log_format: str | None
    port: int

    @cached_property
    def configs(self) -> dict[str, AgentConfig]:
        network = self.network
        clients = (self.cast.client(network, j, roaming=self.roaming) for j in range(len(network.clients)))
        return {config.peer: config for config in (*self.cast.leaders(network), *clients)}

    @cached_property
    def peers(self) -> list[str]:
        """Those that listen come first."""
        return [MONITOR] * self.monitored + list(self.configs)

    @cached_property
    def acquaintances(self) -> dict[str, list[str]]:
        """For each peer, those that it dials or is dialled by. It holds their public keys and no others."""
        known: dict[str, dict[str, None]] = {peer: {} for peer in self.peers}
        for peer, config in self.configs.items():
            for other in filter(known.__contains__, config.dialled):
                known[peer][other] = known[other][peer] = None
        return {peer: list(others) for peer, others in known.items()}

    def settings(self, peer: str, addresses: Mapping[str, str], local: Mapping[str, Any]) -> dict[str, Any]:
        """`addresses` are where to dial each listener, and `local` is what else the target decides."""
        config = self.configs.get(peer)
        table: dict[str, Any] = {"role": MONITOR if config is None else config.role}
        if config is not None and config.role != COORDINATOR:
            table["name"] = config.name
        if self.insecure:
            table["insecure"] = True
        else:
            table |= {"secret_key": f"{label(peer)}.key", "public_keys": f"{label(peer)}.peers"}
        table |= {"log_format": self.log_format, **local}
        if config is None:
            if self.monitor_inputs:
                copies = {setting: name for setting, (name, _) in self.monitor_inputs.items()}
                table |= {**copies, **self.network.input_options} | copies
            return table
        table |= {
            "timeout_s": config.timeout_s,
            "monitor": addresses.get(MONITOR),
            "coordinator": addresses.get(COORDINATOR) if config.role == AP else None,
            "aps": [f"{ap}={addresses[ap_peer(ap)]}" for ap in config.aps],
        }
        return table | (self._of_client(config) if config.role == CLIENT else _of_leader(config))

    @cached_property
    def _spans(self) -> dict[str, Span | None]:
        channels = rated_channels(self.network)
        spans = spans_of(channels.values())
        return {ap: spans[channel] for ap, channel in channels.items()}

    def _channels_for(self, aps: Sequence[str]) -> dict[str, dict[str, Any]]:
        """Those of a client's APs, and of all that can interfere with them, however faintly."""
        own = set(filter(None, map(self._spans.get, aps)))
        near = {span for span in set(self._spans.values()) if span and any(map(span.overlap_mhz, own))}
        return {
            ap: channel_table(self.network.channels[ap])
            for ap, span in self._spans.items()
            if span in near or (span is None and ap in aps)
        }

    def _of_client(self, config: AgentConfig) -> dict[str, Any]:
        options, tables = self.network.input_options, self._channels_for(config.aps)
        return {
            "rank": config.rank,
            "failover_s": config.failover_s,
            "current": config.current if config.current in config.aps else None,
            "pinned": config.pinned if config.pinned in config.aps else None,
            **{key: options.get(key) for key in ("radio", "width_mhz", "streams", "demand_mbps")},
            "channels": tables or None,
            "interference": False if tables and options.get("contention", "auto") != "auto" else None,
            "links": {
                "utilization": {ap: link.utilization for ap, link in config.links.items()},
                "signal": {ap: link.signal for ap, link in config.links.items()},
            },
        }


def _of_leader(config: AgentConfig) -> dict[str, Any]:
    own: dict[str, Any] = {"clients": list(config.clients)} if config.role == AP else {}
    if config.background:
        own["background"] = config.background
    if config.contention:
        own["contention"] = dict(config.contention)
    return {
        "period_s": config.period_s,
        **asdict(config.settings),
        "margin": config.settings.margin or None,
        **own,
    }


class AgentFiles:
    """The files of each agent, for any target."""

    def __init__(self, plan: DeploymentPlan, secrets: Mapping[str, str]) -> None:
        """`secrets` is empty if no key is to be written."""
        self.plan = plan
        self._secrets = secrets
        self._public = {peer: public_key(secret) for peer, secret in secrets.items()}

    def files(
        self, peer: str, addresses: Mapping[str, str], local: Callable[[str], Mapping[str, Any]]
    ) -> tuple[Files, str]:
        """The files, and a stamp that changes when the running agent must be restarted to use them."""
        plan = self.plan
        table = plan.settings(peer, addresses, local(peer))
        files = {f"{label(peer)}.toml": File(document(table))}
        # An AP meets new clients, and reads its allow-list again, as it runs.
        lasting: list[object] = [document(table | {"clients": None})]
        for name, content in plan.monitor_inputs.values() if peer == MONITOR else ():
            files[name] = File(content)
            lasting.append(digest(content))
        if self._secrets:
            known = {other: self._public[other] for other in plan.acquaintances[peer]}
            files |= key_files(peer, self._secrets[peer], known)
            lasting += [self._public[peer], *(key for other, key in known.items() if other in addresses)]
        return files, digest(repr(lasting))
