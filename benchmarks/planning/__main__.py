"""What `daa plan` gains, and what it costs. It writes the tables of docs/plan.md.

python -m benchmarks.planning [--only offices|surveys|large] [--first-seed N]

The offices need g++ and Debian's libns3-dev 3.37, and the surveys OR-Tools. To judge a change of the search,
use another first seed, and keep the sites of the docs for the end.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from benchmarks.instances import add_data_argument, data_file
from benchmarks.ns3.simulator import SimulatorError
from benchmarks.planning import campus, offices
from benchmarks.planning.peers import Colouring
from benchmarks.tables import Aside, is_full, table, verdict
from daa.inputs.options import InputOptions
from daa.inputs.reading import read
from daa.planning.site import Site

# Linux carries ru_maxrss over from the parent process, so the command reports its own peak.
MEASURED = """
import atexit, sys
peak = lambda: open("/proc/self/status").read().split("VmHWM:")[1].split()[0]
atexit.register(lambda: print(peak(), file=sys.stderr))
from daa.cli.main import main
sys.exit(main())
"""
SURVEYS = (
    "Site",
    "Radio",
    "Today",
    "DSATUR",
    "Quietest",
    "CP-SAT",
    "`--keep-power`",
    "`daa plan`",
    "Time",
    "CPU",
)
LARGE = ("Radios", "Places", "Readings", "Today", "After", "Changes", "Time", "CPU", "Memory")


class PlanRun(NamedTuple):
    plan: dict
    time_s: float
    cpu_s: float
    megabytes: float
    progress_lines: int

    def load(self, when: str = "planned") -> float:
        return self.plan[when]["alone"]["load"]

    def __str__(self) -> str:
        return f"{self.load():.3f} ({len(self.plan['changes'])})"


def run(survey: Path, inventory: Path, radio: str, *words: str) -> PlanRun:
    """The whole command, with every output."""
    with tempfile.TemporaryDirectory() as folder:
        words += ("--radio", radio, "--json", "-o", f"{folder}/aps.csv", "--report", f"{folder}/plan.html")
        command = [sys.executable, "-c", MEASURED, "plan", survey, "--inventory", inventory, *words]
        started, before = time.perf_counter(), os.times()
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        time_s = time.perf_counter() - started
        cpu_s = sum(os.times()[2:4]) - sum(before[2:4])
    *lines, kibibytes = done.stderr.splitlines()
    return PlanRun(
        json.loads(done.stdout),
        time_s,
        cpu_s,
        int(kibibytes) * 1024 / 1e6,
        sum(x.endswith("%") for x in lines),
    )


def surveys(row: Callable[..., None], data: Path) -> None:
    for name, radio in ((name, radio) for name in ("HCXY", "SYL") for radio in ("80211n", "wifi")):
        survey = data_file(data, f"surveys/Training_{name}_AP_Avg.csv")
        inventory = data_file(data, f"surveys/{name}_aps.csv")
        whole, channels_only = run(survey, inventory, radio), run(survey, inventory, radio, "--keep-power")
        colouring = Colouring(Site(read(survey, InputOptions.checked(inventory=inventory, radio=radio))))
        others = [colouring.dsatur(), colouring.quietest(), colouring.cp_sat()]
        loads = (f"{load:.3f}" for load in (whole.load("today"), *others))
        met = verdict(whole.load() <= min(others) and whole.time_s <= 10)
        row(
            name,
            f"`{radio}`",
            *loads,
            channels_only,
            whole,
            f"{whole.time_s:.1f} s",
            f"{whole.cpu_s:.1f} s",
            met,
        )


def large(row: Callable[..., None], seed: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        survey, inventory = campus.write(
            Path(folder), floors=10, columns=10, rows=5, places=20_000, seed=seed
        )
        readings = survey.read_bytes().count(b"\n") - 1
        done = run(survey, inventory, "80211ax", "--demand-mbps", "0.5")
    sizes = (len(done.plan["today"]["radios"]), done.plan["places"], readings)
    row(
        *(f"{size:,}" for size in sizes),
        *(f"{done.load(when):.2f}" for when in ("today", "planned")),
        len(done.plan["changes"]),
        f"{done.time_s:.0f} s",
        f"{done.cpu_s:.0f} s",
        f"{done.megabytes:.0f} MB",
        verdict(done.time_s <= 120 and done.megabytes <= 1000 and done.progress_lines > 0),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", choices=("offices", "surveys", "large"))
    parser.add_argument("--first-seed", type=int, default=101)
    add_data_argument(parser)
    args = parser.parse_args()
    publish = is_full(parser, args, "only", "data")
    if args.only in (None, "offices"):
        with table("plan.md", "offices", publish, *offices.HEADER) as row:
            offices.measure(row, args.first_seed)
    if args.only in (None, "surveys"):
        with table("plan.md", "surveys", publish, *SURVEYS, Aside("No higher, in 10 s")) as row:
            surveys(row, args.data)
    if args.only in (None, "large"):
        with table("plan.md", "large", publish, *LARGE, Aside("2 minutes, 1 GB, progress")) as row:
            large(row, args.first_seed)


if __name__ == "__main__":
    try:
        main()
    except SimulatorError as error:
        sys.exit(str(error))
