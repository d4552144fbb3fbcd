"""From the settings of `daa ap`, `daa client` or `daa coordinator` to an agent that can run."""

import math
import zlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from common.errors import InputError
from common.model.config import (
    DEFAULT_CHANGE,
    DEFAULT_TIMEOUT_S,
    FAILOVER_RANGE_S,
    AgentConfig,
    Wiring,
    split_address,
)
from common.model.names import check_names
from common.model.peers import AP, CLIENT, COORDINATOR, MONITOR, ap_peer
from common.model.settings import LIVE_TOLERANCE
from daa.service.channel_settings import read_channels
from daa.service.measurements import Measurements
from daa.service.sources import SHARED, Kinds, wiring_from

DEFAULT_PERIOD_S = 10.0

_ANY: Kinds = {**SHARED, "aps": list, "monitor": str, "timeout_s": float, "health_file": Path}
_ALGORITHM: Kinds = {
    "algorithm": str,
    "rounds": int,
    "step": float,
    "exchanges": int,
    "gap": float,
    "time_limit_s": float,
    "tolerance": float,
    "margin": float,
    "advisory": bool,
}
_MEASURING = ("radio", "width_mhz", "streams", "interference", "demand_mbps", "pinned")
_LEADER: Kinds = {**_ANY, "listen": str, "period_s": float, **_ALGORITHM}
KINDS: Mapping[str, Kinds] = {
    COORDINATOR: _LEADER,
    AP: {
        "name": str,
        **_LEADER,
        "coordinator": str,
        "clients": list,
        "change": float,
        "background": float,
        "contention": dict,
    },
    CLIENT: {
        "name": str,
        **_ANY,
        "links": dict,
        "measurements": Path,
        "radio": str,
        "width_mhz": int,
        "streams": int,
        "channels": dict,
        "interference": bool,
        "demand_mbps": float,
        "current": str,
        "pinned": str,
        "rank": int,
        "failover_s": float,
    },
}


def _name(values: Mapping[str, Any], role: str) -> str:
    if "name" not in values:
        raise InputError("give this agent's name, with --name NAME or --settings FILE")
    check_names([values["name"]], "AP" if role == AP else role)
    return str(values["name"])


def _addresses(values: Mapping[str, Any]) -> dict[str, str]:
    """Each AP's, in order."""
    pairs = [entry.rpartition("=") for entry in values.get("aps", ())]
    for name, equals, address in pairs:
        if not equals:
            raise InputError(f"an AP is given as NAME=HOST:PORT, not as {name + address!r}")
        split_address(address)
    check_names([name for name, _, _ in pairs], "AP")
    return {name: address for name, _, address in pairs}


def _within(values: Mapping[str, Any], key: str, default: float, low: float, high: float) -> float:
    value: float = values.get(key, default)
    if not low <= value <= high or value == math.inf:
        span = f"a finite number from {low}" if high == math.inf else f"from {low} to {high}"
        raise InputError(f"{key} must be {span}, not {value}")
    return value


def _timeout_s(values: Mapping[str, Any]) -> float:
    return _within(values, "timeout_s", DEFAULT_TIMEOUT_S, 0.05, 3600)


def _contention(values: Mapping[str, Any], others: Collection[str]) -> dict[str, float]:
    row = values.get("contention", {})
    for ap, share in row.items():
        if ap not in others:
            raise InputError(f"contention names {ap[:128]!r}, which is not one of the other APs")
        if type(share) not in (int, float) or not 0 <= share <= 1:
            raise InputError(f"the contention with {ap!r} must be a share from 0 to 1, not {share!r:.40}")
    return {ap: float(share) for ap, share in row.items() if share}


def leader_config(values: Mapping[str, Any], role: str) -> AgentConfig:
    """An AP's or the coordinator's."""
    # These need numpy, which a client does without.
    from common.model.network import Network
    from daa.solver import settings_for

    name, aps = _name(values, role) if role == AP else COORDINATOR, _addresses(values)
    if not aps:
        raise InputError("list every AP in one order, with --ap NAME=HOST:PORT for each or --settings FILE")
    if role == AP and name not in aps:
        raise InputError(f"the list of APs must include this one: add --ap {name}=HOST:PORT")
    check_names(values.get("clients", ()), CLIENT)
    options = {"tolerance": LIVE_TOLERANCE} | {key: values[key] for key in _ALGORITHM if key in values}
    # A leader never sees the links. Checking a price rule takes only the APs.
    settings = settings_for(Network.from_matrix([[0.0] * len(aps)], aps), **options)
    return AgentConfig(
        role=role,
        name=name,
        timeout_s=_timeout_s(values),
        aps=tuple(aps),
        coordinated=role == COORDINATOR or "coordinator" in values,
        settings=settings,
        period_s=_within(values, "period_s", DEFAULT_PERIOD_S, 0.001, math.inf),
        change=_within(values, "change", DEFAULT_CHANGE, 0, math.inf),
        clients=tuple(values.get("clients", ())),
        background=_within(values, "background", 0.0, 0, 1),
        contention=_contention(values, aps.keys() - {name}),
    )


def client_config(values: Mapping[str, Any]) -> tuple[AgentConfig, Measurements]:
    name, aps = _name(values, CLIENT), _addresses(values)
    if "links" not in values and "measurements" not in values:
        raise InputError("a client needs its links: give --links JSON, --measurements FILE or both")
    measurements = Measurements(
        aps,
        channels=read_channels(values.get("channels", {})),
        **{key: values[key] for key in _MEASURING if key in values},
    )
    if "links" in values:
        measurements.take(values["links"])
    if "current" in values and values["current"] not in aps:
        raise InputError(f"current must be one of this client's APs, not {values['current']!r}")
    config = AgentConfig(
        role=CLIENT,
        name=name,
        timeout_s=_timeout_s(values),
        aps=tuple(aps),
        rank=int(_within(values, "rank", zlib.crc32(name.encode()), 0, 2**32 - 1)),
        links=measurements.links(),
        current=values.get("current"),
        pinned=measurements.pinned,
        failover_s=_within(values, "failover_s", 0, *FAILOVER_RANGE_S) if "failover_s" in values else None,
    )
    return config, measurements


def wiring_for(values: Mapping[str, Any], config: AgentConfig) -> Wiring:
    known = {ap_peer(ap): address for ap, address in _addresses(values).items()}
    known |= {peer: values[peer] for peer in (COORDINATOR, MONITOR) if peer in values}
    if config.role != CLIENT and "listen" not in values:
        if config.peer not in known:
            raise InputError("give the address to bind, with --listen HOST:PORT")
        values = {**values, "listen": known[config.peer]}
    return wiring_from(values, config.peer, {peer: known[peer] for peer in config.dialled if peer in known})
