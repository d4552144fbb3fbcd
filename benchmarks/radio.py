"""What `daa steer` does for real TCP traffic in the radio lab, and when it does nothing. About 16 minutes.

python -m benchmarks.radio
"""

import argparse
import time
from collections import Counter

from benchmarks.tables import Aside, is_full, table, verdict
from lab import layouts
from lab.devices import Manner
from lab.layouts import Layout
from lab.site import LabSite, open_site
from lab.steering import steering

STATIONS = 9
WARM_UP_S = 5
WINDOW_S = 15
MINUTE_S = 60
USABLE_DBM = -75  # as for daa steer
# The back-off is in multiples of --rest, and at the default its whole course takes most of an hour.
SHORT_REST_S = 10
PERIOD_S, PERIODS = 45, 5


def fewest_stations(layout: Layout) -> list[int]:
    """Each station in turn joins the usable AP with the fewest stations, the stronger of equals."""
    chosen: list[int] = []
    for signals_dbm in layout:
        usable = [(ap, dbm) for ap, dbm in enumerate(signals_dbm) if dbm and dbm >= USABLE_DBM]
        chosen.append(min(usable, key=lambda link: (chosen.count(link[0]), -link[1]))[0])
    return chosen


def _spread(site: LabSite) -> str:
    counts = Counter(site.association().values())
    return " + ".join(str(counts[ap.name]) for ap in site.aps)


def _measure(site: LabSite, after_s: float) -> tuple[float, float]:
    """The total and the slowest station's throughput."""
    time.sleep(after_s)
    before = site.downloaded()
    time.sleep(WINDOW_S)
    rates = site.downloaded().kbps_since(before).values()
    return sum(rates), min(rates)


def crowded(site: LabSite, seeds: int, publish: bool) -> None:
    header = ("Layout", "Policy", "Stations", "Total, kbit/s", "Slowest, kbit/s", "Requests", Aside("Target"))
    with table("lab.md", "crowded", publish, *header) as row:
        for seed in range(1, seeds + 1):
            layout = layouts.crowded(seed, STATIONS)
            site.arrange(layout, choose=fewest_stations)
            site.start_downloads()
            total, slowest = _measure(site, WARM_UP_S)
            row(seed, "fewest stations", _spread(site), f"{total:,.0f}", f"{slowest:.0f}", "", "")

            site.arrange(layout)
            site.start_downloads()
            plain_total, plain_slowest = _measure(site, WARM_UP_S)
            row(seed, "unsteered", _spread(site), f"{plain_total:,.0f}", f"{plain_slowest:.0f}", "", "")

            start_s = time.monotonic()
            with steering(site, "--apply") as daa:
                total, slowest = _measure(site, MINUTE_S - WINDOW_S)
                daa.check()
            requests = site.sent_by_aps("transition")
            row(
                seed,
                "`daa steer`",
                _spread(site),
                f"{total:,.0f} ({total / plain_total:.2f}×)",
                f"{slowest:.0f} ({slowest / plain_slowest:.2f}×)",
                f"{len(requests)}, the last at {requests[-1].time_s - start_s:.0f} s" if requests else 0,
                f"2× and over 1×: {verdict(total >= 2 * plain_total and slowest > plain_slowest)}",
            )


def shared(site: LabSite, publish: bool) -> None:
    """The crowd of the first layout, with APs on one channel."""
    header = (
        "Channels",
        "Policy",
        "Stations",
        "Total, kbit/s",
        "Slowest, kbit/s",
        "Requests",
        Aside("Target"),
    )
    layout = layouts.crowded(1, STATIONS)
    with table("lab.md", "shared", publish, *header) as row:
        for channels in ((36, 36, 36), (36, 36, 44)):
            name = ", ".join(map(str, channels))
            for policy, choose in (("fewest stations", fewest_stations), ("unsteered", layouts.strongest)):
                site.arrange(layout, choose=choose, channels=channels)
                site.start_downloads()
                total, slowest = _measure(site, WARM_UP_S)
                row(name, policy, _spread(site), f"{total:,.0f}", f"{slowest:.0f}", "", "")
            with steering(site, "--apply") as daa:
                total, slowest = _measure(site, MINUTE_S - WINDOW_S)
                # Doing nothing counts only if it saw that the channel is shared.
                daa.wait_for("sharing", radio="ap1")
            moves, places = len(site.sent_by_aps("transition")), Counter(site.association().values())
            free = len(set(channels)) > 1
            met = not places["ap2"] and places["ap3"] >= STATIONS // 2 if free else not moves
            target = f"{'half on ap3, none on ap2' if free else 'no request'}: {verdict(met)}"
            row(name, "`daa steer`", _spread(site), f"{total:,.0f}", f"{slowest:.0f}", moves, target)


def quiet(site: LabSite, publish: bool) -> None:
    header = ("Network", "Stations", "Beacon requests", "Requests to move", Aside("Target"))
    with table("lab.md", "quiet", publish, *header) as row:
        for name, layout, busy in (
            ("even, all downloading", layouts.even(1, STATIONS), True),
            ("crowded, idle", layouts.crowded(1, STATIONS), False),
        ):
            site.arrange(layout)
            if busy:
                site.start_downloads()
            with steering(site, "--apply") as daa:
                time.sleep(MINUTE_S)
                # Doing nothing counts only if it saw the network.
                daa.wait_for("ap", len(site.aps), state="up")
            moves = len(site.sent_by_aps("transition"))
            row(name, _spread(site), len(site.sent_by_aps("measurement")), moves, f"0: {verdict(not moves)}")


def stubborn(site: LabSite, publish: bool) -> None:
    manners = {"sta1": Manner.IGNORES, "sta2": Manner.RETURNS}
    # Five stations hear only the first AP, so moving the stubborn two would always help.
    layout = [
        signals_dbm if station < 4 else [signals_dbm[0], None, None]
        for station, signals_dbm in enumerate(layouts.crowded(1, STATIONS))
    ]
    periods = [f"{period * PERIOD_S} to {(period + 1) * PERIOD_S} s" for period in range(PERIODS)]
    with table("lab.md", "stubborn", publish, "Station", *periods, Aside("Target")) as row:
        site.arrange(layout, manners)
        site.start_downloads()
        start_s = time.monotonic()
        with steering(site, "--apply", "--rest", str(SHORT_REST_S)) as daa:
            time.sleep(PERIOD_S * PERIODS)
            daa.check()
        for station in site.stations[: len(manners)]:
            requests = site.sent_by_aps("transition", station)
            counts = Counter(int((request.time_s - start_s) / PERIOD_S) for request in requests)
            died_away = bool(counts) and max(counts) < PERIODS - 1
            cells = (counts[period] for period in range(PERIODS))
            row(manners[station.name].name.lower(), *cells, f"some, then none: {verdict(died_away)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", choices=("crowded", "shared", "quiet", "stubborn"))
    args = parser.parse_args()
    publish = is_full(parser, args, "only")
    with open_site(STATIONS) as site:
        if args.only in (None, "crowded"):
            crowded(site, args.seeds, publish)
        if args.only in (None, "shared"):
            shared(site, publish)
        if args.only in (None, "quiet"):
            quiet(site, publish)
        if args.only in (None, "stubborn"):
            stubborn(site, publish)
