"""Runs the study that docs/study.md reports, and writes its claims and main figures there.

python -m benchmarks.study [-o DIR] [--slots T]

Like any study, it resumes in the same folder.
"""

import argparse
import re
import sys
from pathlib import Path

from benchmarks import tables
from daa.cli.main import main as daa
from daa.files import write_atomically


def publish(folder: Path) -> None:
    tables.write("study.md", "claims", (folder / "claims.md").read_text("utf-8"))
    for name in re.findall(r"\(images/study-([\w-]+\.svg)\)", (tables.DOCS / "study.md").read_text("utf-8")):
        write_atomically(tables.DOCS / "images" / f"study-{name}", (folder / "figures" / name).read_bytes())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("build/study"), metavar="DIR")
    parser.add_argument("--slots", type=int, default=100, metavar="T")
    args = parser.parse_args()
    if status := daa(["study", f"--slots={args.slots}", f"--output={args.output}"]):
        return status
    if tables.is_full(parser, args, "output"):
        publish(args.output)
    else:
        print("This is not the full run, so docs/study.md is unchanged.", file=sys.stderr)
    return 0


if __name__ == "__main__":
    sys.exit(main())
