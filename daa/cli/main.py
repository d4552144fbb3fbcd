"""The entry point: picks the subcommand, and turns errors into messages and exit statuses."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version

from common.errors import InputError, RunError
from daa.service.open_files import raise_limit

# Each has a module here with `add_arguments(parser)` and `main(args) -> int`. Only the chosen one
# is imported, which keeps numpy and the rest out of a long-running client.
COMMANDS = {
    "run": "balance a network with one process for each AP and each client",
    "solve": "the same algorithms, and baselines, inside one process",
    "simulate": "the real agents on a virtual clock and network",
    "inspect": "show how a file is understood, without solving",
    "verify": "recompute a result's utilizations and bound from the input",
    "generate": "write the paper's scenario as a links file",
    "study": "rerun the paper's evaluation and write a report",
    "steer": "balance real Wi-Fi clients through hostapd",
    "deploy": "write keys, settings and Compose, Swarm or systemd files",
    "ap": "run one long-lived AP",
    "client": "run one long-lived client",
    "coordinator": "run the long-lived coordinator",
    "monitor": "watch a deployment and serve its dashboard",
    "status": "print a deployment's current result",
}


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="daa",
        description="Decide which access point each wireless client should use, "
        "so that the busiest one is as lightly loaded as possible.",
        epilog="Start with `daa run`. Each command has its own --help.",
    )
    parser.add_argument("--version", action="version", version=f"daa {version('daa-mmwave')}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, job in COMMANDS.items():
        # An abbreviation that works today would break when a later option shares its prefix.
        command = commands.add_parser(
            name, help=job, description=f"{job[0].upper()}{job[1:]}.", allow_abbrev=False
        )
        if name == chosen:
            module = importlib.import_module(f"daa.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(main=module.main)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        args = _parser(words[0] if words else None).parse_args(words)
        args.words = words
        raise_limit()
        status: int = args.main(args)
        sys.stdout.flush()
    except InputError as error:
        print(f"daa: error: {error}", file=sys.stderr)
        return 2
    except RunError as error:
        print(f"daa: failed: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("daa: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader has gone, as in `daa run | head`. Keep the interpreter's last flush quiet.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return status
