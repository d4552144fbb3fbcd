"""Handovers and load at 5 APs and 100 clients, when every link drifts by 5% a slot, beside the release.

python -m benchmarks.handovers
"""

import argparse
from itertools import pairwise

import numpy as np

import daa
from benchmarks.peers import proved_optimum
from benchmarks.solving import both
from benchmarks.tables import is_full, table, verdict
from daa.results.result import count_handovers


def figures(traces: list[list], optima: np.ndarray) -> tuple[float, float]:
    """Handovers a slot, and the mean load above the optimum. The first slot is only the start."""
    moves = [count_handovers(a.association, b.association) for slots in traces for a, b in pairwise(slots)]
    loads = np.array([[slot.value for slot in slots[1:]] for slots in traces])
    return np.mean(moves), np.mean(loads / optima - 1)


def main(publish: bool, seeds: int, slots: int, tolerances: list[float]) -> None:
    traces = [daa.generate_trace("drift", slots, 5, 100, seed) for seed in range(seeds)]
    optima = np.array([[proved_optimum(slot) for slot in trace.slots[1:]] for trace in traces])
    still = [daa.Trace(trace.slots[:1] * 5) for trace in traces]
    header = (
        "Policy",
        "Handovers a slot",
        "Load above the optimum",
        "Release: handovers",
        "Release: load",
        "Target",
    )
    with table("quality.md", "handovers", publish, *header) as row:

        def add(name: str, runs: list[tuple[float, float]], target: str = "") -> None:
            row(name, *(cell for moves, excess in runs for cell in (f"{moves:.2f}", f"{excess:.2%}")), target)

        singly = both([slot for trace in traces for slot in trace.slots])
        afresh = [
            figures([runs[k : k + slots] for k in range(0, len(runs), slots)], optima) for runs in singly
        ]
        add("Every slot afresh", afresh)
        for tolerance in (None, *tolerances):
            kept = [
                figures([run.slots for run in runs], optima) for runs in both(traces, tolerance=tolerance)
            ]
            if tolerance is None:
                met = kept[0][0] <= afresh[0][0] / 4 and kept[0][1] <= 0.03
                add("The defaults", kept, f"a quarter of afresh, and 3%: {verdict(met)}")
            else:
                add(f"`--tolerance {tolerance}`", kept)
        ours, theirs = (sum(slot.handovers for run in runs for slot in run.slots[1:]) for runs in both(still))
        row("The defaults, on an unchanged network", ours, "", theirs, "", f"none: {verdict(ours == 0)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--slots", type=int, default=15)
    parser.add_argument("--tolerances", type=float, nargs="*", default=[], help="others to compare")
    args = parser.parse_args()
    main(is_full(parser, args), **vars(args))
