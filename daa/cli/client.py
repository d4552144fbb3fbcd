"""`daa client`: one long-running client, or one for each settings file in a folder."""

import argparse
from pathlib import Path

from common.model.peers import CLIENT
from common.model.radio import RADIOS
from daa.cli import agent_options
from daa.service.agent import DeployedAgent
from daa.service.pack import run_pack
from daa.service.sources import settings_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    agent_options.add_arguments(parser, CLIENT)
    parser.description = "Run one long-lived client, or one for each file if --settings names a folder."
    agent_options.add_failover(parser)
    group = parser.add_argument_group("links")
    group.add_argument(
        "--links",
        metavar="JSON",
        help='the first measurement, as in \'{"rate_mbps": {"lobby": 2310}, "demand_mbps": 150}\'',
    )
    group.add_argument(
        "--measurements",
        type=Path,
        metavar="FILE",
        help="later ones, a line each: - for standard input, a growing file, or a pipe (made if absent)",
    )
    group.add_argument("--radio", choices=RADIOS, help="how a signal level becomes a rate")
    group.add_argument("--width-mhz", type=int, metavar="W", help="for 802.11n and later (default: 20)")
    group.add_argument("--streams", type=int, metavar="S", help="for 802.11n and later (default: 2)")
    group.add_argument(
        "--channels",
        metavar="JSON",
        help='the APs\' channels, as in \'{"hall": {"channel": 36, "width_mhz": 80}}\'',
    )
    group.add_argument(
        "--interference",
        action=argparse.BooleanOptionalAction,
        help="count a link as slower where another AP is heard on its channel (default: yes)",
    )
    group.add_argument("--demand-mbps", type=float, metavar="Q", help="until a measurement gives another")
    group.add_argument("--current", metavar="AP", help="start on this AP, not on the strongest")
    group.add_argument("--pinned", metavar="AP", help="stay on this AP whenever it is usable")


def main(args: argparse.Namespace) -> int:
    path = settings_path(args)
    if path is not None and path.is_dir():
        return run_pack(args, path)
    return DeployedAgent(args, CLIENT, path).run()
