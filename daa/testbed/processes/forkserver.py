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
import pickle
import resource
import signal
import socket
import sys
import traceback
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import Any, NoReturn

import agents.ap.machine  # noqa: F401
import coordinator.agent  # noqa: F401  (Imported before forking, to be shared.)
from common.errors import InputError, RunError
from common.model.config import Wiring, split_address
from common.shell.transport import BACKLOG
from daa.service.serve import serve
from daa.testbed.processes.rehearsal import rehearse
from daa.testbed.processes.shell import DirectedShell
from daa.testbed.processes.spawn import Exit
from daa.testbed.stage import Blow, Part

_SIGNALS = {"kill": signal.SIGKILL, "pause": signal.SIGSTOP, "resume": signal.SIGCONT, "stop": signal.SIGTERM}
_PR_SET_PDEATHSIG, _PR_SET_NAME = 1, 15
_KILL = int(signal.SIGKILL)


def _listen(address: str) -> int:
    try:
        listener = socket.create_server(split_address(address), backlog=BACKLOG)
    except OSError as error:
        raise RunError(f"cannot listen on {address}: {os.strerror(error.errno or 0)}") from None
    listener.setblocking(False)
    return listener.detach()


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
        self._prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None

    def adopt(self, path: list[str], limits: dict[int, tuple[int, int]]) -> None:
        """Take on what the launcher may have changed since it started this process."""
        sys.path[:] = path
        for kind, limit in limits.items():
            if resource.getrlimit(kind) != limit:
                resource.setrlimit(kind, limit)

    def start(self, addresses: dict[str, str | None]) -> list[int]:
        """Fork these agents, each with the address that it listens on. Their settings follow, one by one."""
        waiting = len(addresses)
        try:
            # After each fork, every page that this loop writes to faults again, so it does the least it can.
            for peer, address in addresses.items():
                settings = self._connection.recv_bytes()
                waiting -= 1
                # Opened here, so that no caller comes too early, is refused, and backs off.
                listener = _listen(address) if address else None
                pid = os.fork()
                if pid == 0:
                    self._be_agent(settings, listener)
                self._pids[peer] = pid
                if listener is not None:
                    os.close(listener)
        finally:
            for _ in range(waiting):
                self._connection.recv_bytes()
        # They go together, so that the time it takes to fork many looks like no failure.
        gate, self._gate = self._gate, os.pipe()
        for end in gate:
            os.close(end)
        return [self._pids[peer] for peer in addresses]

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

    def _be_agent(self, settings: bytes, listener: int | None) -> NoReturn:
        status = 1
        try:
            self._connection.close()
            os.close(self._gate[1])
            os.close(self._lifeline[1])
            part, wiring, incarnation, seed = pickle.loads(settings)
            if self._prctl is not None:
                self._prctl(_PR_SET_PDEATHSIG, _KILL)
                self._prctl(_PR_SET_NAME, f"daa-{part.config.name}".encode())
            os.read(self._gate[0], 1)
            serve(lambda: self._start_shell(part, replace(wiring, listener=listener), incarnation, seed))
            status = 0
        except Exception as error:
            if not isinstance(error, InputError | RunError | OSError):
                traceback.print_exc()
            os.write(self._errors[1], f"{error}\n".encode()[-2000:])
        finally:
            os._exit(status)

    def _start_shell(self, part: Part, wiring: Wiring, incarnation: int, seed: int) -> DirectedShell:
        asyncio.get_running_loop().add_reader(self._lifeline[0], os._exit, 1)
        return DirectedShell(part, wiring, incarnation, seed)

    def _run(self) -> None:
        try:
            while True:
                request, arguments = self._connection.recv()
                try:
                    answer: Any = getattr(self, request)(*arguments)
                except (OSError, RunError) as error:
                    answer = error
                self._connection.send(answer)
        except (EOFError, ConnectionError):
            pass
        finally:
            self._end_all()


def main(descriptor: int) -> NoReturn:
    if sys.platform == "linux":  # Elsewhere, a library that has been used may not survive a fork.
        rehearse()
    server = ForkServer(Connection(descriptor))
    gc.freeze()  # Otherwise each agent's first collection would copy every shared page.
    gc.enable()
    server._run()
    os._exit(0)  # The launcher is waiting, and there is nothing to save.
