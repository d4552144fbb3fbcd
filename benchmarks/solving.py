"""`daa.solve` by this checkout or by the release, in a process of its own.

This file is also the script that those processes run, so it uses only what the release has too.
"""

import pickle
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import daa
from daa.solver.batch import Batch

EXCHANGE_ROUNDS = 4
"""An offer passes along its group and back, which takes about as long as this many rounds."""
_LINKS = ("aps", "clients", "link_client", "link_ap", "link_utilization", "link_signal")


@contextmanager
def solver(*, released: bool = False) -> Iterator[Callable[..., SimpleNamespace]]:
    """Gives a function like `daa.solve`, which also takes the arguments of `daa.generate` as a tuple.

    The release is given the links alone, since it knows no contention.
    """
    from benchmarks import release

    old = release.install() if released else None
    command, environ = [old.python if old else sys.executable, "-P", __file__], old and old.environ
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environ) as process:

        def solve(given, **options) -> SimpleNamespace:
            pickle.dump((_pack(given, released), options), process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)

        yield solve


@contextmanager
def counted_steps() -> Iterator[list[int]]:
    """Gives a list that gains each step of a search, as about the price rounds that it takes among agents."""
    steps, carry_out = [], Batch.carry_out

    def counting(batch, step):
        steps.append(1 if step.kind.name == "VOTE" else EXCHANGE_ROUNDS)
        return carry_out(batch, step)

    with patch.object(Batch, "carry_out", counting):
        yield steps


def _pack(given, released: bool):
    if isinstance(given, daa.Trace):
        return [_pack(slot, released) for slot in given.slots]
    if isinstance(given, daa.Network):
        fields = {"current": dict(given.current)} | ({} if released else {"contention": given.contention})
        return {"links": [getattr(given, name) for name in _LINKS], "fields": fields}
    return given


def _unpack(packed):
    if isinstance(packed, list):
        return daa.Trace(tuple(map(_unpack, packed)))
    if isinstance(packed, dict):
        return daa.Network.from_links(*packed["links"], **packed["fields"])
    return daa.generate(*packed)


def _peak_mib() -> float:
    # Linux carries ru_maxrss over from the parent process, so it is only the second choice.
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def _measure(packed, options: dict) -> SimpleNamespace:
    """Of a trace, `values` and `handovers` cover the slots after the first."""
    network = _unpack(packed)
    with counted_steps() as steps:
        started = time.thread_time()
        result = daa.solve(network, **options)
        time_s = time.thread_time() - started
    later = result.slots[1:] if result.slots else [result]
    return SimpleNamespace(
        time_s=time_s,
        steps=sum(steps),
        mib=_peak_mib(),
        value=result.max_utilization,
        bound=result.lower_bound,
        jain=result.jain_index,
        values=[slot.max_utilization for slot in later],
        handovers=[slot.handovers or 0 for slot in later],
        # Not a million names.
        association=dict(result.association) if len(result.association) <= 1000 else None,
    )


if __name__ == "__main__":
    daa.solve(daa.generate(3, 10))  # So that no import is timed.
    while sys.stdin.buffer.peek(1):
        pickle.dump(_measure(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
        sys.stdout.flush()
