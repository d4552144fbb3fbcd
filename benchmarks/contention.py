"""Where APs share channels: `balanced` beside simple policies, all judged by the same model.

python -m benchmarks.contention
"""

import argparse
from collections.abc import Callable
from dataclasses import replace

import numpy as np

import daa
from benchmarks import instances, peers
from benchmarks.solving import solver
from benchmarks.tables import Aside, is_full, table

POLICIES = (
    "Strongest signal",
    "Fewest stations",
    "`balanced`, blind to channels",
    Aside("The release"),
    "`paper`",
    "`balanced`",
)


def maxima(network: daa.Network, released: Callable) -> list[float]:
    """Under each of the policies."""
    results = (
        daa.solve(network, algorithm="rssi"),
        daa.solve(network, algorithm="benchmarks.peers:FewestStations"),
        daa.solve(replace(network, contention={})),
        released(network),
        daa.solve(network, algorithm="paper"),
        daa.solve(network),
    )
    return [network.loads(network.links_for(result.association)).max() for result in results]


def main(args: argparse.Namespace, publish: bool) -> None:
    with solver(released=True) as released:
        with table("quality.md", "channel-policies", publish, "Input", *POLICIES) as row:
            for name, network in instances.surveys_with_channels(args.data).items():
                row(name, *(f"{value:.3f}" for value in maxima(network, released)))
        offices = [instances.office(args.first_seed + seed) for seed in range(args.offices)]
        found = np.array([maxima(office, released) for office in offices])
    exact, bounds = np.array([peers.best_of_highs(office, peers.LIMIT_S) for office in offices]).T
    with table("quality.md", "offices", publish, "Above `exact`", *POLICIES) as row:
        above = found / exact[:, None] - 1
        row("Mean", *(f"{value:.2%}" for value in above.mean(axis=0)))
        row("Worst", *(f"{value:.2%}" for value in above.max(axis=0)))
        row("Offices where it is as good", *(above < 1e-9).sum(axis=0))
        row("Offices where it is proved optimal", *(found <= bounds[:, None] * (1 + 1e-9)).sum(axis=0))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--offices", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=instances.FIRST_SEED)
    instances.add_data_argument(parser)
    args = parser.parse_args()
    main(args, is_full(parser, args, "data"))
