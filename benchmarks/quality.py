"""How good and how fast `balanced` is, beside proved optima, HiGHS and CP-SAT.

python -m benchmarks.quality [SECTION ...]
"""

import argparse
import time
from collections.abc import Callable

import numpy as np

import daa
from benchmarks import instances, peers
from benchmarks.tables import Aside, is_full, table, verdict
from common.model.settings import Settings
from common.model.steps import Kind
from coordinator.search.driver import Search
from daa.solver import relaxation
from daa.solver.batch import Batch
from daa.solver.setup import starting_links

PEERS = ("`balanced`", "HiGHS", "CP-SAT", "Above the better peer", "Reaches it after", "Bound below LP")


def generated(args: argparse.Namespace, aps: int, clients: int, seeds: int) -> list[daa.Network]:
    return instances.generated(aps, clients, args.seeds or seeds, args.first_seed)


def excesses(networks: list[daa.Network], results: list[daa.Result]) -> np.ndarray:
    optima = [peers.proved_optimum(network) for network in networks]
    return np.maximum(np.divide([result.max_utilization for result in results], optima) - 1, 0)


def timed(network: daa.Network, turns: int) -> tuple[daa.Result, float]:
    """Also gives the median processor time."""
    times = []
    for _ in range(turns):
        started = time.thread_time()
        result = daa.solve(network)
        times.append(time.thread_time() - started)
    return result, np.median(times)


def small(args: argparse.Namespace) -> None:
    with table("quality.md", "small", args.publish, "APs × clients", "Optimal", "Worst") as row:
        for aps, clients in instances.SMALL:
            networks = generated(args, aps, clients, 200)
            above = excesses(networks, list(map(daa.solve, networks)))
            row(f"{aps} × {clients}", f"{(above < 1e-9).sum()} of {len(above)}", f"{above.max():.2%}")


def scenario(args: argparse.Namespace) -> None:
    header = (
        "APs × clients",
        "Algorithm",
        "Mean above the optimum",
        "Worst",
        "Bound below LP",
        "Price rounds",
    )
    with table("quality.md", "scenario", args.publish, *header) as row:
        for aps, clients in instances.SCENARIO:
            networks = generated(args, aps, clients, 50)
            relaxed = [relaxation(network).value for network in networks]
            for name, algorithm in ((f"{aps} × {clients}", "balanced"), ("", "paper")):
                results = [daa.solve(network, algorithm=algorithm) for network in networks]
                above = excesses(networks, results)
                below = 1 - np.divide([result.lower_bound for result in results], relaxed).mean()
                rounds = max(result.rounds for result in results)
                row(
                    name,
                    f"`{algorithm}`",
                    f"{above.mean():.3%}",
                    f"{above.max():.2%}",
                    f"{below:.2%}",
                    rounds,
                )


def killed(args: argparse.Namespace) -> None:
    with table(
        "quality.md", "killed", args.publish, "5 × 100 without", "Mean above the optimum", "Worst"
    ) as row:
        for dead in (1, 2):
            traces = instances.bereaved(generated(args, 5, 100, 20), dead)
            results = [daa.solve(trace, tolerance=0) for trace in traces]
            above = excesses([trace.slots[1] for trace in traces], results)
            row(f"{dead} of its APs", f"{above.mean():.3%}", f"{above.max():.2%}")


def speed(args: argparse.Namespace) -> None:
    header = ("APs × clients", "`balanced`", "HiGHS", "HiGHS, median", "HiGHS over `balanced`")
    sizes = sorted(
        (*instances.SMALL, *instances.SCENARIO, *instances.OTHER_SIZES), key=lambda size: size[::-1]
    )
    peers.highs(daa.generate(3, 10))
    with table("quality.md", "speed", args.publish, *header) as row:
        for aps, clients in sizes:
            networks = generated(args, aps, clients, 40 if clients < 100 else 10)
            ours, highs = np.array([(timed(each, 3)[1], peers.highs(each)[1]) for each in networks]).T
            times = (f"{1000 * time_s:,.1f} ms" for time_s in (ours.mean(), highs.mean(), np.median(highs)))
            row(f"{aps} × {clients}", *times, f"{highs.mean() / ours.mean():.1f}")


def time_to_reach(network: daa.Network, value: float) -> float:
    """The seconds until the search of `daa.solve` has an association as good as this."""
    started = time.thread_time()
    batch = Batch(network, starting_links(network))
    search = Search(Settings(), batch.census())
    while search.best > value * (1 + 1e-12):
        if search.step.kind is Kind.COMMIT:
            return np.inf
        search.advance(batch.carry_out(search.step))
    return time.thread_time() - started


def against_peers(row: Callable[..., None], name: str, network: daa.Network) -> None:
    ours, time_s = timed(network, 9)
    rivals = [peers.apart(peer, network) for peer in (peers.highs, peers.cp_sat)]
    better = min(value for value, _ in rivals)
    runs = ((ours.max_utilization, time_s), *rivals)
    cells = (f"{f'{value:#.5g}' if value < np.inf else 'none'} in {took_s:.2f} s" for value, took_s in runs)
    reach_s = np.median([time_to_reach(network, better) for _ in range(3)])
    row(
        name,
        *cells,
        f"{ours.max_utilization / better - 1:+.2%}" if better < np.inf else "",
        f"{reach_s:.3f} s" if reach_s < np.inf else "never",
        f"{max(1 - ours.lower_bound / relaxation(network).value, 0):.2%}",
        verdict(ours.max_utilization <= 1.005 * better and time_s <= peers.LIMIT_S / 20),
    )


TARGET = Aside("Within 0.5%, in a twentieth of their limit")


def surveys(args: argparse.Namespace) -> None:
    with table("quality.md", "surveys", args.publish, "Input", *PEERS, TARGET) as row:
        for name, network in instances.surveys(args.data).items():
            against_peers(row, name, network)


def others(args: argparse.Namespace) -> None:
    with table("quality.md", "others", args.publish, "Input", *PEERS, TARGET) as row:
        for name, network in instances.others(args.data, args.first_seed).items():
            against_peers(row, name, network)


def channels(args: argparse.Namespace) -> None:
    with table("quality.md", "channels", args.publish, "Input", *PEERS, TARGET) as row:
        for name, network in instances.surveys_with_channels(args.data).items():
            against_peers(row, name, network)


def scheduling(args: argparse.Namespace) -> None:
    with table("quality.md", "makespan", args.publish, "Instance", "Optimum", "`balanced`") as row:
        for name, optimum in instances.MAKESPAN_OPTIMA.items():
            row(name, optimum, round(100 * daa.solve(instances.makespan(args.data, name)).max_utilization))


SECTIONS = {
    "small": small,
    "scenario": scenario,
    "killed": killed,
    "speed": speed,
    "surveys": surveys,
    "others": others,
    "channels": channels,
    "makespan": scheduling,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)}; by default all"
    )
    parser.add_argument("--seeds", type=int, help="how many of each generated size, for a trial")
    parser.add_argument("--first-seed", type=int, default=instances.FIRST_SEED)
    instances.add_data_argument(parser)
    args = parser.parse_args()
    if unknown := set(args.sections) - set(SECTIONS):
        parser.error(f"no section {min(unknown)!r}; choose from {', '.join(SECTIONS)}")
    args.publish = is_full(parser, args, "sections", "data")
    for name in args.sections or SECTIONS:
        SECTIONS[name](args)


if __name__ == "__main__":
    main()
