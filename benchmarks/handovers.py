"""Handovers and load at 5 APs and 100 clients, when every link drifts by 5% a slot.

python -m benchmarks.handovers
"""

import argparse
from itertools import pairwise

import numpy as np

import daa
from benchmarks.instances import drifting
from benchmarks.peers import proved_optimum
from benchmarks.tables import is_full, table
from daa.results.result import count_handovers


def cells(traces: list[list[daa.Result]], optima: np.ndarray) -> tuple[str, str]:
    """The first slot is only the start."""
    moves = [count_handovers(a.association, b.association) for slots in traces for a, b in pairwise(slots)]
    loads = np.array([[slot.max_utilization for slot in slots[1:]] for slots in traces])
    return f"{np.mean(moves):.2f}", f"{np.mean(loads / optima - 1):.2%}"


def main(publish: bool, seeds: int, slots: int, tolerances: list[float]) -> None:
    traces = drifting(seeds, slots)
    optima = np.array([[proved_optimum(slot) for slot in trace.slots[1:]] for trace in traces])
    with table(
        "quality.md", "handovers", publish, "Policy", "Handovers a slot", "Load above the optimum"
    ) as row:
        row("Every slot afresh", *cells([list(map(daa.solve, trace.slots)) for trace in traces], optima))
        for tolerance in (None, *tolerances):
            name = "The defaults" if tolerance is None else f"`--tolerance {tolerance}`"
            row(name, *cells([daa.solve(trace, tolerance=tolerance).slots for trace in traces], optima))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--slots", type=int, default=15)
    parser.add_argument("--tolerances", type=float, nargs="*", default=[], help="others to compare")
    args = parser.parse_args()
    main(is_full(parser, args), **vars(args))
