"""`daa plan`"""

import argparse
import sys
from dataclasses import fields
from pathlib import Path

from common.errors import InputError
from daa.cli import network_options, output
from daa.files import write_atomically
from daa.inputs.options import InputOptions
from daa.inputs.reading import read
from daa.limits import within_memory
from daa.planning import make_plan
from daa.planning.choices import parse_channels
from daa.planning.document import plan_json
from daa.planning.inventory_file import inventory_csv
from daa.planning.report import render
from daa.planning.request import PlanRequest
from daa.planning.site import Site
from daa.planning.summary import print_plan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("network", metavar="NETWORK", help="a survey, scan log or links file")
    network_options.add_more_files(parser)
    default = PlanRequest()
    group = parser.add_argument_group("the plan")
    group.add_argument(
        "--channels",
        metavar="LIST",
        help="those that may be used, as in 1,6,11,36-48,6g:1-93, which with those in use is the default; "
        "a radio keeps its band and width",
    )
    for flag, metavar, value, meaning in (
        ("--min-power-db", "DB", default.min_power_db, "the lowest power, against that in the survey"),
        ("--max-power-db", "DB", default.max_power_db, "the highest"),
        ("--coverage-dbm", "DBM", default.coverage_dbm, "no change takes a place's best signal below this"),
        ("--off-peak", "PERCENT", default.off_peak, "the share of the demand at which devices may sleep"),
    ):
        group.add_argument(
            flag, type=float, metavar=metavar, default=value, help=f"{meaning} (default: {value:g})"
        )
    group.add_argument("--keep-power", action="store_true", help="change only channels")
    group.add_argument(
        "--keep",
        action="append",
        default=[],
        metavar="AP",
        help="leave this AP or device as it is (repeatable)",
    )
    group.add_argument(
        "--max-changes", type=int, metavar="N", help="change at most N radios; 0 judges the site as it is"
    )
    group.add_argument("--steered", action="store_true", help="choose the changes for steered clients")
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print the plan as JSON, not as a summary")
    group.add_argument(
        "-o", "--output", metavar="FILE.csv", help="write the inventory with the advised settings"
    )
    output.add_report_arguments(group)
    network_options.add_reading_arguments(parser)


def main(args: argparse.Namespace) -> int:
    given = {field.name: getattr(args, field.name) for field in fields(PlanRequest)}
    channels = () if args.channels is None else parse_channels(args.channels)
    given |= {"channels": tuple(channels), "keep": tuple(args.keep)}
    request = PlanRequest(**given)
    if args.output is not None and Path(args.output).suffix.lower() != ".csv":
        raise InputError(f"-o {args.output}: end the name in .csv; --json prints the whole plan")
    output.check(args)
    with output.progress("Planning") as progress:
        progress("reading", 0, None)
        site = Site(read(args.network, InputOptions.checked(**network_options.reading_options(args))))
    for note in site.notes:
        print(f"daa: {note}", file=sys.stderr)
    floor_plans = output.floor_plans(args, site.as_read)
    with output.progress("Planning", in_logs=True) as progress, within_memory("the site"):
        plan = make_plan(site, request, progress)
    for note in plan.notes:
        print(f"daa: {note}", file=sys.stderr)
    try:
        if args.output is not None:
            write_atomically(args.output, inventory_csv(site, plan.planned.tuning))
        if args.report is not None:
            write_atomically(args.report, render(plan, Path(args.network).name, floor_plans))
    finally:
        # A full disk must not cost the plan as well.
        if args.json:
            sys.stdout.write(plan_json(plan))
        else:
            print_plan(plan)
    return 0
