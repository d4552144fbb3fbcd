"""`balanced` beside the release, on the inputs of docs/quality.md. It only prints.

python -m benchmarks.regression [WORD ...]      only the rows whose name has one of the words
"""

import argparse
from collections.abc import Iterator

import numpy as np

from benchmarks import instances
from benchmarks.solving import solver
from benchmarks.tables import printed, verdict

SCENARIO, SURVEY, SLOWER = 0.0005, 0.005, 1.1
"""The most that the load may rise, and the time."""


def cases(args: argparse.Namespace) -> Iterator[tuple[str, list, float, dict]]:
    """Each one's name, inputs, limit and options."""
    for sizes, seeds in ((instances.SMALL, 200), (instances.SCENARIO, 50), (instances.OTHER_SIZES, 40)):
        for aps, clients in sizes:
            yield f"{aps} × {clients}", instances.generated(aps, clients, seeds), SCENARIO, {}
    for aps, clients, seeds in ((16, 200, 20), (36, 400, 20), (130, 3000, 5)):
        yield f"{aps} × {clients:,}", instances.generated(aps, clients, seeds), SCENARIO, {}
    for dead in (1, 2):
        traces = instances.bereaved(instances.generated(5, 100, 20), dead)
        yield f"5 × 100 without {dead} of its APs", traces, SCENARIO, {"tolerance": 0}
    yield "drift", instances.drifting(), SCENARIO, {}
    yield "blockage", instances.blocked(args.data), SCENARIO, {}
    for name, network in (instances.surveys(args.data) | instances.others(args.data)).items():
        yield name, [network], SURVEY, {}
    yield "makespan", [instances.makespan(args.data, name) for name in instances.MAKESPAN_OPTIMA], SURVEY, {}
    for aps in (5000, 50_000):
        yield f"scale: {aps:,} × {20 * aps:,}", [(aps, 20 * aps, 0)], SCENARIO, {}


def main(args: argparse.Namespace) -> None:
    header = (
        "Input",
        "Load above the release's",
        "At worst",
        "Bound",
        "Handovers",
        "Steps over its",
        "Time over its",
    )
    with printed(*header) as row, solver() as ours, solver(released=True) as theirs:
        for name, inputs, limit, options in cases(args):
            if args.words and not any(word in name for word in args.words):
                continue
            # In turns, because a shared machine's speed drifts from one second to the next.
            turns = [
                [[solve(each, **options) for solve in (ours, theirs)] for each in inputs]
                for _ in range(args.turns)
            ]
            new_s, old_s = np.min([[[run.time_s for run in pair] for pair in t] for t in turns], axis=0).sum(
                0
            )
            above = np.concatenate([np.divide(new.values, old.values) - 1 for new, old in turns[0]])
            moves = np.mean([[np.mean(run.handovers) for run in pair] for pair in turns[0]], axis=0)
            row(
                name,
                f"{above.mean():+.3%}: {verdict(above.mean() <= limit)}",
                f"{above.max():+.2%}",
                f"{np.mean([new.bound / old.bound - 1 for new, old in turns[0]]):+.2%}",
                "{:.2f}, its {:.2f}".format(*moves) if moves.any() else "",
                f"{sum(new.steps for new, _ in turns[0]) / sum(old.steps for _, old in turns[0]):.2f}",
                f"{new_s / old_s:.2f}: {verdict(new_s <= SLOWER * old_s)}",
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", metavar="WORD")
    parser.add_argument("--turns", type=int, default=3, help="the quickest counts")
    instances.add_data_argument(parser)
    main(parser.parse_args())
