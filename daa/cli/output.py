"""The options that say where a result goes, and the progress bar."""

import argparse
import importlib
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from common.errors import InputError
from common.model.network import Network, Trace
from daa.files import as_text, check_writable, csv_text, write_atomically
from daa.inputs.options import side_files
from daa.results.maps.floor_plans import FloorPlan, read_floor_plan
from daa.results.maps.site_layout import SiteLayout
from daa.results.result import Result
from daa.results.summary import print_summary, warnings

_LOG_EVERY_S = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print the result as JSON, not as a summary")
    group.add_argument(
        "-o", "--output", metavar="FILE", help="write the result (FILE.json) or the association (FILE.csv)"
    )
    add_report_arguments(group)
    group.add_argument(
        "--history", metavar="FILE.csv", help="write each AP's price and load after every step"
    )


def add_report_arguments(group: "argparse._ArgumentGroup") -> None:
    group.add_argument("--report", metavar="FILE.html", help="write a page about the result, to pass on")
    group.add_argument(
        "--floor-plan",
        action="append",
        default=[],
        metavar="[FLOOR=]IMAGE[@LEFT,TOP,RIGHT,BOTTOM]",
        help="a PNG or JPEG to lie under the page's map, with the coordinates of its edges; "
        "without them positions are its pixels (repeatable)",
    )


def check(args: argparse.Namespace) -> None:
    """Fails before the work starts if its result could not be saved."""
    if args.output is not None and Path(args.output).suffix.lower() not in (".json", ".csv"):
        raise InputError(f"-o {args.output}: end the name in .json (the result) or .csv (the association)")
    taken = {"the input": getattr(args, "network", None), "the fault schedule": getattr(args, "faults", None)}
    taken |= {f"the input {path}": path for path in getattr(args, "more_files", ())}
    taken |= {f"the {name} file": path for name, path in side_files(vars(args)).items()}
    if args.floor_plan and args.report is None:
        raise InputError("--floor-plan is for the map in a --report")
    taken |= {f"the floor plan {plan.path}": plan.path for plan in map(read_floor_plan, args.floor_plan)}
    written = {"-o": args.output, "--report": args.report, "--history": getattr(args, "history", None)}
    for option, path in written.items():
        if path is not None:
            check_writable(path)
            for role, other in taken.items():
                if isinstance(other, str | Path) and os.path.realpath(other) == os.path.realpath(path):
                    raise InputError(f"{option} {path} would overwrite {role}")
            taken[f"the output of {option}"] = path


def floor_plans(args: argparse.Namespace, network: Network | Trace) -> list[FloorPlan]:
    """Those that were given, once they are known to fit the network."""
    plans = list(map(read_floor_plan, args.floor_plan))
    if plans:
        SiteLayout(network.slots[-1] if isinstance(network, Trace) else network).check(plans)
    return plans


def emit(args: argparse.Namespace, network: Network | Trace, result: Result) -> None:
    try:
        if args.output is not None:
            as_csv = Path(args.output).suffix.lower() == ".csv"
            write_atomically(
                args.output, csv_text(_association_rows(network, result)) if as_csv else result.to_json()
            )
        if args.report is not None:
            write_atomically(
                args.report,
                importlib.import_module("daa.results.report").render(
                    network, result, floor_plans(args, network)
                ),
            )
    finally:
        # A full disk must not cost the result as well.
        if args.json:
            sys.stdout.write(result.to_json())
        else:
            print_summary(network, result)
        sys.stdout.flush()
        for warning in warnings(result):
            print(f"daa: warning: {warning}", file=sys.stderr)


def _association_rows(network: Network | Trace, result: Result) -> Iterator[list[str]]:
    yield ["slot", "client", "ap"] if isinstance(network, Trace) else ["client", "ap"]
    for number, slot in enumerate(result.slots or [result]):
        prefix = [as_text(network.label(number))] if isinstance(network, Trace) else []
        yield from ([*prefix, as_text(client), as_text(ap)] for client, ap in slot.association.items())


@contextmanager
def progress(description: str, *, in_logs: bool = False) -> Iterator[Callable[[str, int, int | None], None]]:
    """Yields `update(text, done, total)`, which moves a bar on standard error if that is a terminal.

    With `in_logs`, long work prints a line there now and then if it is not.
    """
    if not sys.stderr.isatty():
        due = time.monotonic() + _LOG_EVERY_S

        def log(text: str, done: int, total: int | None) -> None:
            nonlocal due
            if in_logs and time.monotonic() >= due:
                due = time.monotonic() + _LOG_EVERY_S
                share = f", {min(done / total, 1):.0%}" if total else ""
                print(f"daa: {text}{share}", file=sys.stderr, flush=True)

        yield log
        return
    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.fields[text]}", markup=False),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        bar.add_task(description, total=None, text="")
        [task] = bar.tasks

        def update(text: str, done: int, total: int | None) -> None:
            # Progress.update can neither forget a total nor restart a finished task's clock.
            task.total, task.completed, task.fields["text"] = total, done, text

        yield update
