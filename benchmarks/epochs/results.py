"""Whether cheaper epochs still give results as good."""

import argparse
import json
from itertools import product
from statistics import mean

import daa
from benchmarks.epochs.versions import Versions
from benchmarks.instances import SURVEYS, data_file
from benchmarks.tables import table, verdict
from daa.service.cast import TOPOLOGIES
from daa.solver import relaxation

_LOADS = "import daa; print([daa.solve(network).max_utilization for network in {}])"


def quality(versions: Versions, args: argparse.Namespace) -> None:
    seeds = 10 * args.seeds
    # Each is source text, so that both versions make the same networks.
    cases = {
        f"{aps} × 100, {seeds} seeds": (
            f"[daa.generate({aps}, 100, s) for s in range({seeds})]",
            0.0005,
            0.005,
        )
        for aps in (5, 10)
    }
    for name in () if args.no_surveys else SURVEYS:
        cases[name] = (f"[daa.load({str(data_file(args.data, f'surveys/{name}'))!r})]", 0.005, 0.02)
    header = ("Input", "Load against the release's", "Target", "Bound below LP", "Target")
    with table("performance.md", "epoch-quality", args.publish, *header) as row:
        for name, (source, worst, loosest) in cases.items():
            released = json.loads(versions.release.run("-c", _LOADS.format(source)))
            networks = eval(source)
            ours = [daa.solve(network) for network in networks]
            excess = mean(r.max_utilization / load - 1 for r, load in zip(ours, released, strict=True))
            shortfall = mean(
                max(1 - r.lower_bound / relaxation(network).value, 0)
                for r, network in zip(ours, networks, strict=True)
            )
            row(
                name,
                f"{excess:+.3%}",
                f"{worst:.2%}: {verdict(excess <= worst)}",
                f"{shortfall:.2%}",
                f"{loosest:.1%}: {verdict(shortfall <= loosest)}",
            )


def heavy_loss(versions: Versions, args: argparse.Namespace) -> None:
    header = ("`daa simulate --drop 0.5`, 5 × 100", "Equal to `solve`", "Verified", "Target")
    with table("performance.md", "epoch-loss", args.publish, *header) as row:
        equal = verified = 0
        cases = list(product(TOPOLOGIES, range(args.seeds)))
        for topology, seed in cases:
            network = daa.generate(5, 100, seed)
            result = daa.simulate(network, topology=topology, drop=0.5, seed=seed)
            equal += result.association == daa.solve(network).association
            verified += not daa.verify(network, result)
        counts = (f"{count} of {len(cases)}" for count in (equal, verified))
        row(
            f"{args.seeds} seeds, both topologies",
            *counts,
            f"all: {verdict(equal == verified == len(cases))}",
        )
