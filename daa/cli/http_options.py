"""The options that say where a dashboard is served."""

import argparse

from daa.dashboard.listener import DEFAULT_ADDRESS


def add_arguments(group: "argparse._ArgumentGroup", default: str | None) -> None:
    group.add_argument(
        "--http",
        default=default,
        metavar="HOST:PORT",
        help=f"where to serve the page (default: {default or f'{DEFAULT_ADDRESS}, or else a free port'})",
    )
    group.add_argument(
        "--allow-host",
        action="append",
        default=[],
        metavar="NAME",
        help="a DNS name by which the page may be reached (repeatable)",
    )
