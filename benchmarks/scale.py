"""The time and memory of `daa solve` at 100,000 clients, with and without shared channels, and at a million.

python -m benchmarks.scale
"""

import argparse
from dataclasses import replace
from types import SimpleNamespace

import daa
from benchmarks.instances import halls, on_three_channels
from benchmarks.solving import solver
from benchmarks.tables import is_full, printed, table, verdict


def measured(given: daa.Network | tuple, turns: int) -> SimpleNamespace:
    """The quickest run, each in a fresh process."""
    runs = []
    for _ in range(turns):
        with solver() as solve:
            runs.append(solve(given))
    return min(runs, key=lambda run: run.time_s)


def main(publish: bool, aps: int, seed: int) -> None:
    shared = {
        "The paper's scenario": on_three_channels(daa.generate(aps, 20 * aps, seed)),
        "Wi-Fi halls": halls(50, aps // 50, 20 * aps, seed),
    }
    ratios = []
    header = ("Network", "APs × clients", "Contenders of an AP", "Time", "Peak memory", "Gap", "Jain's index")
    with table("quality.md", "scale", publish, *header) as row:

        def add(name: str, size: int, contenders: float, run: SimpleNamespace) -> SimpleNamespace:
            cost = (f"{run.time_s:.1f} s", f"{run.mib:.0f} MiB")
            gap = f"{max(run.value / run.bound - 1, 0):.2%}"
            row(name, f"{size:,} × {20 * size:,}", f"{contenders:.2g}", *cost, gap, f"{run.jain:.4f}")
            return run

        for name, network in shared.items():
            alone = add(name, aps, 0, measured(replace(network, contention={}), 3))
            run = add("on three channels", aps, len(network.sharing.share) / aps, measured(network, 3))
            ratios.append((name, run.time_s / alone.time_s, run.mib / alone.mib))
        add("The paper's scenario", 10 * aps, 0, measured((10 * aps, 200 * aps, seed), 1))
    with printed("With contention, over without", "Time: at most 3", "Memory: at most 3") as row:
        for name, *figures in ratios:
            row(name, *(f"{ratio:.2f}: {verdict(ratio <= 3)}" for ratio in figures))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--aps", type=int, default=5000, help="of the smaller networks, a multiple of 50")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    main(is_full(parser, args), args.aps, args.seed)
