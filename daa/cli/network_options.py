"""The options that say which network a command works on."""

import argparse
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from common.errors import InputError
from common.model.network import Network, Trace
from common.model.radio import RADIOS
from daa import inputs
from daa.inputs.building.pins import pin
from daa.inputs.options import KINDS as READING
from daa.inputs.options import InputOptions
from daa.inputs.reading import adjusted
from daa.scenario import KINDS, generate, generate_trace

_DEFAULT_SLOTS = 20
_ADJUSTING = ("contention", "without")
"""The reading options that apply to a generated network too."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "network",
        nargs="?",
        metavar="NETWORK",
        help="a links file, survey, scan log, or the JSON of DAWN or usteer (default: the paper's scenario)",
    )
    add_more_files(parser)
    add_scenario_arguments(parser)
    add_reading_arguments(parser).add_argument(
        "--pin",
        action="append",
        default=[],
        metavar="CLIENT[=AP]",
        help="never steer this client; it stays on AP, or else its current or strongest one (repeatable)",
    )


def add_more_files(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "more_files",
        nargs="*",
        default=[],
        metavar="MORE",
        help="further scan logs, such as one for each place",
    )


def add_scenario_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("generated network")
    group.add_argument("--aps", type=int, metavar="N", help="number of APs (default: 5)")
    group.add_argument("--clients", type=int, metavar="M", help="number of clients (default: 100)")
    group.add_argument("--seed", type=int, default=0, help="fixes everything random (default: 0)")
    group.add_argument("--scenario", choices=KINDS, help="make a trace that changes in this way")
    group.add_argument(
        "--slots", type=int, metavar="T", help=f"length of the trace (default: {_DEFAULT_SLOTS})"
    )


def add_reading_arguments(parser: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    group = parser.add_argument_group("input")
    group.add_argument(
        "--radio",
        choices=RADIOS,
        help="how a signal level becomes a rate (default: wifi for dBm, 60ghz for SNR)",
    )
    group.add_argument(
        "--width-mhz",
        type=int,
        metavar="W",
        help="for 80211n to 80211be, where the input gives none (default: 20)",
    )
    group.add_argument("--streams", type=int, metavar="S", help="for 80211n to 80211be (default: 2)")
    group.add_argument(
        "--contention",
        metavar="auto|none|FILE",
        help="which APs share airtime: auto (the default) works it out from their channels and from what "
        "clients hear; a file has the columns ap, other and optionally share",
    )
    group.add_argument(
        "--without", action="append", metavar="AP", help="as if this AP or device were off (repeatable)"
    )
    group.add_argument(
        "--people", type=int, metavar="N", help="N clients, spread evenly over a survey's points"
    )
    group.add_argument(
        "--demand-mbps",
        type=float,
        metavar="Q",
        help="demand where the file has none (default: 2 for Wi-Fi, otherwise 200)",
    )
    group.add_argument(
        "--columns",
        action="append",
        metavar="LIST",
        help="a survey's AP columns: names, patterns or positions, as in 'WAP*' or 1-7,9",
    )
    group.add_argument("--encoding", metavar="NAME", help="the file's text encoding, such as cp1251")
    group.add_argument("--decimal", choices=("point", "comma"), help="the file's decimal mark")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of an xlsx file")
    group.add_argument(
        "--rename",
        action="append",
        metavar="OLD=NEW",
        help="read a column as if it had another title, as in Raum=room or tx_rate=rate_kbps; "
        "inventory:OLD=NEW for the inventory's (repeatable)",
    )
    group.add_argument(
        "--not-heard", action="append", metavar="VALUE", help='one more mark for "not heard" (repeatable)'
    )
    group.add_argument(
        "--ssid", action="append", metavar="PATTERN", help="only these networks, with * and ? (repeatable)"
    )
    group.add_argument(
        "--inventory",
        type=Path,
        metavar="FILE",
        help="the site's own APs: a column ap or bssid, and optionally channel, width_mhz, radio, "
        "device, background, power_db, x, y and floor",
    )
    for flag, meaning in (
        ("--merge-bssids", "count APs with neighbouring addresses and agreeing readings as one radio"),
        ("--merge-samples", "in a survey, make the rows at one position one client"),
        ("--unsigned-levels", "the levels are dBm without their minus sign"),
        ("--only-connected", "in usteer's client list, leave out the clients that are connected nowhere"),
    ):
        # None, so that a flag which is not given leaves what a result or a settings file says.
        group.add_argument(flag, action="store_true", default=None, help=meaning)
    return group


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    return _given(args, *READING)


def _given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name, None) not in (None, [])}


def read_file(args: argparse.Namespace, defaults: Mapping[str, Any]) -> Network | Trace:
    """Reads NETWORK, and says on standard error what was assumed. `defaults` are for `daa.load`."""
    return _with_notes(inputs.load(args.network, **{**defaults, **reading_options(args)}))


def _with_notes(network: Network | Trace) -> Network | Trace:
    for note in (network.slots[0] if isinstance(network, Trace) else network).notes:
        print(f"daa: {note}", file=sys.stderr)
    return network


def scenario_options(args: argparse.Namespace) -> dict[str, Any]:
    """The size and seed; for a trace also `kind` and `slots`."""
    options = {"aps": 5, "clients": 100} | _given(args, "aps", "clients", "seed")
    if _given(args, "scenario", "slots"):
        return (
            {"kind": args.scenario or "independent", "slots": _DEFAULT_SLOTS}
            | options
            | _given(args, "slots")
        )
    return options


def load(args: argparse.Namespace) -> Network | Trace:
    if args.seed < 0:
        raise InputError(f"--seed must be 0 or more, not {args.seed}")
    network = _generated(args) if args.network is None else _read(args)
    return pin(network, args.pin) if args.pin else network


def _read(args: argparse.Namespace) -> Network | Trace:
    for name in _given(args, "aps", "clients", "scenario", "slots"):
        raise InputError(f"--{name} describes a generated network, so it cannot go with a file")
    return read_file(args, {})


def _generated(args: argparse.Namespace) -> Network | Trace:
    for name in _given(
        args, *(name for name in READING if name not in ("radio", "demand_mbps", *_ADJUSTING))
    ):
        raise InputError(f"--{name.replace('_', '-')} says how to read a file, and no NETWORK was given")
    if args.radio not in (None, "60ghz"):
        raise InputError(f"--radio {args.radio} needs a NETWORK file: the paper's scenario uses 60ghz")
    options = scenario_options(args)
    if args.demand_mbps is not None:
        if not args.demand_mbps >= 0:
            raise InputError(f"--demand-mbps must be 0 or more, not {args.demand_mbps:g}")
        options |= {"min_demand_mbps": args.demand_mbps, "max_demand_mbps": args.demand_mbps}
    network = generate_trace(**options) if "kind" in options else generate(**options)
    given = _given(args, *_ADJUSTING)
    return _with_notes(adjusted(network, InputOptions.checked(**given))) if given else network
