"""What each tuned constant of the search earns: its rule is switched off, and all else stays.

python -m benchmarks.ablation [CONSTANT ...]
"""

import argparse
import time
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

import daa
from benchmarks import instances
from benchmarks.solving import counted_steps
from benchmarks.tables import is_full, table
from coordinator.search import tuning

ENDLESS = 10**9
COLD = {
    "WIDEST_SPAN": (ENDLESS, "no limit"),
    "LEAST_PRICE": (1e-100, "no limit"),
    "HASTE": (1, "no haste"),
    "ROUNDS": (1e-9, "one round"),
    "FIRST_STEP": (tuning.LAST_STEP, "all steps small"),
    "LAST_STEP": (tuning.FIRST_STEP, "all steps large"),
    "BRAKE": (1, "no brake"),
    "TOP_SPEED": (ENDLESS, "no limit"),
    "BIAS": (1e-100, "no bias"),
    "BIAS_POWER": (1, "in step with the step"),
    "PLAIN_EVERY": (ENDLESS, "only the first and last"),
    "PATIENCE": (0, "no lowering"),
    "MOST_PATIENCE": (ENDLESS, "no limit"),
    "MOST_STEPS": (ENDLESS, "no limit"),
    "AIM": (1e-8, "just below the peak"),
    "GROWTH": (0, "fixed weights"),
    "WIDTH": (32, "the protocol's limit"),
    "NEAR_TIE": (0, "only exact ties"),
    "TRIALS": (tuning.QUICK_TRIALS, "as few as the other goals"),
    "QUICK_TRIALS": (tuning.TRIALS, "as many as lowering"),
    "SETTLING_STEPS": (0, "no evening"),
    "EVENING_TURNS": (ENDLESS, "no limit"),
}
"""For each constant, the value that switches its rule off, and what that means."""
WARM = {
    "LARGE_CHANGE": (1, "always full effort"),
    "LOWERING_SHARE": (1, "all steps for lowering"),
    "HEADROOM": (0, "none"),
    "SETTLING_STEPS": (0, "no repair"),
}


def shuffled(network: daa.Network, seed: int) -> daa.Network:
    """The order of the clients seeds their bias, so each order is another try at the same problem."""
    rows = np.random.default_rng(seed).permutation(len(network.clients))[network.link_client]
    links = (rows, network.link_ap, network.link_utilization, network.link_signal)
    return daa.Network.from_links(network.aps, network.clients, *links, contention=network.contention)


class Measures(NamedTuple):
    figures: np.ndarray
    """Rows of load, bound, Jain's index and handovers, for each network or each slot after the first."""
    time_s: float
    steps: int


def measure(inputs: list[tuple[daa.Network | daa.Trace, dict]]) -> Measures:
    with counted_steps() as steps:
        started = time.thread_time()
        results = [daa.solve(given, **options) for given, options in inputs]
        time_s = time.thread_time() - started
    slots = [slot for result in results for slot in (result.slots[1:] if result.slots else [result])]
    figures = [
        (each.max_utilization, each.lower_bound, each.jain_index, each.handovers or 0) for each in slots
    ]
    return Measures(np.array(figures).T, time_s, sum(steps))


def switched_off(rules: dict, names: list[str], groups: list[list]):
    """For each rule: its label, and for each group of inputs the measures without it and with it."""
    usual = [min((measure(group) for _ in range(2)), key=lambda run: run.time_s) for group in groups]
    for name, (value, meaning) in rules.items():
        if not names or name in names:
            with patch.object(tuning, name, value):
                yield (f"`{name}`", meaning), list(zip(map(measure, groups), usual, strict=True))


def change(pair: tuple[Measures, Measures], figure: int) -> str:
    without, usual = pair
    return f"{np.mean(without.figures[figure] / usual.figures[figure] - 1):+.2%}"


def multiple(pairs: list[tuple[Measures, Measures]], cost: str) -> str:
    without, usual = np.sum([[getattr(each, cost) for each in pair] for pair in pairs], axis=0)
    return f"{without / usual:.2f}" if cost == "steps" else f"{without / usual:.1f}"


def cold(args: argparse.Namespace, publish: bool) -> None:
    sizes = (*instances.SCENARIO, instances.SMALL[-1], (36, 400))
    surveys = [instances.survey(args.data, name) for name in instances.SURVEYS]
    groups = [
        [network for size in sizes for network in instances.generated(*size, 25)],
        [shuffled(network, seed) for network in surveys for seed in range(3)],
        [
            shuffled(each, seed)
            for each in instances.surveys_with_channels(args.data).values()
            for seed in range(2)
        ],
        [daa.generate(8000, 160_000, instances.FIRST_SEED, fading=0)],
    ]
    loads = ("Load: scenario", "surveys", "with channels", "large")
    header = (
        "Constant",
        "Switched off",
        *loads,
        "Bound: surveys",
        "Jain: surveys",
        "Steps: scenario",
        "Time: surveys",
        "large",
    )
    with table("quality.md", "ablation", publish, *header) as row:
        for label, pairs in switched_off(
            COLD, args.names, [[(each, {}) for each in group] for group in groups]
        ):
            costs = (
                multiple(pairs[:1], "steps"),
                multiple(pairs[1:3], "time_s"),
                multiple(pairs[3:], "time_s"),
            )
            row(
                *label, *(change(pair, 0) for pair in pairs), change(pairs[1], 1), change(pairs[1], 2), *costs
            )


def warm(args: argparse.Namespace, publish: bool) -> None:
    drift = instances.drifting(10)
    departures = [
        daa.Trace(tuple(network.without(clients=network.clients[:gone]) for gone in range(15)))
        for network in instances.generated(8, 160, 10)
    ]
    groups = [[(each, {}) for each in drift], [(each, {}) for each in departures]]
    groups.append([(each, {"exchanges": 30}) for each in drift])
    header = ("Constant", "Switched off", "Drift", "One departure a slot", "Drift, `--exchanges 30`")
    with table("quality.md", "ablation-traces", publish, *header) as row:
        for label, pairs in switched_off(WARM, args.names, groups):
            moves = (without.figures[3].mean() - usual.figures[3].mean() for without, usual in pairs)
            cells = zip(pairs, moves, strict=True)
            row(
                *label,
                *(f"{change(pair, 0)}, {more:+.2f}, {multiple([pair], 'steps')}" for pair, more in cells),
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="CONSTANT", help="by default all")
    instances.add_data_argument(parser)
    args = parser.parse_args()
    if unknown := set(args.names) - {*COLD, *WARM}:
        parser.error(f"coordinator/search/tuning.py has no {min(unknown)!r}")
    for section in (cold, warm):
        section(args, is_full(parser, args, "data"))
