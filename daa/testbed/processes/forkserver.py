"""The parent of every agent in a local run.

It is a fresh interpreter that never sees the network, so an agent inherits only the imports, which all
then share in memory. It gets one agent's settings at a time. When its pipe to the launcher closes, for
whatever reason, it kills them all; on Linux the kernel does so if this process dies instead.
"""

import asyncio
import contextlib
import ctypes
import gc
import os
import signal
import sys
import traceback
from multiprocessing.connection import Connection
from pathlib import Path
from random import Random
from time import monotonic
from typing import Any, NamedTuple, NoReturn

import agents.ap  # noqa: F401
import coordinator.agent  # noqa: F401  (Imported before forking, to be shared.)
from agents.client import Client
from common.agent.machine import Machine
from common.errors import InputError, RunError
from common.model.config import Wiring
from common.shell.loop import Shell
from common.wire.events import Command, Measure, Watchpoints, Weather
from daa.service.serve import serve
from daa.testbed.stage import Blow, Part

_SIGNALS = {"kill": signal.SIGKILL, "pause": signal.SIGSTOP, "resume": signal.SIGCONT, "stop": signal.SIGTERM}
_PR_SET_PDEATHSIG = 1


class Exit(NamedTuple):
    """An agent that ended by itself."""

    peer: str
    status: int
    """Negative for a signal."""
    message: str


class ForkServer:
    """Its public methods are the requests that the launcher can make."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._pids: dict[str, int] = {}
        self._gate = os.pipe()
        self._lifeline = os.pipe()
        self._errors = os.pipe()
        os.set_blocking(self._errors[0], False)
        os.set_blocking(self._errors[1], False)
        self._libc = ctypes.CDLL(None) if sys.platform == "linux" else None

    def start(self, part: Part, wiring: Wiring, incarnation: int, seed: int) -> int:
        """Fork an agent, which waits for `release`."""
        pid = os.fork()
        if pid == 0:
            self._be_agent(part, wiring, incarnation, seed)
        self._pids[part.config.peer] = pid
        return pid

    def release(self) -> None:
        """Let the new agents go together, so that the time it takes to fork many looks like no failure."""
        gate, self._gate = self._gate, os.pipe()
        for end in gate:
            os.close(end)

    def signal(self, peer: str, blow: Blow) -> None:
        pid = self._pids.pop(peer, None) if blow in ("kill", "stop") else self._pids.get(peer)
        if pid is not None:
            os.kill(pid, _SIGNALS[blow])
            if blow == "kill":
                os.waitpid(pid, 0)  # Its port must be free for a restart.

    def exits(self) -> list[Exit]:
        found = []
        with contextlib.suppress(ChildProcessError):
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                for peer in [peer for peer, pid in self._pids.items() if pid == ended[0]]:
                    del self._pids[peer]
                    found.append(Exit(peer, os.waitstatus_to_exitcode(ended[1]), self._first_error()))
        return found

    def _first_error(self) -> str:
        try:
            return os.read(self._errors[0], 1 << 16).decode(errors="replace").partition("\n")[0]
        except BlockingIOError:
            return ""

    def _end_all(self) -> None:
        os.close(self._lifeline[1])
        for pid in self._pids.values():
            os.kill(pid, signal.SIGKILL)
        with contextlib.suppress(ChildProcessError):
            while True:
                os.wait()

    def _be_agent(self, part: Part, wiring: Wiring, incarnation: int, seed: int) -> NoReturn:
        status = 1
        try:
            self._connection.close()
            os.close(self._gate[1])
            os.close(self._lifeline[1])
            if self._libc is not None:
                self._libc.prctl(_PR_SET_PDEATHSIG, signal.SIGKILL.value)
                with contextlib.suppress(OSError):
                    Path("/proc/self/comm").write_bytes(f"daa-{part.config.name}".encode())
            os.read(self._gate[0], 1)
            serve(
                part.config,
                wiring,
                incarnation=incarnation,
                prepare=lambda machine, shell: self._attach(machine, shell, part, seed),
            )
            status = 0
        except Exception as error:
            if not isinstance(error, InputError | RunError | OSError):
                traceback.print_exc()
            os.write(self._errors[1], f"{error}\n".encode()[-2000:])
        finally:
            os._exit(status)

    def _attach(self, machine: Machine, shell: Shell, part: Part, seed: int) -> None:
        asyncio.get_running_loop().add_reader(self._lifeline[0], os._exit, 1)
        random = Random(f"{seed} {machine.peer}")

        def obey(command: Command) -> None:
            if type(command) is Weather:
                shell.inject(command, random)
            elif type(command) is Watchpoints:
                shell.watch(command)
            elif type(command) is Measure and isinstance(machine, Client):
                machine.measure(monotonic(), command.links(), command.pinned or None)

        obey(part.weather)
        obey(part.watchpoints)
        shell.take_commands(obey)

    def _run(self) -> None:
        try:
            while True:
                request, arguments = self._connection.recv()
                try:
                    answer: Any = getattr(self, request)(*arguments)
                except OSError as error:
                    answer = error
                self._connection.send(answer)
        except (EOFError, ConnectionError):
            pass
        finally:
            self._end_all()


def main(descriptor: int) -> None:
    server = ForkServer(Connection(descriptor))
    gc.freeze()  # Otherwise each agent's first collection would copy every shared page.
    server._run()
