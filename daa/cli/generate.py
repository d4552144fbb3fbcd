"""`daa generate`: the paper's scenario as a links file."""

import argparse
import sys
from dataclasses import fields
from pathlib import Path
from typing import Any

from common.errors import InputError
from daa.cli.network_options import add_scenario_arguments, scenario_options
from daa.files import check_writable, write_atomically
from daa.scenario import Scenario
from daa.scenario.links_file import links_file
from daa.scenario.traces import generate_slots


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", help="the CSV file (default: standard output)")
    add_scenario_arguments(parser)
    group = parser.add_argument_group("constants")
    for constant in fields(Scenario):
        kind = constant.metadata["kind"]
        group.add_argument(
            f"--{constant.name.replace('_', '-')}",
            type=type(constant.default),
            default=constant.default,
            metavar="X",
            help=f"{kind + ': ' if kind else ''}{constant.metadata['meaning']} (default: %(default)g)",
        )


def main(args: argparse.Namespace) -> int:
    options = scenario_options(args)
    constants = {constant.name: getattr(args, constant.name) for constant in fields(Scenario)}
    if args.output is not None:
        if Path(args.output).suffix.lower() in (".xlsx", ".json"):
            raise InputError(f"-o {args.output}: the output is CSV, so end the name in .csv")
        check_writable(args.output)
    for constant in fields(Scenario):
        kind = constant.metadata["kind"]
        if kind not in (None, args.scenario) and constants[constant.name] != constant.default:
            raise InputError(f"--{constant.name.replace('_', '-')} needs --scenario {kind}")
    snapshot: dict[str, Any] = {"kind": "independent", "slots": 1, "dips_db": None}
    slots = generate_slots(**snapshot | options, **constants)
    text = links_file(slots, trace="kind" in options)
    if args.output in (None, "-"):
        sys.stdout.writelines(text)
    else:
        write_atomically(args.output, text)
        size = f"{options['aps']:,} APs and {options['clients']:,} clients"
        length = f" over {options['slots']:,} slots" if "kind" in options else ""
        print(f"daa: wrote {size}{length} to {args.output}", file=sys.stderr)
    return 0
