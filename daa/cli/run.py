"""`daa run`."""

import argparse
import contextlib
import math
import signal
import sys

from common.errors import InputError, RunError
from common.model.network import Network, Trace
from daa.cli import http_options, network_options, output, testbed_options
from daa.dashboard.listener import listen
from daa.results.history import HistoryFile, recording
from daa.results.result import Result
from daa.testbed.experiment import prepare
from daa.testbed.processes.launcher import run

_SLOT_S = 3.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    testbed_options.add_arguments(parser)
    group = parser.add_argument_group("dashboard")
    group.add_argument("--dashboard", action="store_true", help="serve a live page, and run until Ctrl-C")
    http_options.add_arguments(group, None)
    group.add_argument(
        "--slot-time",
        type=float,
        metavar="SECONDS",
        help=f"how long each slot of a trace stays once it has settled (default: {_SLOT_S:g})",
    )


def main(args: argparse.Namespace) -> int:
    if not args.dashboard and (args.http is not None or args.allow_host or args.slot_time is not None):
        raise InputError("--http, --allow-host and --slot-time go with --dashboard")
    if not 0 <= (args.slot_time or 0) < math.inf:
        raise InputError(f"--slot-time must be 0 or more seconds, not {args.slot_time}")
    output.check(args)
    network = network_options.load(args)
    with recording(args.history) as history:
        if args.dashboard:
            network, result = _run_with_dashboard(args, network, history)
        else:
            with output.progress("daa run") as update:
                result = run(network, progress=update, history=history, **testbed_options.options(args))
        output.emit(args, network, result)
    return 0


def _run_with_dashboard(
    args: argparse.Namespace, network: Network | Trace, history: HistoryFile | None
) -> tuple[Network | Trace, Result]:
    experiment = prepare(network, **testbed_options.options(args))
    try:
        listener = listen(args.http, args.allow_host)
    except RunError as error:
        # Nothing starts a local run again, so it is for the user to choose another address.
        raise InputError(str(error)) from None
    from daa.dashboard.local import LocalRun  # Only now is its extra known to be installed.

    def announce() -> None:
        print(f"daa: dashboard at {listener.url} (Ctrl-C stops it and prints the result)", file=sys.stderr)
        if not listener.private:
            print("daa: warning: anyone who can reach that port can read the page", file=sys.stderr)

    # Being stopped is the only way for this run to end, so a polite kill also gets the result.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    slot_s = _SLOT_S if args.slot_time is None else args.slot_time
    with contextlib.closing(listener.socket), output.progress("daa run") as update:
        covered, result = LocalRun(experiment, listener, slot_s, update, announce, history).run()
    if 0 < len(result.slots) < len(experiment.slots):
        print(f"daa: stopped after {len(result.slots)} of {len(experiment.slots)} slots", file=sys.stderr)
    return covered, result
