"""The options that `ap`, `client` and `coordinator` share.

None has a default here, because a flag that is absent must leave the choice to the other sources.
"""

import argparse
from pathlib import Path

from common.model.config import DEFAULT_TIMEOUT_S
from common.model.peers import CLIENT, COORDINATOR
from daa.cli import algorithm_options
from daa.service import sources
from daa.service.agent_settings import DEFAULT_PERIOD_S, KINDS


def add_arguments(parser: argparse.ArgumentParser, role: str) -> None:
    sources.add_arguments(parser, listens=role != CLIENT)
    if role != COORDINATOR:
        parser.add_argument("--name", help="this agent's name")
    which = "an AP that it may meet" if role == CLIENT else "every AP, in the same order for all agents"
    parser.add_argument(
        "--ap", dest="aps", action="append", metavar="NAME=HOST:PORT", help=f"{which} (repeatable)"
    )
    parser.add_argument("--monitor", metavar="HOST:PORT", help="report to the `daa monitor` there")
    add_timeout(parser, f"{DEFAULT_TIMEOUT_S:g}")
    parser.add_argument(
        "--health-file", type=Path, metavar="FILE", help="touch this file once in each failure timeout"
    )
    if role != CLIENT:
        add_period(parser)
        algorithm_options.add_arguments(parser)
        parser.set_defaults(**dict.fromkeys(KINDS[role]))


def add_period(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--period",
        dest="period_s",
        type=float,
        metavar="SECONDS",
        help=f"from one epoch to the next, unless a change starts it sooner (default: {DEFAULT_PERIOD_S:g})",
    )


def add_timeout(parser: "argparse._ActionsContainer", default: str) -> None:
    parser.add_argument(
        "--failure-timeout",
        dest="timeout_s",
        type=float,
        metavar="SECONDS",
        help=f"silence after which a peer is taken for dead (default: {default})",
    )


def add_failover(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--failover",
        dest="failover_s",
        type=float,
        metavar="SECONDS",
        help="silence after which a client switches to its backup AP (default: the failure timeout)",
    )
