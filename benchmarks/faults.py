"""What lost messages and a dead AP cost on real processes, at 5 APs and 100 clients.

python -m benchmarks.faults
"""

import argparse
from itertools import product
from statistics import median

import daa
from benchmarks.tables import Aside, is_full, table, verdict
from common.model.config import DEFAULT_TIMEOUT_S
from common.wire.events import Done, Progress
from daa.service.cast import TOPOLOGIES
from daa.testbed.experiment import prepare
from daa.testbed.processes.launcher import Launcher

ALGORITHMS = ({"algorithm": "balanced"}, {"algorithm": "paper", "rounds": 100})


def optimizing_s(network: daa.Network, **options) -> float:
    """From the first census to the last commit. Starting the processes is left out."""
    started, finished = [], {}

    def on_event(now, sender, event):
        if type(event) is Progress:
            started.append(now)
        elif type(event) is Done:
            finished.setdefault(event.epoch, now)

    Launcher(prepare(network, **options), on_event=on_event).launch()
    return max(finished.values()) - started[0]


def reattached_s(network: daa.Network, topology: str, ap: str) -> float:
    result = daa.run(network, topology=topology, kill=[f"{ap}@10"], rounds=20, exchanges=10)
    return next(event.recovery_s for event in result.events if event.text.endswith("failed over"))


def loss(repeats: int, publish: bool) -> None:
    header = ("Topology", "Algorithm", "Clean", "20% loss", "Ratio", Aside("Target"))
    with table("performance.md", "loss", publish, *header) as row:
        for topology, options in product(TOPOLOGIES, ALGORITHMS):
            runs = [
                [
                    optimizing_s(
                        daa.generate(5, 100, seed), topology=topology, drop=drop, seed=seed, **options
                    )
                    for drop in (0.0, 0.2)
                ]
                for seed in range(repeats)
            ]
            times = (f"{median(times):.1f} s" for times in zip(*runs, strict=True))
            ratio = median(lossy / clean for clean, lossy in runs)
            row(topology, f"`{options['algorithm']}`", *times, f"{ratio:.1f}", f"10: {verdict(ratio <= 10)}")


def failover(repeats: int, publish: bool) -> None:
    network = daa.generate(5, 100)
    header = ("Topology", "Time", "Failure timeouts", Aside("Target"))
    with table("performance.md", "failover", publish, *header) as row:
        for topology in TOPOLOGIES:
            worst_s = max(reattached_s(network, topology, ap) for ap in network.aps[:repeats])
            ratio = worst_s / DEFAULT_TIMEOUT_S
            row(topology, f"{worst_s:.2f} s", f"{ratio:.2f}", f"1.5: {verdict(ratio <= 1.5)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=1, help="seeds for loss, and APs to kill")
    args = parser.parse_args()
    loss(args.repeats, is_full(parser, args))
    failover(args.repeats, is_full(parser, args))
