"""`daa verify`: recomputes a result from its input."""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

from common.errors import InputError
from daa.cli.network_options import add_reading_arguments, read_file
from daa.files import read_limited
from daa.inputs.parsing.delimited import to_utf8
from daa.results.result import CUT_OFF, Result
from daa.results.verification import verify
from daa.terminal import counted, printable

_MOST_SHOWN = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("network", metavar="NETWORK", help="the input that the result was made from")
    parser.add_argument("result", metavar="RESULT", help="the JSON from --json or -o")
    add_reading_arguments(parser)
    parser.epilog = (
        "The input is read as the result records, unless an option says otherwise. "
        "Exit status: 0 if the result holds, 1 if it differs, 2 if a file cannot be read."
    )


def _recorded(args: argparse.Namespace, result: Result) -> dict[str, Any]:
    """The result's options. An inventory that has been passed on with the input is found beside it."""
    options = dict(result.input_options)
    if args.inventory is None and "inventory" in options and not os.path.isfile(options["inventory"]):
        beside = Path(args.network).parent / Path(options["inventory"]).name
        if not os.path.isfile(beside):
            raise InputError(
                f"the result was made with the inventory {printable(options['inventory'])}, "
                "which is not there; give it with --inventory"
            )
        print(f"daa: using the inventory {printable(str(beside))}", file=sys.stderr)
        options["inventory"] = beside
    return options


def main(args: argparse.Namespace) -> int:
    data = read_limited(args.result)
    try:
        # A shell's redirection on Windows writes UTF-16.
        result = Result.from_json(to_utf8(data, None, []).decode("utf-8-sig"))
    except InputError as error:
        raise InputError(f"{args.result}: {error}") from None
    differences = verify(read_file(args, _recorded(args, result)), result)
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
    return 0
