"""`daa simulate`."""

import argparse
import json
import shlex
import sys
from operator import itemgetter

from common.errors import InputError, RunError
from common.model.network import Network, Trace
from daa.cli import network_options, output, testbed_options
from daa.results.history import recording
from daa.testbed.simulation import chaos
from daa.testbed.simulation.runs import simulate

MAX_RUNS = 1_000_000
_SHOWN = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    testbed_options.add_arguments(parser)
    group = parser.add_argument_group("random faults")
    group.add_argument(
        "--chaos",
        action="store_true",
        help="let the seed draw a fault schedule, and also the network, topology and algorithm unless given",
    )
    group.add_argument("--runs", type=int, metavar="N", help="with --chaos: check N seeds, from --seed on")
    parser.set_defaults(algorithm=None, topology=None)


def main(args: argparse.Namespace) -> int:
    output.check(args)
    given = {name: value for name, value in testbed_options.options(args).items() if value is not None}
    if args.runs is not None and not args.chaos:
        raise InputError("--runs needs --chaos: without it every run is the same")
    described = any(
        value is not None for value in (args.network, args.aps, args.clients, args.scenario, args.slots)
    )
    network = network_options.load(args) if described or not args.chaos else None
    seed = given.pop("seed")
    if args.runs is not None:
        return _sweep(args, network, given)
    with recording(args.history) as history:
        try:
            if network is None or args.chaos:
                experiment = chaos.draw(seed, network, **given)
                network, result = experiment.network, chaos.check(experiment, history)
            else:
                with output.progress("daa simulate") as update:
                    result = simulate(network, seed=seed, progress=update, history=history, **given)
        except RunError as error:
            raise RunError(f"{error}\nreplay it with: {_replay(args, seed)}") from None
        output.emit(args, network, result)
    return 0


def _sweep(args: argparse.Namespace, network: Network | Trace | None, given: dict[str, object]) -> int:
    if not 1 <= args.runs <= MAX_RUNS:
        raise InputError(f"--runs must be from 1 to {MAX_RUNS:,}, not {args.runs}")
    if args.output or args.report or args.history:
        raise InputError("-o, --report and --history are for one run, not for --runs")
    if network is not None and args.network is None:
        raise InputError(
            "with --runs each seed draws its own network; to keep one, give a file (`daa generate`)"
        )
    chaos.draw(args.seed, network, **given)
    failures: list[dict[str, object]] = []
    with output.progress("daa simulate") as update:
        outcomes = chaos.sweep(range(args.seed, args.seed + args.runs), network, **given)
        for done, (seed, failure) in enumerate(outcomes, 1):
            update(f"seed {seed}, {len(failures)} failed", done, args.runs)
            if failure is not None:
                failures.append({"seed": seed, "error": failure, "replay": _replay(args, seed)})
                if len(failures) <= _SHOWN:
                    print(f"seed {seed}: {failure}\n  replay it with: {_replay(args, seed)}", file=sys.stderr)
    if args.json:
        failures.sort(key=itemgetter("seed"))
        print(json.dumps({"format": 1, "runs": args.runs, "failures": failures}, indent=2))
    else:
        print(f"{args.runs - len(failures):,} of {args.runs:,} fault schedules passed")
    return 1 if failures else 0


def _replay(args: argparse.Namespace, seed: int) -> str:
    """The command as it was given, for that one seed."""
    kept, words = [], iter(args.words)
    for word in words:
        if word in ("--runs", "--seed"):
            next(words)
        elif not word.startswith(("--runs=", "--seed=")):
            kept.append(word)
    return shlex.join(["daa", kept[0], "--seed", str(seed), *kept[1:]])
