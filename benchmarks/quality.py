"""How good and how fast `balanced` is, beside the release, HiGHS and CP-SAT in the same run.

python -m benchmarks.quality [SECTION ...]
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from itertools import chain

import numpy as np

import daa
from benchmarks import peers, scale
from benchmarks.instances import MAKESPAN_OPTIMA, SURVEYS, add_data_argument, campus, makespan, survey
from benchmarks.solving import both
from benchmarks.tables import is_full, table, verdict
from common.model.settings import Settings
from common.model.steps import Kind
from coordinator.search.driver import Search
from daa.solver import relaxation
from daa.solver.batch import Batch
from daa.solver.setup import starting_links

FIRST_SEED = 6000
"""No constant was chosen with these seeds."""
PEERS = ("Input", "`balanced`", "Release", "HiGHS", "CP-SAT", "Above the better peer", "Bound below LP")


def generated(args: argparse.Namespace, aps: int, clients: int, seeds: int) -> list[daa.Network]:
    return [daa.generate(aps, clients, args.first_seed + seed) for seed in range(args.seeds or seeds)]


def column(runs: list, name: str) -> np.ndarray:
    return np.array([getattr(run, name) for run in runs])


def excesses(inputs: list, optima: list[float], **options) -> list[np.ndarray]:
    """Ours and the release's."""
    return [np.maximum(column(runs, "value") / optima - 1, 0) for runs in both(inputs, **options)]


def small(args: argparse.Namespace) -> None:
    header = ("APs × clients", "Optimal", "Worst", "Release: optimal", "Release: worst", "99.5%, 1%")
    with table("quality.md", "small", args.publish, *header) as row:
        for aps, clients in ((3, 10), (4, 10), (4, 16), (6, 20)):
            networks = generated(args, aps, clients, 200)
            ours, theirs = excesses(networks, list(map(peers.proved_optimum, networks)))
            cells = [
                cell
                for excess in (ours, theirs)
                for cell in (f"{(excess < 1e-9).sum()} of {len(excess)}", f"{excess.max():.2%}")
            ]
            met = ((ours < 1e-9).mean() >= 0.995, ours.max() <= 0.01)
            row(f"{aps} × {clients}", *cells, ", ".join(map(verdict, met)))


def scenario(args: argparse.Namespace) -> None:
    header = ("APs × clients", "Measure", "`balanced`", "Release", "Target")
    with table("quality.md", "scenario", args.publish, *header) as row:
        for aps in (5, 10):
            networks = generated(args, aps, 100, 50)
            optima = np.array([peers.proved_optimum(network) for network in networks])
            relaxed = np.array([relaxation(network).value for network in networks])
            paper = [daa.solve(network, algorithm="paper").max_utilization for network in networks]
            runs = both(networks)
            above = [np.maximum(column(each, "value") / optima - 1, 0) for each in runs]
            below = [1 - column(each, "bound") / relaxed for each in runs]
            for name, measure, (ours, theirs), form, target in (
                (f"{aps} × 100", "mean above the optimum", map(np.mean, above), ".3%", 0.0005),
                ("", "worst", map(np.max, above), ".2%", 0.01),
                ("", "mean bound below LP", map(np.mean, below), ".2%", 0.005),
                ("", "most price rounds", (column(each, "rounds").max() for each in runs), "d", 100),
            ):
                row(
                    name,
                    measure,
                    f"{ours:{form}}",
                    f"{theirs:{form}}",
                    f"{target:{form}}: {verdict(ours <= target)}",
                )
            row("", f"`paper` is {np.mean(paper / optima - 1):.1%} above the optimum", "", "", "")


def killed(args: argparse.Namespace) -> None:
    header = (
        "5 × 100 without",
        "Mean above the optimum",
        "Worst",
        "Release: mean",
        "Release: worst",
        "1% each",
    )
    with table("quality.md", "killed", args.publish, *header) as row:
        for dead in (1, 2):
            traces, optima = [], []
            for number, network in enumerate(generated(args, 5, 100, 20)):
                left = network.without(aps=[network.aps[(number + k) % 5] for k in range(dead)])
                # A trace keeps its APs, so the dead ones stay as names without links.
                positions = np.array([network.ap_index[ap] for ap in left.aps])
                after = replace(left, aps=network.aps, link_ap=positions[left.link_ap])
                traces.append(daa.Trace((network, after)))
                optima.append(peers.proved_optimum(left))
            ours, theirs = excesses(traces, optima, tolerance=0)
            cells = [cell for each in (ours, theirs) for cell in (f"{each.mean():.3%}", f"{each.max():.2%}")]
            row(f"{dead} of its APs", *cells, verdict(ours.max() <= 0.01))


def speed(args: argparse.Namespace) -> None:
    header = ("APs × clients", "`balanced`", "Release", "HiGHS", "HiGHS, median", "Faster than HiGHS")
    sizes = ((3, 10), (4, 10), (4, 16), (6, 20), (10, 20), (3, 40), (5, 40), (10, 40))
    sizes += ((5, 100), (10, 100), (10, 300))
    with table("quality.md", "speed", args.publish, *header) as row:
        for aps, clients in sizes:
            networks = generated(args, aps, clients, 40 if clients < 100 else 10)
            peers.highs(daa.generate(3, 10))
            turns = [
                [*(column(runs, "time_s") for runs in both(networks)), [peers.highs(n)[1] for n in networks]]
                for _ in range(3 if clients < 100 else 1)
            ]
            ours, theirs, highs = np.median(turns, axis=0)
            ours, theirs = ours.mean(), theirs.mean()
            times = (
                f"{1000 * time_s:,.1f} ms" for time_s in (ours, theirs, np.mean(highs), np.median(highs))
            )
            row(
                f"{aps} × {clients}",
                *times,
                f"{np.mean(highs) / ours:.1f} times: {verdict(ours < np.mean(highs))}",
            )


