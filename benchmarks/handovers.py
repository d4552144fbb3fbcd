"""Handovers and load at 5 APs and 100 clients, when every link drifts by 5% a slot.

python -m benchmarks.handovers
"""

import argparse

import numpy as np

import daa
from benchmarks.instances import header, row, verdict
from benchmarks.quality import proved_optimum
from daa.results.result import combine_slots


def figures(results: list[daa.Result], optima: np.ndarray) -> tuple[float, float]:
    """Handovers a slot, and the mean load above the optimum. The first slot is only the start."""
    slots = [result.slots[1:] for result in results]
    loads = np.array([[slot.max_utilization for slot in trace] for trace in slots])
    return np.mean([[slot.handovers for slot in trace] for trace in slots]), np.mean(loads / optima - 1)


def main(seeds: int, slots: int, tolerances: list[float]) -> None:
    traces = [daa.generate_trace("drift", slots, 5, 100, seed) for seed in range(seeds)]
    optima = np.array([[proved_optimum(slot) for slot in trace.slots[1:]] for trace in traces])
    afresh, excess = figures([combine_slots(map(daa.solve, trace.slots)) for trace in traces], optima)
    header("Policy", "Handovers a slot", "Share of afresh", "Mean load above the optimum", "Target")
    row("Every slot afresh", f"{afresh:.2f}", "100%", f"{excess:.2%}", "")
    for tolerance in (None, *tolerances):
        moves, excess = figures([daa.solve(trace, tolerance=tolerance) for trace in traces], optima)
        name, target = f"`--tolerance {tolerance}`", ""
        if tolerance is None:
            name, target = "The defaults", f"25% and 3%: {verdict(moves <= afresh / 4 and excess <= 0.03)}"
        row(name, f"{moves:.2f}", f"{moves / afresh:.0%}", f"{excess:.2%}", target)
    still = [daa.solve(daa.Trace(trace.slots[:1] * 5)) for trace in traces]
    moves = sum(slot.handovers for result in still for slot in result.slots[1:])
    row("The defaults, on an unchanged network", moves, "", "", f"none: {verdict(moves == 0)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--slots", type=int, default=15)
    parser.add_argument("--tolerances", type=float, nargs="*", default=[], help="others to compare")
    main(**vars(parser.parse_args()))
