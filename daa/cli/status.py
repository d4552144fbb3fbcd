"""`daa status`: asks a monitor for the current result."""

import argparse
import http.client
import json
import math
import sys
import time
from urllib.parse import SplitResult, urlsplit

from common.errors import InputError, RunError
from daa.dashboard.listener import DEFAULT_ADDRESS
from daa.dashboard.snapshot import network_from_dict
from daa.documents import parse_json
from daa.results.result import Result
from daa.results.summary import print_summary, warnings
from daa.terminal import printable

_POLL_S = 0.2
_NOTICE_S = 5.0
_CONNECT_S = 10.0
_MAX_BYTES = 1 << 28


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--url", default=f"http://{DEFAULT_ADDRESS}", help="the monitor's dashboard (default: %(default)s)"
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON, not as a summary")
    parser.add_argument(
        "--wait",
        type=float,
        default=60.0,
        metavar="SECONDS",
        help="how long to wait for the network to settle (default: 60)",
    )
    parser.epilog = "Exit status: 0 for a result, 1 if the monitor cannot be reached or nothing has settled."


def _split(url: str) -> SplitResult:
    try:
        parts = urlsplit(url if "//" in url else f"http://{url}")
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return parts
    except ValueError:
        pass
    raise InputError(f"--url must look like http://{DEFAULT_ADDRESS}, not {url!r}")


def _get(url: SplitResult, route: str) -> tuple[int, bytes]:
    """Not urllib, which would send even a loopback request to the environment's proxy."""
    kind = http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection
    connection = kind(url.hostname or "", url.port or kind.default_port, timeout=_CONNECT_S)
    try:
        connection.request("GET", url.path.rstrip("/").removesuffix("/result") + route)
        response = connection.getresponse()
        return response.status, response.read(_MAX_BYTES)
    finally:
        connection.close()


def _wait_for(url: SplitResult, route: str, wait_s: float) -> bytes:
    started_at, reached_s, noticed = time.monotonic(), 0.0, False
    while True:
        waited_s = time.monotonic() - started_at
        last = waited_s >= wait_s
        # Every agent must report after this command began, or one killed just before would pass for alive.
        query = "" if last else f"?max_age_s={waited_s:.3f}"
        try:
            status, body = _get(url, route + query)
        except (OSError, UnicodeError, http.client.HTTPException) as error:
            why = f"cannot reach a monitor at {url.geturl()}: {getattr(error, 'strerror', None) or error}"
            if last or time.monotonic() - started_at - reached_s >= _CONNECT_S:
                raise RunError(printable(why)) from None
        else:
            if status == 200:
                return body
            reached_s, why = waited_s, printable(str(parse_json(body)["error"]))
            if status != 503:
                raise RunError(f"{url.geturl()} refused: {why}")
            if last:
                raise RunError(f"the network has not settled in {wait_s:g} s: {why}")
        if waited_s >= _NOTICE_S and not noticed:
            noticed = True
            print(f"daa: waiting: {printable(why)}", file=sys.stderr)
        time.sleep(_POLL_S)


def main(args: argparse.Namespace) -> int:
    url = _split(args.url)
    if not 0 <= args.wait < math.inf:
        raise InputError(f"--wait must be 0 or more seconds, not {args.wait}")
    try:
        answer = parse_json(_wait_for(url, "/result" if args.json else "/api/summary", args.wait))
        result = Result.from_json(json.dumps(answer if args.json else answer["result"]))
        network = None if args.json else network_from_dict(answer["network"])
    except (InputError, ValueError, LookupError, TypeError) as error:
        cause = f": {error}" if isinstance(error, InputError) else ""
        raise RunError(f"{url.geturl()} does not answer like a monitor of this version{cause}") from None
    if network is None:
        sys.stdout.write(result.to_json())
    else:
        print_summary(network, result)
    for warning in warnings(result):
        print(f"daa: warning: {warning}", file=sys.stderr)
    return 0
