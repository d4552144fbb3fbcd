"""`daa ap`: one long-running access point."""

import argparse

from common.model.config import DEFAULT_CHANGE
from common.model.peers import AP
from daa.cli import agent_options
from daa.service.agent import DeployedAgent
from daa.service.sources import settings_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    agent_options.add_arguments(parser, AP)
    parser.add_argument(
        "--coordinator", metavar="HOST:PORT", help="where it is; without one, the APs form a ring"
    )
    parser.add_argument(
        "--change",
        type=float,
        metavar="FRACTION",
        help=f"the change in its clients' utilizations that starts an epoch (default: {DEFAULT_CHANGE})",
    )
    parser.add_argument(
        "--background",
        type=float,
        metavar="FRACTION",
        help="the share of its airtime that nobody can steer, from 0 to 1 (default: 0)",
    )
    parser.add_argument(
        "--contention",
        metavar="JSON",
        help="the share of each other AP's own airtime that this one loses too, as in '{\"hall\": 1}'",
    )


def main(args: argparse.Namespace) -> int:
    return DeployedAgent(args, AP, settings_path(args)).run()
