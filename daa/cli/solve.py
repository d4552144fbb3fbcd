"""`daa solve`"""

import argparse
import sys
from contextlib import redirect_stdout

from daa.cli import algorithm_options, network_options, output
from daa.results.history import recording
from daa.solver import solve
from daa.solver.exact import stdout_discarded


def add_arguments(parser: argparse.ArgumentParser) -> None:
    network_options.add_arguments(parser)
    algorithm_options.add_arguments(parser, baselines=True)
    output.add_arguments(parser)


def main(args: argparse.Namespace) -> int:
    output.check(args)
    network = network_options.load(args)
    with recording(args.history) as history:
        # What a researcher's own algorithm prints must not end up in the JSON.
        with output.progress("Solving") as progress, stdout_discarded(), redirect_stdout(sys.stderr):
            options = algorithm_options.options(args)
            result = solve(network, seed=args.seed, progress=progress, history=history, **options)
        output.emit(args, network, result)
    return 0
