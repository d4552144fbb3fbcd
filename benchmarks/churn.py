"""Whether the agents' memory stays flat over many epochs, on real processes, as clients walk, join and leave.

python -m benchmarks.churn
"""

import argparse
from pathlib import Path

import daa
from benchmarks.tables import Aside, is_full, table, verdict
from common.model.peers import CLIENT, role_of
from daa.testbed.experiment import prepare
from daa.testbed.processes.launcher import Launcher

FLAT = 1.05


def _resident_mib(pid: int) -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmRSS:")) / 1024


def main(epochs: int, publish: bool) -> None:
    # Each slot needs at least one epoch.
    trace = daa.generate_trace("walking", epochs, 3, 12, churn=0.1)
    marks = (epochs // 10, epochs // 2, epochs)
    samples: dict[int, dict[str, float]] = {}

    def sample(now, sender, event):
        slot = launcher.director.slot
        if slot in marks and slot not in samples:
            pids = launcher.pool.pids.items()
            samples[slot] = {peer: _resident_mib(pid) for peer, pid in pids if role_of(peer) != CLIENT}

    launcher = Launcher(prepare(trace, rounds=5, exchanges=5, timeout_s=0.5), on_event=sample)
    header = ("Agent", *(f"Slot {mark:,}" for mark in marks), "Growth", Aside("Target"))
    with table("performance.md", "memory", publish, *header) as row:
        launcher.launch()
        for peer in samples[epochs]:
            sizes = [samples[mark][peer] for mark in marks]
            growth = sizes[-1] / sizes[0]
            row(
                peer,
                *(f"{size:.1f}" for size in sizes),
                f"{growth:.3f}",
                f"{FLAT}: {verdict(growth <= FLAT)}",
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--epochs", type=int, default=2000)
    args = parser.parse_args()
    main(args.epochs, is_full(parser, args))
