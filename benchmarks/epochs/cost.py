"""The messages and the time of `daa run`."""

import argparse
from statistics import mean

from benchmarks.epochs.versions import Run, Versions
from benchmarks.instances import data_file
from benchmarks.tables import table, verdict

_COLUMNS = ("`daa run`", "Messages", "Release", "Ratio", "Time", "Release", "Ratio", "Target")


def _compare(pairs: list[tuple[Run, Run]]) -> tuple[list[str], float, float]:
    """The cells, and our share of the release's messages and of its time."""
    released, ours = zip(*pairs, strict=True)
    messages = [mean(run.result["messages"] for run in runs) for runs in (ours, released)]
    times_s = [mean(run.wall_s for run in runs) for runs in (ours, released)]
    shares = (messages[0] / messages[1], times_s[0] / times_s[1])
    cells = [*(f"{count:,.0f}" for count in messages), f"{shares[0]:.2f}"]
    return [*cells, *(f"{time_s:.1f} s" for time_s in times_s), f"{shares[1]:.2f}"], *shares


def clean(versions: Versions, args: argparse.Namespace) -> None:
    cases = {f"5 × 100, {args.seeds} seeds": ([versions.links(5, 100, s) for s in range(args.seeds)], 4, 3)}
    for name in () if args.no_surveys else ("HCXY", "SYL"):
        cases[name] = ([data_file(args.data, f"surveys/Training_{name}_AP_Avg.csv")], 5, 5)
    with table("performance.md", "epoch", args.publish, *_COLUMNS, "Equals `solve`") as row:
        for name, (paths, fewer, faster) in cases.items():
            pairs = [versions.both("run", path) for path in paths]
            cells, messages, time = _compare(pairs)
            targets = (
                f"1/{fewer}: {verdict(messages <= 1 / fewer)}; 1/{faster}: {verdict(time <= 1 / faster)}"
            )
            same = all(
                run.result["association"] == versions.ours("solve", path).result["association"]
                for path, (_, run) in zip(paths, pairs, strict=True)
            )
            row(name, *cells, targets, "yes" if same else "**no**")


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
            cells, _, time = _compare([versions.both("run", versions.links(5, 100, 0), *options)])
            row(name, *cells, f"no slower: {verdict(time <= 1)}")
