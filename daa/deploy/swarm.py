"""A Docker Swarm stack. Settings travel as configs and keys as secrets, so the nodes share no disk."""

from collections.abc import Mapping
from typing import Any

from common.errors import InputError
from daa.deploy.containers import HEADER, SETTINGS, USER, containers, services_file, shared_service
from daa.deploy.labels import digest
from daa.deploy.placement import Host
from daa.deploy.plan import AgentFiles, File, Files
from daa.service.keys import PRIVATE

MAX_CONFIG_BYTES = 500 * 1024 - 1
"""Swarm's own limit."""


def stack_files(agents: AgentFiles, hosts: Mapping[str, Host], image: str, pack: int) -> Files:
    files: Files = {}
    services: dict[str, dict[str, Any]] = {}
    stored: dict[str, dict[str, Any]] = {"configs": {}, "secrets": {}}
    for box in containers(agents, hosts, pack, None):
        # A virtual IP needs IPVS in the kernel, and one replica has no use for one.
        deploy: dict[str, Any] = {"replicas": 1, "endpoint_mode": "dnsrr", "restart_policy": {"delay": "2s"}}
        if box.host is not None:
            deploy["placement"] = {"constraints": [f"node.hostname == {box.host.name}"]}
        service = services[box.name] = box.service | {"deploy": deploy}
        for name, file in box.files.items():
            path = f"containers/{box.name}/{name}"
            if (
                len(file.content.encode() if isinstance(file.content, str) else file.content)
                > MAX_CONFIG_BYTES
            ):
                raise InputError(f"{path} would pass Swarm's limit of 500 KiB: use --target systemd")
            files[path] = file
            # Swarm never changes one in place, so new content needs a new name.
            source = f"{name.partition('.')[0]}-{digest(file.content)}"
            kind = "secrets" if file.mode == PRIVATE else "configs"
            stored[kind][source] = {"file": f"./{path}"}
            mount: dict[str, Any] = {"source": source, "target": f"{SETTINGS}/{name}"}
            if kind == "secrets":
                mount |= {"uid": str(USER), "gid": str(USER), "mode": 0o400}
            service.setdefault(kind, []).append(mount)
    shared = shared_service(image) | {
        "user": f"{USER}:{USER}",
        "volumes": [{"type": "tmpfs", "target": "/tmp"}],
        "networks": ["agents"],
    }
    rest = {"networks": {"agents": {"driver": "overlay", "internal": True}}, **stored}
    # `docker stack` reads an older format than Compose does, and in some releases needs its number.
    return files | {"stack.yml": File(services_file(f'{HEADER}version: "3.8"\n', shared, services, rest))}
