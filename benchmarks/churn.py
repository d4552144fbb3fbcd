"""Whether the agents' memory stays flat over many epochs, on real processes, as clients walk, join and leave.

python -m benchmarks.churn
"""

import argparse
from pathlib import Path

import daa
from common.model.peers import CLIENT, role_of
from daa.testbed.experiment import prepare
from daa.testbed.processes.launcher import Launcher

FLAT = 1.05


def _resident_mib(pid: int) -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmRSS:")) / 1024


def main(epochs: int) -> None:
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
    launcher.launch()
    joined = len({client for slot in trace.slots for client in slot.clients})
    print(f"{epochs} slots, 12 clients at a time, {joined} in all\n")
    print("| Resident MiB |", " | ".join(f"Slot {mark}" for mark in marks), "| Growth | Target |")
    print("|---" * 6 + "|")
    for peer in samples[epochs]:
        sizes = [samples[mark][peer] for mark in marks]
        growth = sizes[-1] / sizes[0]
        verdict = "met" if growth <= FLAT else "MISSED"
        print(
            f"| {peer} |",
            " | ".join(f"{size:.1f}" for size in sizes),
            f"| {growth:.3f} | {FLAT}: {verdict} |",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--epochs", type=int, default=2000)
    main(parser.parse_args().epochs)
