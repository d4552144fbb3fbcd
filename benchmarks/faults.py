"""What lost messages and a dead AP cost on real processes, at 5 APs and 100 clients.

python -m benchmarks.faults
"""

import argparse
from statistics import median

import daa
from common.model.config import DEFAULT_TIMEOUT_S
from common.wire.events import Done, Progress
from daa.service.cast import TOPOLOGIES
from daa.testbed.experiment import prepare
from daa.testbed.processes.launcher import Launcher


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


def main(repeats: int) -> None:
    print("| Topology | Algorithm | Clean | 20% loss | Ratio | Target |\n|---|---|---|---|---|---|")
    for topology in TOPOLOGIES:
        for options in ({"algorithm": "balanced"}, {"algorithm": "paper", "rounds": 100}):
            runs = [
                [
                    optimizing_s(
                        daa.generate(5, 100, seed), topology=topology, drop=drop, seed=seed, **options
                    )
                    for drop in (0.0, 0.2)
                ]
                for seed in range(repeats)
            ]
            clean_s, lossy_s = map(median, zip(*runs, strict=True))
            ratio = median(lossy / clean for clean, lossy in runs)
            print(
                f"| {topology} | {options['algorithm']} | {clean_s:.1f} s | {lossy_s:.1f} s | {ratio:.1f} "
                f"| 10: {'met' if ratio <= 10 else 'MISSED'} |"
            )
    print("\n| Topology | Last client attached again | Failure timeouts | Target |\n|---|---|---|---|")
    network = daa.generate(5, 100)
    for topology in TOPOLOGIES:
        worst_s = max(reattached_s(network, topology, ap) for ap in network.aps[:repeats])
        ratio = worst_s / DEFAULT_TIMEOUT_S
        print(f"| {topology} | {worst_s:.2f} s | {ratio:.2f} | 1.5: {'met' if ratio <= 1.5 else 'MISSED'} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="seeds for loss, and APs to kill")
    main(parser.parse_args().repeats)
