"""The messages and the time of `daa run`."""

import argparse
from itertools import product
from statistics import mean

import daa
from benchmarks.epochs.versions import Run, Versions
from benchmarks.instances import data_file
from benchmarks.tables import Aside, table, verdict
from daa.service.cast import TOPOLOGIES

_RELEASE = (Aside("Release"), Aside("Ratio"))
_COLUMNS = ("`daa run`", "Messages", *_RELEASE, "Time", *_RELEASE)


def _compare(pairs: list[tuple[Run, Run]]) -> list[str]:
    released, ours = zip(*pairs, strict=True)
    messages = [mean(run.result["messages"] for run in runs) for runs in (ours, released)]
    times_s = [mean(run.wall_s for run in runs) for runs in (ours, released)]
    shares = (messages[0] / messages[1], times_s[0] / times_s[1])
    cells = [*(f"{count:,.0f}" for count in messages), f"{shares[0]:.2f}"]
    return [*cells, *(f"{time_s:.1f} s" for time_s in times_s), f"{shares[1]:.2f}"]


def clean(versions: Versions, args: argparse.Namespace) -> None:
    cases = {f"5 × 100, {args.seeds} seeds": [versions.links(5, 100, s) for s in range(args.seeds)]}
    for name in () if args.no_surveys else ("HCXY", "SYL"):
        cases[name] = [data_file(args.data, f"surveys/Training_{name}_AP_Avg.csv")]
    with table("performance.md", "epoch", args.publish, *_COLUMNS, "Equals `solve`") as row:
        for name, paths in cases.items():
            pairs = [versions.both("run", path) for path in paths]
            same = all(
                run.result["association"] == versions.ours("solve", path).result["association"]
                for path, (_, run) in zip(paths, pairs, strict=True)
            )
            row(name, *_compare(pairs), "yes" if same else "**no**")


def faulty(versions: Versions, args: argparse.Namespace) -> None:
    cases = {
        "20% loss": ("--drop=0.2",),
        "20% loss, ring": ("--drop=0.2", "--topology=ring"),
        "An AP killed": ("--kill=ap2@10",),
        "The ring's leader killed": ("--kill=leader@10", "--topology=ring"),
        "20% loss, two APs killed": ("--drop=0.2", "--kill=ap2@5", "--kill=ap4@10"),
    }
    with table("performance.md", "epoch-faults", args.publish, *_COLUMNS) as row:
        for name, options in cases.items():
            row(name, *_compare([versions.both("run", versions.links(5, 100, 0), *options)]))


def heavy_loss(versions: Versions, args: argparse.Namespace) -> None:
    header = ("`daa simulate --drop 0.5`, 5 × 100", "Equal to `solve`", "Verified", Aside("Target"))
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
