"""`daa study`"""

import argparse
import json
import os
import sys
from collections import Counter
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

from common.errors import InputError
from daa.cli import output
from daa.study.plan import StudyPlan, full_plan, quick_plan
from daa.study.runner import run_study
from daa.terminal import printable
from daa.workers import cores

_MOST_JOBS = 1024


def add_arguments(parser: argparse.ArgumentParser) -> None:
    full, quick = full_plan(), quick_plan()
    parser.add_argument(
        "-o",
        "--output",
        default="daa-study",
        metavar="DIR",
        help="the folder of the report; a study that was interrupted there resumes (default: daa-study)",
    )
    parser.add_argument(
        "--quick", action="store_true", help="every experiment on few slots, in about a minute"
    )
    parser.add_argument(
        "--slots",
        type=int,
        metavar="T",
        help=f"slots at each size (default: {full.slots}; the paper has 1000)",
    )
    parser.add_argument("--seed", type=int, default=0, help="fixes everything random (default: 0)")
    parser.add_argument(
        "--algorithm",
        action="append",
        default=[],
        metavar="NAME",
        help="add your own price rule or policy, as package.module:name (repeatable)",
    )
    parser.add_argument(
        "--step",
        type=float,
        default=1.0,
        metavar="A",
        help="the constant in the paper's step A/k (default: 1)",
    )
    parser.add_argument(
        "--exact-time-limit",
        type=float,
        metavar="SECONDS",
        help=f"the exact solver's time for a slot (default: {full.exact_time_limit_s:g}, "
        f"or {quick.exact_time_limit_s:g} with --quick)",
    )
    parser.add_argument("--jobs", type=int, metavar="N", help="worker processes (default: one for each core)")
    parser.add_argument("--json", action="store_true", help="print the headline figures as JSON")


def main(args: argparse.Namespace) -> int:
    plan = (quick_plan if args.quick else full_plan)(args.slots)
    plan = replace(plan, seed=args.seed, step=args.step, own=tuple(dict.fromkeys(args.algorithm)))
    if args.exact_time_limit is not None:
        plan = replace(plan, exact_time_limit_s=args.exact_time_limit)
    jobs = cores() if args.jobs is None else args.jobs
    if not 1 <= jobs <= _MOST_JOBS:
        raise InputError(f"jobs must be from 1 to {_MOST_JOBS:,}, not {jobs}")
    # The workers inherit this. Idle threads of the linear algebra library would count as CPU time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

    folder = Path(args.output)
    with output.progress("Study") as progress, redirect_stdout(sys.stderr):
        summary = run_study(plan, folder, jobs, _command(args, plan), progress)
    if args.json:
        print(json.dumps(summary, indent=2))
        return 0
    print(f"At 5 APs and 100 clients the paper's DAA is {summary['gain_over_rssi']:.1%} below RSSI.")
    print(
        f"It is {summary['paper_above_optimum']:z.2%} above the optimum or its lower bound, "
        f"and balanced {summary['balanced_above_optimum']:z.2%}."
    )
    verdicts = Counter(summary["claims"].values())
    print(f"Claims: {verdicts['holds']} hold, {verdicts['fails']} fail, {verdicts['undecided']} undecided.")
    print(printable(f"Report: {folder / 'report.html'}"))
    return 0


def _command(args: argparse.Namespace, plan: StudyPlan) -> str:
    """The options that decide the numbers, and none that name this machine's folders."""
    words = ["daa study --quick" if args.quick else "daa study"]
    for option, value, default in (
        ("--slots", args.slots, None),
        ("--seed", plan.seed, 0),
        ("--step", plan.step, 1),
        ("--exact-time-limit", args.exact_time_limit, None),
        *(("--algorithm", name, None) for name in plan.own),
    ):
        if value != default:
            words.append(f"{option} {value}")
    return " ".join(words)
