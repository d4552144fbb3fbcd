"""The options that `run` and `simulate` share."""

import argparse
from typing import Any

from daa.cli import algorithm_options, network_options, output
from daa.cli.agent_options import add_failover
from daa.service.cast import TOPOLOGIES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    network_options.add_arguments(parser)
    algorithm_options.add_arguments(parser)
    group = parser.add_argument_group("topology and faults")
    group.add_argument(
        "--topology",
        choices=TOPOLOGIES,
        default="coordinator",
        help="who gathers the loads (default: coordinator)",
    )
    group.add_argument(
        "--drop", type=float, default=0.0, metavar="P", help="lose each message with probability P"
    )
    group.add_argument(
        "--kill",
        action="append",
        default=[],
        metavar="NAME@ROUND",
        help="kill an AP, a client, `coordinator` or `leader` when that price round starts (repeatable)",
    )
    group.add_argument("--faults", metavar="FILE", help="a TOML schedule of any other faults")
    group.add_argument(
        "--failure-timeout",
        dest="timeout_s",
        type=float,
        metavar="SECONDS",
        help="silence after which an agent is taken for dead (default: 2, or more for a large network)",
    )
    add_failover(group)
    output.add_arguments(parser)


def options(args: argparse.Namespace) -> dict[str, Any]:
    """Keyword arguments for `run` and `simulate`."""
    names = ("topology", "drop", "kill", "faults", "timeout_s", "failover_s", "seed")
    return algorithm_options.options(args) | {name: getattr(args, name) for name in names}
