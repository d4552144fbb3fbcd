"""A Compose file, for Compose 1.29 and 2, and a folder of files for each of its containers."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from common.model.peers import MONITOR
from daa.deploy.containers import (
    HEADER,
    HTTP_PORT,
    SETTINGS,
    USER,
    Container,
    containers,
    literal,
    services_file,
    shared_service,
)
from daa.deploy.first_start import variable
from daa.deploy.plan import AgentFiles, File, Files
from daa.documents import document
from daa.service.keys import PRIVATE

# As in the Dockerfile. Compose 1.29 would replace its default base by an empty name.
_BASE_IMAGE = "python:3.11-slim"
_DASHBOARD = "dashboard"
"""The network of the published port, and the monitor's name on it."""
# Linux's limits on one variable, and half of its usual limit on all of them.
_VARIABLE_BYTES = 128 * 1024 - 64
_ENVIRONMENT_BYTES = 1 << 20
_OWN_KEYS = "/keys/own"


@dataclass(frozen=True, kw_only=True)
class Compose:
    folder: Path
    file: Path
    image: str
    source: str | None
    """The checkout or git URL to build the image from."""
    pack: int
    keys_on_start: bool
    warn: Callable[[str], None]

    def files(self, agents: AgentFiles) -> Files:
        boxes = containers(agents, {}, self.pack, None)
        # A folder without keys gets cloned and copied, with modes that may shut out the containers' user.
        # So they mount none of it, and their settings come through the Compose file.
        carried = _environment(agents, boxes) if self.keys_on_start else None
        if self.keys_on_start and carried is None:
            boxes = containers(agents, {}, self.pack, _OWN_KEYS)
            self.warn(
                "the settings are too large for the Compose file, so the containers mount them: "
                "in a clone or a copy of this folder, run `chmod -R a+rX` on it"
            )
        # A private key on the host can be read only by its owner, so the containers run as that user.
        # Root gives the keys to the image's user instead.
        as_owner = os.geteuid() != 0 and not self.keys_on_start and not agents.plan.insecure
        shared = shared_service(self.image) | {
            "image": f"${{DAA_IMAGE:-{self.image}}}",
            "user": f"{os.geteuid()}:{os.getegid()}" if as_owner else f"{USER}:{USER}",
            "security_opt": ["no-new-privileges:true"],
            "tmpfs": ["/tmp"],
            # A killed agent stays dead until it is started, so that failures can be studied.
            "restart": "no",
        }
        files: Files = {}
        services: dict[str, dict[str, Any]] = {}
        if self.keys_on_start:
            services["keys"] = self._keys_service(boxes, carried)
            if carried is None:
                roster = document({"volumes": [_known(agents, box) for box in boxes]})
                files["first-start/roster.toml"] = File(roster)
        for box in boxes:
            services[box.name] = self._service(box, mounted=carried is None)
        for box in boxes if carried is None else ():
            for name, file in box.files.items():
                given_away = file.mode == PRIVATE and not as_owner
                files[f"containers/{box.name}/{name}"] = file._replace(owner=USER if given_away else None)
        if self.source is not None:
            self._add_build(services, self.source)
        rest = {
            "networks": {"agents": {"internal": True}} | ({_DASHBOARD: {}} if agents.plan.monitored else {}),
            "volumes": {f"{box.name}-keys": {} for box in boxes if self.keys_on_start},
        }
        files[os.path.relpath(self.file, self.folder)] = File(services_file(HEADER, shared, services, rest))
        return files

    def _from_file(self, path: Path) -> str:
        """Relative where the two are likely to be moved together."""
        near = path.is_relative_to(self.file.parent) or self.file.is_relative_to(path)
        text = os.path.relpath(path, self.file.parent) if near else str(path)
        return literal(text if text.startswith(("/", "../")) or text in (".", "..") else f"./{text}")

    def _settings_mount(self, folder: str) -> dict[str, Any]:
        source = self._from_file(self.folder / folder)
        return {"type": "bind", "source": source, "target": SETTINGS, "read_only": True}

    def _service(self, box: Container, *, mounted: bool) -> dict[str, Any]:
        service: dict[str, Any] = box.service | {
            "volumes": [self._settings_mount(f"containers/{box.name}")] if mounted else [],
            "networks": ["agents"],
            # Compose restarts a container whose definition has changed, but never looks at its files.
            "labels": {"daa.settings": f"sha-{box.stamp}"},
        }
        if self.keys_on_start:
            service["volumes"].append(f"{box.name}-keys:{_OWN_KEYS if mounted else SETTINGS}:ro")
            service["depends_on"] = {"keys": {"condition": "service_completed_successfully"}}
        if box.peers == [MONITOR]:
            # The page shows every link, so it is not for the agents' network.
            http = ["--http", f"0.0.0.0:{HTTP_PORT}", "--http-via", _DASHBOARD]
            service["command"] = [*service["command"], *http]
            service["networks"] = {"agents": {}, _DASHBOARD: {"aliases": [_DASHBOARD]}}
            service["ports"] = [f"127.0.0.1:${{DAA_HTTP_PORT:-{HTTP_PORT}}}:{HTTP_PORT}"]
        return service

    def _keys_service(self, boxes: list[Container], carried: dict[str, str] | None) -> dict[str, Any]:
        volumes = [f"{box.name}-keys:/keys/{index}" for index, box in enumerate(boxes)]
        command = ["python", "-m", "daa.deploy.first_start"]
        service: dict[str, Any]
        if carried is None:
            service = {
                "command": [*command, f"{SETTINGS}/roster.toml", "/keys"],
                "volumes": [self._settings_mount("first-start"), *volumes],
            }
        else:
            environment = {name: literal(value) for name, value in carried.items()}
            service = {"command": [*command, "/keys"], "volumes": volumes, "environment": environment}
        return {"network_mode": "none"} | service

    def _add_build(self, services: dict[str, dict[str, Any]], source: str) -> None:
        """One service builds the image, and the others wait for it."""
        (builder, first), *others = services.items()
        context = self._from_file(Path(source).resolve()) if Path(source).is_dir() else literal(source)
        arguments = {"BASE_IMAGE": f"${{BASE_IMAGE:-{_BASE_IMAGE}}}"}
        first["build"] = {"context": context, "dockerfile": "deploy/Dockerfile", "args": arguments}
        for _, service in others:
            service["pull_policy"] = "never"
            service.setdefault("depends_on", [builder])


def _known(agents: AgentFiles, box: Container) -> dict[str, list[str]]:
    return {peer: agents.plan.acquaintances[peer] for peer in box.peers}


def _environment(agents: AgentFiles, boxes: list[Container]) -> dict[str, str] | None:
    """Every volume's content, for the service `keys`. None if a process cannot be given so much."""
    variables = dict(variable(index, _known(agents, box), box.files) for index, box in enumerate(boxes))
    sizes = [len(value.encode()) for value in variables.values()]
    return variables if max(sizes) <= _VARIABLE_BYTES and sum(sizes) <= _ENVIRONMENT_BYTES else None
