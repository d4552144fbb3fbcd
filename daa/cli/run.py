"""`daa run`."""

import argparse

from daa.cli import network_options, output, testbed_options
from daa.processes.launcher import run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    testbed_options.add_arguments(parser)


def main(args: argparse.Namespace) -> int:
    output.check(args)
    network = network_options.load(args)
    with output.progress("daa run") as update:
        result = run(network, progress=update, **testbed_options.options(args))
    output.emit(args, network, result)
    return 0