def time_to_reach(network: daa.Network, value: float) -> float:
    """The seconds until the search of `daa.solve` has an association as good as this."""
    started = time.perf_counter()
    batch = Batch(network, starting_links(network))
    search = Search(Settings(), batch.census())
    while search.best > value * (1 + 1e-12):
        if search.step.kind is Kind.COMMIT:
            return np.inf
        search.advance(batch.carry_out(search.step))
    return time.perf_counter() - started


def against_peers(row: Callable[..., None], name: str, network: daa.Network) -> tuple[float, ...]:
    """Adds a row. Gives our time and load over the release's, and our time to the better peer's value."""
    # In turns, because a shared machine's speed drifts from one second to the next.
    turns = zip(*(both([network] * 3) for _ in range(3)), strict=True)
    ours, theirs = (sorted(chain(*runs), key=lambda run: run.time_s)[4] for runs in turns)
    rivals = [peers.apart(peer, network) for peer in (peers.highs, peers.cp_sat)]
    better = min(value for value, _ in rivals)
    runs = ((ours.value, ours.time_s), (theirs.value, theirs.time_s), *rivals)
    cells = (f"{f'{value:#.5g}' if value < np.inf else 'none'} in {time_s:.2f} s" for value, time_s in runs)
    shortfall = max(1 - ours.bound / relaxation(network).value, 0)
    above = f"{ours.value / better - 1:+.2%}" if better < np.inf else ""
    row(name, *cells, above, f"{shortfall:.2%}" + f": {verdict(False)}" * (shortfall > 0.02))
    reach_s = np.median([time_to_reach(network, better) for _ in range(3)])
    return ours.time_s / theirs.time_s, ours.value / theirs.value, reach_s


def surveys(args: argparse.Namespace) -> None:
    networks = {name: survey(args.data, name) for name in SURVEYS} | {"1,000 APs, generated": campus()}
    with table("quality.md", "surveys", args.publish, *PEERS) as row:
        figures = {name: against_peers(row, name, network) for name, network in networks.items()}
    header = (
        "Input",
        "Time, of the release's: 1/5",
        "Load, above its: 0.5%",
        "Reaches the better peer: 0.2 s",
    )
    with table("quality.md", "survey-targets", args.publish, *header) as row:
        for name, (time_share, load_share, reach_s) in figures.items():
            reached = f"{reach_s:.3f} s" if reach_s < np.inf else "never"
            row(
                name,
                f"1/{1 / time_share:.1f}: {verdict(time_share <= 1 / 5)}",
                f"{load_share - 1:+.2%}: {verdict(load_share <= 1.005)}",
                f"{reached}: {verdict(reach_s <= peers.LIMIT_S / 50)}",
            )


def others(args: argparse.Namespace) -> None:
    rng = np.random.default_rng(args.first_seed)
    machines = rng.integers(1, 101, (1, 15)) + rng.integers(1, 21, (300, 15))
    networks = {f"100 × 2,000, seed {seed}": daa.generate(100, 2000, seed) for seed in range(3)} | {
        "100 × 2,000 without fading": daa.generate(100, 2000, args.first_seed, fading=0),
        "40 × 600 in a line, exponent 3": daa.generate(
            40, 600, args.first_seed, aps_per_row=40, path_loss_exponent=3
        ),
        "HCXY with 802.11ad rates": survey(args.data, SURVEYS[0], radio="80211ad", demand_mbps=20),
        "300 jobs on 15 fast and slow machines": daa.Network.from_matrix(machines / 1000),
        "800 jobs on 40 machines, U(10, 100)": daa.Network.from_matrix(rng.uniform(0.01, 0.1, (800, 40))),
    }
    with table("quality.md", "others", args.publish, *PEERS) as row:
        for name, network in networks.items():
            against_peers(row, name, network)


def scheduling(args: argparse.Namespace) -> None:
    optima = np.array(list(MAKESPAN_OPTIMA.values()))
    networks = [makespan(args.data, name) for name in MAKESPAN_OPTIMA]
    found = [np.rint(100 * column(runs, "value")).astype(int) for runs in both(networks)]
    with table("quality.md", "makespan", args.publish, "Instance", "Optimum", "`balanced`", "Release") as row:
        for cells in zip(MAKESPAN_OPTIMA, optima, *found, strict=True):
            row(*cells)
        ours, theirs = (np.mean(values / optima - 1) for values in found)
        row("Mean above it", "target 0.2%", f"{ours:.2%}: {verdict(ours <= 0.002)}", f"{theirs:.2%}")


SECTIONS = {
    "small": small,
    "scenario": scenario,
    "killed": killed,
    "speed": speed,
    "surveys": surveys,
    "others": others,
    "makespan": scheduling,
    "scale": lambda args: scale.main(args.publish),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)}; by default all"
    )
    parser.add_argument("--seeds", type=int, help="how many of each generated size, for a trial")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    add_data_argument(parser)
    args = parser.parse_args()
    if unknown := set(args.sections) - set(SECTIONS):
        parser.error(f"no section {min(unknown)!r}; choose from {', '.join(SECTIONS)}")
    args.publish = is_full(parser, args, "sections", "data")
    for name in args.sections or SECTIONS:
        SECTIONS[name](args)


if __name__ == "__main__":
    main()
