"""A `Stage` of real processes, through the fork server."""

import contextlib
import os
import resource
import signal
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from multiprocessing.connection import Connection
from typing import Any

from common.errors import RunError
from common.model.config import AgentConfig, Contact, Wiring
from common.shell.transport import Route
from common.wire.events import Command
from daa.service.collector import ReportReceiver
from daa.service.serve import new_incarnation
from daa.testbed.processes.resources import INSTEAD
from daa.testbed.processes.spawn import Exit, take_server
from daa.testbed.stage import Blow, Part

_INHERITED = (resource.RLIMIT_NOFILE, resource.RLIMIT_NPROC)
LIMITS_ADVICE = f"check `ulimit -u`, `ulimit -n` and free memory; {INSTEAD}"


class Pool:
    def __init__(self, addresses: Mapping[str, str], collector: ReportReceiver, seed: int) -> None:
        self._addresses = addresses
        self._collector = collector
        self._seed = seed
        self._routes: dict[str, Route] = {}
        self._backlogs: dict[str, list[Command]] = {}
        self.messages = 0
        self.pids: dict[str, int] = {}
        self._server, line = take_server()
        self._connection = Connection(line.detach())

    def _request(self, name: str, *arguments: object, then: Iterable[object] = ()) -> Any:
        try:
            self._connection.send((name, arguments))
            for item in then:
                self._connection.send(item)
            answer = self._connection.recv()
        except (EOFError, ConnectionError):
            raise RunError(f"the process that starts the agents has died: {LIMITS_ADVICE}") from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def start(self, parts: Sequence[Part]) -> list[int]:
        if not parts:
            return []
        self._request("adopt", sys.path, {kind: resource.getrlimit(kind) for kind in _INHERITED})
        incarnations = [new_incarnation() for _ in parts]
        listening = {part.config.peer: self._addresses.get(part.config.peer) for part in parts}
        settings = (
            (part, self._wiring(part.config), incarnation, self._seed)
            for part, incarnation in zip(parts, incarnations, strict=True)
        )
        self.pids.update(zip(listening, self._request("start", listening, then=settings), strict=True))
        self._backlogs.update({peer: [] for peer in listening})
        return incarnations

    def _wiring(self, config: AgentConfig) -> Wiring:
        contacts = {other: Contact(self._addresses[other]) for other in config.dialled}
        return Wiring(listen=self._addresses.get(config.peer), contacts=contacts)

    def signal(self, peer: str, blow: Blow) -> None:
        self._request("signal", peer, blow)
        if blow in ("kill", "stop"):
            for table in (self._routes, self._backlogs, self.pids):
                table.pop(peer, None)

    def heard(self, peer: str, route: Route) -> None:
        self._routes[peer] = route
        for command in self._backlogs.pop(peer, ()):
            self._collector.tell(route, command)

    def tell(self, peer: str, command: Command) -> None:
        if peer in self._routes:
            self._collector.tell(self._routes[peer], command)
        else:
            self._backlogs[peer].append(command)

    def exits(self) -> list[Exit]:
        exits: list[Exit] = self._request("exits")
        return exits

    def close(self) -> None:
        """Returns once every agent is gone."""
        self._connection.close()
        # Not `wait(10)`, which would sleep for up to 50 ms too long.
        deadline = time.monotonic() + 10
        while self._server.poll() is None and time.monotonic() < deadline:
            time.sleep(0.002)
        if self._server.returncode != 0:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._server.pid, signal.SIGKILL)
            self._server.wait()
