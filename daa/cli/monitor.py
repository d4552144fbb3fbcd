"""`daa monitor`."""

import argparse
import contextlib
from pathlib import Path

import uvloop

from common.errors import RunError
from daa.cli import http_options, network_options
from daa.dashboard.listener import DEFAULT_ADDRESS, listen
from daa.service import monitor_settings, sources
from daa.service.logs import log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "network",
        nargs="?",
        type=Path,
        metavar="NETWORK",
        help="the deployment's input, for the order of the APs, positions, and agents that never report",
    )
    sources.add_arguments(parser, listens=True)
    network_options.add_reading_arguments(parser)
    group = parser.add_argument_group("dashboard")
    http_options.add_arguments(group, DEFAULT_ADDRESS)
    group.add_argument(
        "--http-via",
        metavar="HOST",
        help="answer only loopback, and callers on the network where this machine has that name or address",
    )


def main(args: argparse.Namespace) -> int:
    wiring, network = monitor_settings.read(args)
    try:
        listener = listen(args.http, args.allow_host, args.http_via)
        from daa.dashboard.monitor import monitor  # Only now is its extra known to be installed.

        with contextlib.closing(listener.socket):
            uvloop.run(monitor(wiring, network, listener))
    except RunError as error:
        log.critical(str(error))
        return 1
    return 0
