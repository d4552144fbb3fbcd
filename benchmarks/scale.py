"""How the time and memory of `daa solve` grow from 100,000 clients to a million.

python -m benchmarks.scale
"""

import argparse
import resource
import time
from pathlib import Path

import daa
from benchmarks.instances import header, row, verdict
from benchmarks.peers import apart


def peak_mib() -> float:
    # Linux carries ru_maxrss over from the parent process, so it is only the second choice.
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def measure(aps: int, seed: int) -> tuple[float, float, float, float]:
    """CPU seconds to solve; the process's peak MiB, generating included; the gap; Jain's index."""
    network = daa.generate(aps, 20 * aps, seed)
    started = time.process_time()
    result = daa.solve(network)
    return time.process_time() - started, peak_mib(), result.gap, result.jain_index


def main(aps: int = 5000, seed: int = 0) -> None:
    header("APs × clients", "CPU time", "Peak memory", "Gap to the bound", "Jain's index")
    runs = []
    for size in (aps, 10 * aps):
        runs.append(apart(measure, size, seed))
        cpu_s, mib, gap, jain = runs[-1]
        row(f"{size:,} × {20 * size:,}", f"{cpu_s:.1f} s", f"{mib:.0f} MiB", f"{gap:.2%}", f"{jain:.3f}")
    small, large = runs
    header("Measure", "Measured", "Target", "Verdict")
    for name, growth in (("time", large[0] / small[0]), ("memory", large[1] / small[1])):
        row(f"Growth of {name}", f"{growth:.1f}-fold", "at most 15-fold", verdict(growth <= 15))
    row("Memory of the larger", f"{large[1]:.0f} MiB", "under 2,048 MiB", verdict(large[1] < 2048))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--aps", type=int, default=5000, help="of the smaller network")
    parser.add_argument("--seed", type=int, default=0)
    main(**vars(parser.parse_args()))
