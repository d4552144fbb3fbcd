"""How close `balanced` comes to the optimum, beside HiGHS and CP-SAT in the same run.

python -m benchmarks.quality [SECTION ...]
"""

import argparse
from dataclasses import replace

import numpy as np

import daa
from benchmarks import peers, scale
from benchmarks.instances import (
    MAKESPAN_OPTIMA,
    SURVEYS,
    add_data_argument,
    header,
    makespan,
    row,
    survey,
    verdict,
)
from daa.solver import relaxation


def proved_optimum(network: daa.Network) -> float:
    result = daa.solve(network, algorithm="exact", time_limit_s=600)
    if result.status != "optimal":
        raise SystemExit(f"HiGHS proved no optimum for {network}")
    return result.max_utilization


def scenario(args: argparse.Namespace) -> None:
    header("Paper's scenario", "Measure", "Measured", "Target", "Verdict")
    for aps in (5, 10):
        runs = []
        for seed in range(args.seeds):
            network = daa.generate(aps, 100, seed)
            result, optimum = daa.solve(network), proved_optimum(network)
            paper = daa.solve(network, algorithm="paper").max_utilization
            shortfall = 1 - result.lower_bound / relaxation(network).value
            runs.append((result.max_utilization / optimum - 1, paper / optimum - 1, shortfall, result.rounds))
        excess, paper, shortfall, rounds = np.array(runs).T
        name = f"{aps} × 100, {args.seeds} seeds"
        measured = f"{excess.mean():.3%} (worst {excess.max():.2%}; `paper` {paper.mean():.1%})"
        row(name, "mean above the optimum", measured, "0.2%", verdict(excess.mean() <= 0.002))
        row("", "most price rounds", f"{rounds.max():.0f}", 100, verdict(rounds.max() <= 100))
        row("", "mean bound below LP", f"{shortfall.mean():.3%}", "0.5%", verdict(shortfall.mean() <= 0.005))


def against_peers(networks: dict[str, daa.Network]) -> None:
    header("Input", "`balanced`", "HiGHS", "CP-SAT", "Above the better", "Bound below LP", "1%, 2 s, 2%")
    excesses = []
    for name, network in networks.items():
        result = daa.solve(network)
        runs = [(result.max_utilization, result.elapsed_s)]
        runs += [peers.apart(peer, network) for peer in (peers.highs, peers.cp_sat)]
        excess = result.max_utilization / min(value for value, _ in runs[1:]) - 1
        shortfall = max(1 - result.lower_bound / relaxation(network).value, 0)
        met = (excess <= 0.01, result.elapsed_s <= peers.LIMIT_S / 5, shortfall <= 0.02)
        cells = (
            f"{f'{value:.4f}' if value < np.inf else 'none'} in {time_s:.1f} s" for value, time_s in runs
        )
        row(name, *cells, f"{excess:+.2%}", f"{shortfall:.2%}", ", ".join(map(verdict, met)))
        excesses.append(excess)
    row("Mean", "", "", "", f"{np.mean(excesses):+.2%}", "", f"0%: {verdict(np.mean(excesses) <= 0)}")


def surveys(args: argparse.Namespace) -> None:
    networks = {name: survey(args.data, name) for name in SURVEYS}
    against_peers(
        networks | {f"100 × 2,000, seed {seed}": daa.generate(100, 2000, seed) for seed in range(3)}
    )


def unseen(args: argparse.Namespace) -> None:
    """Kinds of input that played no part in choosing the algorithm's constants."""
    rng = np.random.default_rng(77)
    machines = rng.integers(1, 101, (1, 15)) + rng.integers(1, 21, (300, 15))
    against_peers(
        {
            "HCXY with 802.11ad rates": survey(args.data, SURVEYS[0], radio="80211ad", demand_mbps=20),
            "100 × 2,000 without fading": daa.generate(100, 2000, 77, fading=0),
            "40 × 600 in a line, exponent 3": daa.generate(40, 600, 77, aps_per_row=40, path_loss_exponent=3),
            "300 jobs on 15 fast and slow machines": daa.Network.from_matrix(machines / 1000),
            "800 jobs on 40 machines, U(10, 100)": daa.Network.from_matrix(rng.uniform(0.01, 0.1, (800, 40))),
        }
    )


def scheduling(args: argparse.Namespace) -> None:
    header("Makespan instance", "`balanced`", "Optimum", "Above it", "Time")
    excesses = []
    for name, optimum in MAKESPAN_OPTIMA.items():
        result = daa.solve(makespan(args.data, name))
        found = round(100 * result.max_utilization)
        excesses.append(found / optimum - 1)
        row(name, found, optimum, f"{excesses[-1]:.2%}", f"{result.elapsed_s:.1f} s")
    row("Mean", "", "", f"{np.mean(excesses):.2%}", f"0.7%: {verdict(np.mean(excesses) <= 0.007)}")


def killed(args: argparse.Namespace) -> None:
    header("5 × 100, next slot without", "Mean above the optimum", "Worst", "Target", "Verdict")
    for dead in (1, 2):
        excesses = []
        for seed in range(args.seeds // 2):
            network = daa.generate(5, 100, seed)
            left = network.without(aps=[network.aps[(seed + k) % 5] for k in range(dead)])
            # A trace keeps its APs, so the dead ones stay as names without links.
            positions = np.array([network.ap_index[ap] for ap in left.aps])
            after = replace(left, aps=network.aps, link_ap=positions[left.link_ap])
            result = daa.solve(daa.Trace((network, after)), tolerance=0)
            excesses.append(result.max_utilization / proved_optimum(left) - 1)
        name = f"{dead} of its APs, {len(excesses)} seeds"
        row(
            name,
            f"{np.mean(excesses):.3%}",
            f"{max(excesses):.2%}",
            "1% each",
            verdict(max(excesses) <= 0.01),
        )


def distributed(args: argparse.Namespace) -> None:
    header("`daa run`", "Measure", "Measured", "Target", "Verdict")
    small = daa.generate(5, 100)
    for name, network in (("HCXY", survey(args.data, SURVEYS[0])), ("5 × 100", small)):
        ran, solved = daa.run(network), daa.solve(network)
        values = f"{ran.max_utilization:.6f}", f"`daa solve`'s {solved.max_utilization:.6f}"
        row(name, "maximum load", *values, verdict(ran.max_utilization <= solved.max_utilization))
    paper = daa.run(small, algorithm="paper", rounds=1000).messages
    measured = f"{ran.messages:,} of {paper:,}: {ran.messages / paper:.1%}"
    row("", "messages, against 1,000 `paper` rounds", measured, "20%", verdict(ran.messages <= paper / 5))


SECTIONS = {
    "scenario": scenario,
    "surveys": surveys,
    "makespan": scheduling,
    "run": distributed,
    "scale": lambda args: scale.main(),
}
ON_REQUEST = {"killed": killed, "unseen": unseen}


def main() -> None:
    every = SECTIONS | ON_REQUEST
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "sections",
        nargs="*",
        metavar="SECTION",
        help=f"{', '.join(SECTIONS)} (the default); {', '.join(ON_REQUEST)}",
    )
    parser.add_argument("--seeds", type=int, default=50, help="of the paper's scenario")
    add_data_argument(parser)
    args = parser.parse_args()
    if unknown := set(args.sections) - set(every):
        parser.error(f"no section {min(unknown)!r}; choose from {', '.join(every)}")
    for name in args.sections or SECTIONS:
        every[name](args)


if __name__ == "__main__":
    main()
