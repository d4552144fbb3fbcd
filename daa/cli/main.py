"""The entry point: picks the subcommand, and turns errors into messages and exit statuses."""

import argparse
import contextlib
import gc
import importlib
import os
import sys
from collections.abc import Iterator, Sequence

from common.errors import InputError, RunError

# Each has a module here with `add_arguments(parser)` and `main(args) -> int`. Only the chosen one
# is imported, which keeps numpy and the rest out of a long-running client.
COMMANDS = {
    "run": "balance a network with one process for each AP and each client",
    "solve": "the same algorithms, and baselines, inside one process",
    "simulate": "the real agents on a virtual clock and network",
    "plan": "find what a site carries, and which channels and powers to change",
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
    if chosen not in COMMANDS:  # Looking the version up takes as long as starting Python.
        version = importlib.import_module("importlib.metadata").version("daa-mmwave")
        path = importlib.import_module("common.compiled").state()
        parser.add_argument("--version", action="version", version=f"daa {version} ({path})")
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


@contextlib.contextmanager
def _quick_start(chosen: str | None) -> Iterator[None]:
    """Imports the command, in ways that only suit a process that is ours alone."""
    with contextlib.ExitStack() as stack:
        if chosen == "run":
            from daa.testbed.processes.spawn import head_start

            stack.enter_context(head_start())
        if chosen in ("run", "plan"):
            # numpy's idle threads would spin on a core that the fork server, or the search, needs.
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        if chosen in COMMANDS:
            # Modules last as long as the process, so searching them for garbage is wasted, now and at exit.
            gc.disable()
            importlib.import_module(f"daa.cli.{chosen}")
            gc.freeze()
            gc.enable()
        yield


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    chosen = words[0] if words else None
    try:
        with _quick_start(chosen) if argv is None else contextlib.nullcontext():
            from daa.service.open_files import raise_limit  # It needs asyncio, which takes a while.

            args = _parser(chosen).parse_args(words)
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
