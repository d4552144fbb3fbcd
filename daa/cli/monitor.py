"""`daa monitor`."""

import argparse
import contextlib
from pathlib import Path

import uvloop

from daa.cli import http_options, network_options
from daa.dashboard.listener import DEFAULT_ADDRESS, listen
from daa.service import monitor_settings, sources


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
    http_options.add_arguments(parser.add_argument_group("dashboard"), DEFAULT_ADDRESS)


def main(args: argparse.Namespace) -> int:
    wiring, network = monitor_settings.read(args)
    listener = listen(args.http, args.allow_host)
    from daa.dashboard.monitor import monitor  # Only now is its extra known to be installed.

    with contextlib.closing(listener.socket):
        uvloop.run(monitor(wiring, network, listener))
    return 0
