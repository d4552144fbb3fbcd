"""What Compose and Swarm share: which agents go in which container, and how one is run."""

import math
import textwrap
from collections.abc import Mapping
from typing import Any, NamedTuple

import yaml

from common.model.peers import CLIENT, MONITOR, role_of
from daa.deploy.labels import digest, label
from daa.deploy.placement import Host
from daa.deploy.plan import AgentFiles, DeploymentPlan, Files

USER = 10001
"""As in the Dockerfile."""
SETTINGS = "/etc/daa"
HTTP_PORT = 8080
HEADER = "# Written by `daa deploy`. To change it, run that again.\n"

_MONITOR_CHECK = (
    f"exec 3<>/dev/tcp/127.0.0.1/{HTTP_PORT} && "
    "printf 'GET /healthz HTTP/1.0\\r\\nHost: localhost\\r\\n\\r\\n' >&3 && grep -q '^HTTP/1.. 200' <&3"
)


class Container(NamedTuple):
    name: str
    peers: list[str]
    host: Host | None
    files: Files
    stamp: str
    service: dict[str, Any]
    """Its command and health check."""


def shared_service(image: str) -> dict[str, Any]:
    return {
        "image": literal(image),
        # Process 1 would ignore a stop that came before Python had set its handlers.
        "init": True,
        "read_only": True,
        "cap_drop": ["ALL"],
        "stop_grace_period": "5s",
        "logging": {"driver": "json-file", "options": {"max-size": "5m", "max-file": "2"}},
    }


def groups(plan: DeploymentPlan, hosts: Mapping[str, Host], pack: int) -> dict[str, list[str]]:
    members = {label(peer): [peer] for peer in plan.peers if pack == 1 or role_of(peer) != CLIENT}
    filling: dict[Host | None, list[str]] = {}
    packs = 0
    for peer in plan.peers:
        if label(peer) not in members:
            host = hosts.get(peer)
            if host not in filling or len(filling[host]) == pack:
                packs += 1
                filling[host] = members[f"clients-{packs}"] = []
            filling[host].append(peer)
    return members


def containers(
    agents: AgentFiles, hosts: Mapping[str, Host], pack: int, key_folder: str | None
) -> list[Container]:
    """Keys lie beside the settings, unless `key_folder` says otherwise."""
    plan = agents.plan
    addresses = {peer: f"{label(peer)}:{plan.port}" for peer in plan.peers if role_of(peer) != CLIENT}

    def local(peer: str) -> dict[str, Any]:
        name = label(peer)
        table = (
            {"listen": f"0.0.0.0:{plan.port}"} if peer in addresses else {"measurements": f"/tmp/{name}.in"}
        )
        if key_folder is not None:
            table |= {"secret_key": f"{key_folder}/{name}.key", "public_keys": f"{key_folder}/{name}.peers"}
        return table if peer == MONITOR else table | {"health_file": f"/tmp/{name}.alive"}

    found = []
    for name, peers in groups(plan, hosts, pack).items():
        each_peer = [agents.files(peer, addresses, local) for peer in peers]
        files = {path: file for own, _ in each_peer for path, file in own.items()}
        stamp = digest("".join(stamp for _, stamp in each_peer))
        found.append(Container(name, peers, hosts.get(peers[0]), files, stamp, _service(plan, name, peers)))
    return found


def _service(plan: DeploymentPlan, name: str, peers: list[str]) -> dict[str, Any]:
    settings = f"{SETTINGS}/{name}.toml" if name == label(peers[0]) else SETTINGS
    # A running loop touches its file once in a failure timeout. Starting Python to ask would cost more
    # than the agent does.
    age_s = math.ceil(3 * plan.cast.timeout_s + 2)
    fresh = f"find /tmp -name '*.alive' -newermt '{age_s} seconds ago' | grep -c '' | grep -qx {len(peers)}"
    test = ["CMD", "bash", "-c", _MONITOR_CHECK] if peers == [MONITOR] else ["CMD-SHELL", fresh]
    return {
        "command": ["daa", role_of(peers[0]), "--settings", settings],
        "healthcheck": {
            "test": test,
            "interval": "10s",
            "timeout": "5s",
            "retries": 2,
            "start_period": "60s",
        },
    }


def literal(text: str) -> str:
    """Safe from the substitution of variables."""
    return text.replace("$", "$$")


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True


def _text(dumper: _Dumper, text: str) -> yaml.ScalarNode:
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, "|" if "\n" in text else None)


_Dumper.add_representer(str, _text)


def _yaml(table: Mapping[str, Any], indent: str = "") -> str:
    text = yaml.dump(dict(table), Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=1000)
    if text.startswith("{"):
        text = yaml.dump(dict(table), Dumper=_Dumper, sort_keys=False)
    return textwrap.indent(text, indent)


def services_file(
    top: str, shared: Mapping[str, Any], services: Mapping[str, Mapping[str, Any]], rest: Mapping[str, Any]
) -> str:
    """Each service starts from `shared`, through an anchor that keeps the file short."""
    parts = [f"{top}\nx-daa: &daa\n{_yaml(shared, '  ')}\nservices:\n"]
    parts += [f"  {name}:\n    <<: *daa\n{_yaml(service, '    ')}\n" for name, service in services.items()]
    parts += [f"{key}:\n{_yaml(table, '  ')}" for key, table in rest.items() if table]
    return "".join(parts)
