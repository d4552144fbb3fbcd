"""Starts a fork server. It imports little, so that a command can do that before its own imports."""

import contextlib
import json
import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from typing import NamedTuple

# The server must import what the launcher did, wherever it is run from.
_BOOT = (
    "import gc, json, sys; gc.disable(); sys.path[:] = json.loads(sys.argv[2]); "
    "from daa.testbed.processes.forkserver import main; main(int(sys.argv[1]))"
)


class Server(NamedTuple):
    process: subprocess.Popen[bytes]
    line: socket.socket


class Exit(NamedTuple):
    """A server's word on an agent that ended by itself."""

    peer: str
    status: int
    """Negative for a signal."""
    message: str


_spare: list[Server] = []


def take_server() -> Server:
    """The one that has had a head start, or else a new one."""
    return _spare.pop() if _spare else _spawn()


@contextlib.contextmanager
def head_start() -> Iterator[None]:
    """Lets a server get ready on another core, for a run that begins inside this block."""
    with contextlib.suppress(OSError):  # The run will try again, and give advice.
        _spare.append(_spawn())
    try:
        yield
    finally:
        while _spare:
            process, line = _spare.pop()
            line.close()
            process.kill()
            process.wait()


def _spawn() -> Server:
    ours, theirs = socket.socketpair()
    with theirs:
        try:
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _BOOT, str(theirs.fileno()), json.dumps(sys.path)],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
                start_new_session=True,  # Ctrl-C is for the launcher alone.
            )
        except OSError:
            ours.close()
            raise
    return Server(process, ours)
