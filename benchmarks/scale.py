"""The time and memory of `daa solve` at 100,000 clients and at a million, beside the release.

python -m benchmarks.scale
"""

import argparse

from benchmarks.solving import both
from benchmarks.tables import is_full, table, verdict


def main(publish: bool, aps: int = 5000, seed: int = 0) -> None:
    runs = []
    header = ("APs × clients", "Version", "Time", "Peak memory", "Gap to the bound", "Jain's index")
    with table("quality.md", "scale", publish, *header) as row:
        for size in (aps, 10 * aps):
            (ours,), (theirs,) = both([(size, 20 * size, seed)])
            runs.append(ours)
            for name, version, run in ((f"{size:,} × {20 * size:,}", "this", ours), ("", "release", theirs)):
                gap = max(run.value / run.bound - 1, 0)
                row(
                    name,
                    version,
                    f"{run.time_s:.1f} s",
                    f"{run.mib:.0f} MiB",
                    f"{gap:.2%}",
                    f"{run.jain:.4f}",
                )
    with table("quality.md", "scale-targets", publish, "Measure", "Measured", "At most") as row:
        for name, ratio, target in (
            ("The larger's time, over the release's", ours.time_s / theirs.time_s, 0.25),
            ("Its memory, over the release's", ours.mib / theirs.mib, 1),
            ("Its time, over the smaller's", ours.time_s / runs[0].time_s, 15),
            ("Its memory, over the smaller's", ours.mib / runs[0].mib, 15),
        ):
            row(name, f"{ratio:.2f}", f"{target}: {verdict(ratio <= target)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--aps", type=int, default=5000, help="of the smaller network")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    main(is_full(parser, args), args.aps, args.seed)
