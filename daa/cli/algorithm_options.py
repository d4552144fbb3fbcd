"""The options that choose and limit the algorithm."""

import argparse
from typing import Any

from common.model.settings import LIVE_TOLERANCE, MODEL_ERROR

_NAMES = (
    "algorithm",
    "rounds",
    "step",
    "exchanges",
    "gap",
    "time_limit_s",
    "tolerance",
    "margin",
    "advisory",
)


def add_arguments(parser: argparse.ArgumentParser, baselines: bool = False) -> None:
    group = parser.add_argument_group("algorithm")
    others = "the baselines rssi, random and exact, or your own" if baselines else "or your own price rule"
    group.add_argument(
        "--algorithm",
        default="balanced",
        metavar="NAME",
        help=f"balanced (the default), paper, {others} as package.module:name",
    )
    group.add_argument(
        "--rounds",
        type=int,
        metavar="K",
        help="price rounds: paper runs exactly K (default 1000), balanced at most K (default by size)",
    )
    group.add_argument(
        "--step",
        type=float,
        default=1.0,
        metavar="A",
        help="the constant in the paper's step A/k (default 1)",
    )
    group.add_argument(
        "--exchanges",
        type=int,
        metavar="N",
        help="the most exchange steps between APs in balanced (default: until progress ends)",
    )
    group.add_argument(
        "--gap",
        type=float,
        default=0.0,
        metavar="FRACTION",
        help="stop once the result is proved this close to optimal, such as 0.01 for 1%%",
    )
    group.add_argument(
        "--time-limit",
        dest="time_limit_s",
        type=float,
        metavar="SECONDS",
        help="stop optimizing after this long, with the best so far (for a trace: in each slot)",
    )
    group.add_argument(
        "--tolerance",
        type=float,
        metavar="FRACTION",
        help=f"extra load accepted in return for fewer handovers (default {LIVE_TOLERANCE} for a trace, "
        "a `current` column or a live network, otherwise 0)",
    )
    group.add_argument(
        "--margin",
        type=float,
        metavar="FRACTION",
        help=f"move nobody for a smaller gain than this (default {MODEL_ERROR}, the model's error, where "
        "there is a tolerance and shared airtime is worked out from channels; otherwise 0)",
    )
    group.add_argument(
        "--advisory", action="store_true", help="report the moves and their gain, and move nobody"
    )


def options(args: argparse.Namespace) -> dict[str, Any]:
    """Keyword arguments for `settings_for`, `solve` and `run`."""
    return {name: getattr(args, name) for name in _NAMES}
