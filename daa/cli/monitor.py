"""`daa monitor`."""

import argparse
import contextlib

import uvloop

from daa.cli import http_options
from daa.dashboard.listener import DEFAULT_ADDRESS, listen
from daa.service import monitor_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    monitor_settings.add_arguments(parser)
    http_options.add_arguments(parser.add_argument_group("dashboard"), DEFAULT_ADDRESS)


def main(args: argparse.Namespace) -> int:
    wiring, network = monitor_settings.read(args)
    listener = listen(args.http, args.allow_host)
    from daa.dashboard.monitor import monitor  # Only now is its extra known to be installed.

    with contextlib.closing(listener.socket):
        uvloop.run(monitor(wiring, network, listener))
    return 0
