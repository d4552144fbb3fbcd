"""The options that say where a result goes, and the progress bar."""

import argparse
import csv
import importlib
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from common.errors import InputError
from common.model.network import Network, Trace
from daa.files import as_text, check_writable, write_atomically
from daa.inputs.options import side_files
from daa.results.result import Result
from daa.results.summary import print_summary, warnings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print the result as JSON, not as a summary")
    group.add_argument(
        "-o", "--output", metavar="FILE", help="write the result (FILE.json) or the association (FILE.csv)"
    )
    group.add_argument("--report", metavar="FILE.html", help="write a page about the result, to pass on")
    group.add_argument(
        "--history", metavar="FILE.csv", help="write each AP's price and load after every step"
    )


def check(args: argparse.Namespace) -> None:
    """Fails before the work starts if its result could not be saved."""
    if args.output is not None and Path(args.output).suffix.lower() not in (".json", ".csv"):
        raise InputError(f"-o {args.output}: end the name in .json (the result) or .csv (the association)")
    taken = {"the input": getattr(args, "network", None), "the fault schedule": getattr(args, "faults", None)}
    taken |= {f"the input {path}": path for path in getattr(args, "more_files", ())}
    taken |= {f"the {name} file": path for name, path in side_files(vars(args)).items()}
    for option, path in (("-o", args.output), ("--report", args.report), ("--history", args.history)):
        if path is not None:
            check_writable(path)
            for role, other in taken.items():
                if isinstance(other, str | Path) and os.path.realpath(other) == os.path.realpath(path):
                    raise InputError(f"{option} {path} would overwrite {role}")
            taken[f"the output of {option}"] = path


def emit(args: argparse.Namespace, network: Network | Trace, result: Result) -> None:
    try:
        if args.output is not None:
            as_csv = Path(args.output).suffix.lower() == ".csv"
            write_atomically(args.output, _association_csv(network, result) if as_csv else result.to_json())
        if args.report is not None:
            write_atomically(
                args.report, importlib.import_module("daa.results.report").render(network, result)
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


def _association_csv(network: Network | Trace, result: Result) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["slot", "client", "ap"] if isinstance(network, Trace) else ["client", "ap"])
    for number, slot in enumerate(result.slots or [result]):
        prefix = [as_text(network.label(number))] if isinstance(network, Trace) else []
        writer.writerows([*prefix, as_text(client), as_text(ap)] for client, ap in slot.association.items())
    # Without a byte-order mark, Excel reads UTF-8 as its own code page.
    return text.getvalue() if text.getvalue().isascii() else f"\ufeff{text.getvalue()}"


@contextmanager
def progress(description: str) -> Iterator[Callable[[str, int, int | None], None]]:
    """Yields `update(text, done, total)`, which moves a bar on standard error if that is a terminal."""
    if not sys.stderr.isatty():
        yield lambda text, done, total: None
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
