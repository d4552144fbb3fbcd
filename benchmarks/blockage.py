"""Four policies at 5 APs and 100 clients, with measured blockage laid over every link.

python -m benchmarks.blockage
"""

import argparse

import numpy as np

import daa
from benchmarks.instances import add_data_argument, blocked
from benchmarks.tables import is_full, table
from daa.scenario import Scenario

HYSTERESIS_DB = 5.0
POLICIES = {
    "Strongest signal": "rssi",
    f"Strongest signal, {HYSTERESIS_DB:g} dB of hysteresis": "benchmarks.blockage:Hysteresis",
    "`paper`": "paper",
    "`balanced`": "balanced",
}


class Hysteresis:
    """A client stays until another AP is stronger by a margin."""

    def associate(self, network: daa.Network, rng: np.random.Generator) -> dict[str, str]:
        held, strongest = network.links_for(network.current), network.strongest()
        # A generated link's signal is its Shannon rate, from which the SNR follows.
        snr_db = 10 * np.log10(np.exp2(network.link_signal / Scenario().bandwidth_mhz) - 1)
        links = np.where((held >= 0) & (snr_db[strongest] - snr_db[held] < HYSTERESIS_DB), held, strongest)
        return {
            client: network.aps[network.link_ap[link]]
            for client, link in zip(network.clients, links, strict=True)
            if link >= 0
        }


def cells(loads: list[list[float]], handovers: list[int]) -> tuple[str, ...]:
    highest = np.max(loads, axis=1)
    overloaded = (f"{np.mean(np.array(each) > 1):.0%}" for each in (highest, loads))
    return *overloaded, f"{highest.mean():.4f}", f"{np.mean(handovers):.1f}"


def main(args: argparse.Namespace, publish: bool) -> None:
    traces = blocked(args.data, args.seeds, args.slots)
    header = ("Slots with an AP overloaded", "AP-slots overloaded", "Mean maximum load", "Handovers a slot")
    with table("quality.md", "blockage", publish, "Policy", *header) as row:
        for name, algorithm in POLICIES.items():
            slots = [slot for trace in traces for slot in daa.solve(trace, algorithm=algorithm).slots[1:]]
            loads = [list(slot.utilization.values()) for slot in slots]
            row(name, *cells(loads, [slot.handovers for slot in slots]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--slots", type=int, default=25)
    add_data_argument(parser)
    args = parser.parse_args()
    main(args, is_full(parser, args, "data"))
