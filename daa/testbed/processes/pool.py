"""A `Stage` of real processes, through the fork server."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
from collections.abc import Mapping, Sequence
from multiprocessing.connection import Connection
from typing import Any

from common.errors import RunError
from common.model.config import Contact, Wiring
from common.shell.transport import Route
from common.wire.events import Command
from daa.service.collector import Collector
from daa.service.serve import new_incarnation
from daa.testbed.processes.forkserver import Exit
from daa.testbed.processes.resources import INSTEAD
from daa.testbed.stage import Blow, Part

# The server must import what the launcher did, wherever it is run from.
_BOOT = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[2]); "
    "from daa.testbed.processes.forkserver import main; main(int(sys.argv[1]))"
)
LIMITS_ADVICE = f"check `ulimit -u`, `ulimit -n` and free memory; {INSTEAD}"


class Pool:
    def __init__(self, addresses: Mapping[str, str], collector: Collector, seed: int) -> None:
        self._addresses = addresses
        self._collector = collector
        self._seed = seed
        self._routes: dict[str, Route] = {}
        self._backlogs: dict[str, list[Command]] = {}
        self.pids: dict[str, int] = {}
        ours, theirs = socket.socketpair()
        with theirs:
            self._connection = Connection(ours.detach())
            self._server = subprocess.Popen(
                [sys.executable, "-P", "-c", _BOOT, str(theirs.fileno()), json.dumps(sys.path)],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
                start_new_session=True,  # Ctrl-C is for the launcher alone.
            )

    def _request(self, name: str, *arguments: object) -> Any:
        try:
            self._connection.send((name, arguments))
            answer = self._connection.recv()
        except (EOFError, ConnectionError):
            raise RunError(f"the process that starts the agents has died: {LIMITS_ADVICE}") from None
        if isinstance(answer, OSError):
            raise answer
        return answer

    def start(self, parts: Sequence[Part]) -> list[int]:
        incarnations = [new_incarnation() for _ in parts]
        for part, incarnation in zip(parts, incarnations, strict=True):
            peer = part.config.peer
            contacts = {other: Contact(self._addresses[other]) for other in part.config.dialled}
            wiring = Wiring(listen=self._addresses.get(peer), contacts=contacts)
            self.pids[peer] = self._request("start", part, wiring, incarnation, self._seed)
            self._backlogs[peer] = []
        if parts:
            self._request("release")
        return incarnations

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
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._server.wait(10)
        if self._server.returncode != 0:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._server.pid, signal.SIGKILL)
            self._server.wait()
