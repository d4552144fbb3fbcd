"""What a local run needs from the machine, checked before it starts."""

import contextlib
import os
import resource
import socket
import sys
from pathlib import Path

from common.errors import RunError

_THREADS = 3  # Python's, and libzmq's two.
_SPARE_FILES = 64
_AGENT_BYTES = 4 << 20
_LINK_BYTES = 64 << 10
INSTEAD = "`daa solve` and `daa simulate` need only one process"


def _raise_limit(kind: int, needed: int) -> int | None:
    """Raise a soft limit as far as needed. The limit in force if that cannot be done."""
    soft, hard = resource.getrlimit(kind)
    if soft == resource.RLIM_INFINITY or soft >= needed:
        return None
    if hard != resource.RLIM_INFINITY and hard < needed:
        return hard
    try:
        resource.setrlimit(kind, (2 * needed if hard == resource.RLIM_INFINITY else hard, hard))
    except (ValueError, OSError):
        return soft
    return None


def _free_tasks() -> int | None:
    """What this process's control group still allows, as in a container or a systemd unit."""
    free = []
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers in ("", "pids"):
                group = Path("/sys/fs/cgroup", controllers, path.lstrip("/"))
                for folder in (group, *group.parents):
                    with contextlib.suppress(OSError, ValueError):
                        limit, used = (
                            int((folder / f"pids.{name}").read_text()) for name in ("max", "current")
                        )
                        free.append(limit - used)
    return min(free, default=None)


def _free_bytes() -> int | None:
    with contextlib.suppress(OSError, ValueError):
        for line in Path("/proc/meminfo").read_text().splitlines():
            if line.startswith("MemAvailable:"):
                return int(line.split()[1]) << 10
    return None


def check_limits(aps: int, clients: int, links: int) -> None:
    agents = aps + clients + 1
    # The launcher has a connection to each agent and a port for each AP. An AP may need two to each AP.
    files = agents + aps + _SPARE_FILES
    if (limit := _raise_limit(resource.RLIMIT_NOFILE, files)) is not None:
        raise RunError(
            f"{agents} agents need {files} open files and the limit is {limit}: "
            f"raise it with `ulimit -n {files}`; {INSTEAD}"
        )
    # Only Linux counts threads against the limit on processes.
    tasks = (_THREADS if sys.platform == "linux" else 1) * agents + _SPARE_FILES
    if os.geteuid() and (limit := _raise_limit(resource.RLIMIT_NPROC, tasks)) is not None:
        raise RunError(
            f"{agents} agents need {tasks} processes and threads and the limit is {limit}: "
            f"raise it with `ulimit -u`; {INSTEAD}"
        )
    if (limit := _free_tasks()) is not None and limit < tasks:
        raise RunError(
            f"{agents} agents need {tasks} processes and threads and this control group allows {limit} more: "
            f"raise its pids.max (TasksMax in systemd, --pids-limit in Docker); {INSTEAD}"
        )
    needed = agents * _AGENT_BYTES + links * _LINK_BYTES
    if (limit := _free_bytes()) is not None and limit < needed:
        raise RunError(
            f"{agents} agents need about {needed >> 20} MiB and {limit >> 20} MiB is free; {INSTEAD}"
        )


class Ports:
    """Free ports on loopback, kept from other programs for the whole run, even while an agent is dead."""

    def __init__(self) -> None:
        self._held: list[socket.socket] = []

    def reserve(self) -> str:
        holder = socket.socket()
        self._held.append(holder)
        # Linux lets an agent listen on a port that is bound this way, and gives it to no one else.
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{holder.getsockname()[1]}"

    def hand_over(self) -> None:
        """Call before agents bind."""
        if sys.platform != "linux":
            self.close()

    def close(self) -> None:
        while self._held:
            self._held.pop().close()
