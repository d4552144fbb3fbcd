"""`daa verify`: recomputes a result from its input."""

import argparse
import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from common.errors import InputError
from common.model.network import Trace
from daa.cli.network_options import add_more_files, add_reading_arguments, read_file, reading_options
from daa.files import read_limited
from daa.inputs.options import side_files
from daa.inputs.parsing.delimited import to_utf8
from daa.results.result import CUT_OFF, Result
from daa.results.verification import verify
from daa.terminal import counted, printable

_MOST_SHOWN = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("network", metavar="NETWORK", help="the input that the result was made from")
    add_more_files(parser)
    parser.add_argument("result", metavar="RESULT", help="the JSON from --json or -o")
    add_reading_arguments(parser)
    parser.epilog = (
        "The input is read as the result records, unless an option says otherwise. "
        "Exit status: 0 if the result holds, 1 if it differs, 2 if a file cannot be read."
    )


def _found(args: argparse.Namespace, path: str, what: str, remedy: str) -> str:
    """A file that has been passed on with the input is found beside it."""
    if os.path.isfile(path):
        return path
    beside = str(Path(args.network).parent / Path(path).name)
    if not os.path.isfile(beside):
        raise InputError(f"the result was made with {what} {printable(path)}, which is not there; {remedy}")
    print(f"daa: using {what} {printable(beside)}", file=sys.stderr)
    return beside


def _options(args: argparse.Namespace, result: Result) -> dict[str, Any]:
    """As the result records them, unless the command says otherwise."""
    given = reading_options(args)
    recorded = {name: value for name, value in result.input_options.items() if name not in given}
    for name, path in side_files(recorded).items():
        recorded[name] = _found(args, path, f"the {name} file", f"give it with --{name}")
    if "more_files" in recorded:
        remedy = "name it before the result"
        recorded["more_files"] = [_found(args, path, "the file", remedy) for path in recorded["more_files"]]
    return recorded | given


def main(args: argparse.Namespace) -> int:
    data = read_limited(args.result)
    try:
        # A shell's redirection on Windows writes UTF-16.
        result = Result.from_json(to_utf8(data, None, []).decode("utf-8-sig"))
    except InputError as error:
        raise InputError(f"{args.result}: {error}") from None
    options = _options(args, result)
    network = read_file(args, options)
    differences = verify(network, replace(result, input_options=options))
    if differences:
        lines = [f"NOT verified: {counted(len(differences), 'difference')}"]
        lines += [f"  {difference}" for difference in differences[:_MOST_SHOWN]]
        lines += ["  ..."] * (len(differences) > _MOST_SHOWN)
        print("\n".join(map(printable, lines)))
        return 1
    bound = "no certificate" if result.lower_bound is None else f"lower bound {result.lower_bound:.6g}"
    print(
        f"Verified{f' {len(result.slots):,} slots, the last' if result.slots else ''}: "
        f"{counted(len(result.association), 'client')} served, "
        f"max utilization {result.max_utilization:.6g}, {bound}"
    )
    cut_off = sum(reason == CUT_OFF for slot in result.slots or [result] for reason in slot.unserved.values())
    for count, claim in ((len(result.failed), "failed agent"), (cut_off, "cut-off client")):
        if count:
            print(f"daa: the input cannot confirm the result's {counted(count, claim)}", file=sys.stderr)
    first = network.slots[0] if isinstance(network, Trace) else network
    if first.contention and not result.contention and "contention" not in options:
        print(
            "daa: warning: the result counts no shared airtime; solve again for true loads", file=sys.stderr
        )
    return 0
