"""Watch `daa steer` spread a crowd of stations over three APs. Other options are passed on to it."""

import argparse
import shlex
import signal
import subprocess
import sys
from collections import Counter

from lab import layouts
from lab.air import SLOWDOWN
from lab.devices import CHANNELS, Manner
from lab.errors import LabError
from lab.site import MAX_STATIONS, LabSite, open_site
from lab.steering import command

_REPORT_EVERY_S = 10


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m lab", description=__doc__, allow_abbrev=False)
    parser.add_argument("--stations", type=int, default=9, help=f"1 to {MAX_STATIONS}; 9 by default")
    parser.add_argument("--seed", type=int, default=1, help="where the stations stand")
    parser.add_argument(
        "--channels",
        type=int,
        nargs=len(CHANNELS),
        choices=CHANNELS,
        default=CHANNELS,
        metavar="N",
        help="of the three APs, each 36, 40 or 44; APs on one channel share it",
    )
    parser.add_argument("--advisory", action="store_true", help="leave out --apply")
    args, options = parser.parse_known_args()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    # A log, because the live view of daa steer would draw over the lab's own lines.
    options = ["--dashboard", "--log-format", "text", *([] if args.advisory else ["--apply"]), *options]
    try:
        _say("starting the guest, which takes about half a minute")
        with open_site(args.stations) as site:
            stubborn = site.stations[1:2]
            manners = {station.name: Manner.IGNORES for station in stubborn}
            site.arrange(layouts.crowded(args.seed, args.stations), manners, channels=args.channels)
            site.start_downloads()
            _say(f"every station is downloading, on air that is slowed {SLOWDOWN} times")
            for station in stubborn:
                _say(f"{station.mac} will ignore requests to move")
            _say(f"log in to an AP with: ssh -F {site.ssh.config} ap1 hostapd_cli status")
            return _steer(site, options)
    except LabError as error:
        print(f"lab: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 0


def _steer(site: LabSite, options: list[str]) -> int:
    arguments = command(site, *options)
    _say(f"running {shlex.join(arguments[arguments.index('daa') :])}")
    _say("the first moves come after about 15 s; Ctrl-C ends everything")
    with subprocess.Popen(["setpriv", "--pdeathsig", "TERM", *arguments]) as daa:
        try:
            before = site.downloaded()
            while True:
                try:
                    return daa.wait(_REPORT_EVERY_S)
                except subprocess.TimeoutExpired:
                    after = site.downloaded()
                rates = after.kbps_since(before).values()
                counts = Counter(site.association().values())
                spread = ", ".join(f"{counts[ap.name]} on {ap.name}" for ap in site.aps)
                _say(f"{spread}; {sum(rates):.0f} kbit/s in all, {min(rates):.0f} for the slowest")
                before = after
        finally:
            daa.terminate()
            daa.wait()  # after Ctrl-C, leaving the block would not


def _say(text: str) -> None:
    print(f"lab: {text}", flush=True)


if __name__ == "__main__":
    sys.exit(main())
