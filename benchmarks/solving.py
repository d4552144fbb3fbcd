"""`daa.solve` on the same inputs, by this checkout and by the release, each in a fresh process.

This file is also the script that those processes run, so it uses only what the release has too.
"""

import pickle
import resource
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import daa


def both(inputs: list, **options) -> tuple[list[SimpleNamespace], list[SimpleNamespace]]:
    """Our figures and the release's. An input is a Network, a Trace, or the arguments of `daa.generate`."""
    from benchmarks import release

    released = release.install(release.FIRST)
    job = pickle.dumps(([_pack(each) for each in inputs], options))
    ours, theirs = (
        pickle.loads(
            subprocess.run(
                [python, "-P", __file__], input=job, stdout=subprocess.PIPE, env=env, check=True
            ).stdout
        )
        for python, env in ((sys.executable, None), (released.python, released.environ))
    )
    return ours, theirs


def _pack(given):
    if isinstance(given, daa.Trace):
        return [_pack(slot) for slot in given.slots]
    if isinstance(given, daa.Network):
        names = ("aps", "clients", "link_client", "link_ap", "link_utilization", "link_signal", "current")
        return {name: getattr(given, name) for name in names} | {"current": dict(given.current)}
    return given


def _unpack(packed):
    if isinstance(packed, list):
        return daa.Trace(tuple(map(_unpack, packed)))
    if isinstance(packed, dict):
        *links, current = packed.values()
        return replace(daa.Network.from_links(*links), current=current)
    return daa.generate(*packed)


def _figures(result: daa.Result) -> SimpleNamespace:
    return SimpleNamespace(
        value=result.max_utilization,
        bound=result.lower_bound,
        rounds=result.rounds,
        jain=result.jain_index,
        handovers=result.handovers,
        loads=list(result.utilization.values()),
        # Enough to count the handovers between two results, and not a million names.
        association=dict(result.association) if len(result.association) <= 1000 else None,
        slots=[_figures(slot) for slot in result.slots or ()],
    )


def _peak_mib() -> float:
    # Linux carries ru_maxrss over from the parent process, so it is only the second choice.
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def _measure(packed, options: dict) -> SimpleNamespace:
    network = _unpack(packed)
    started = time.perf_counter()
    result = daa.solve(network, **options)
    cost = {"time_s": time.perf_counter() - started, "mib": _peak_mib()}
    return SimpleNamespace(**cost, **vars(_figures(result)))


if __name__ == "__main__":
    inputs, options = pickle.load(sys.stdin.buffer)
    daa.solve(daa.generate(3, 10))  # So that no import is timed.
    pickle.dump([_measure(packed, options) for packed in inputs], sys.stdout.buffer)
