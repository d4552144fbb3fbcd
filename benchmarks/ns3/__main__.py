"""What daa's advice carries in ns-3, and how near its figures come. It writes the tables of docs/wifi.md.

python -m benchmarks.ns3 [--only links|offices|even|mixed] [--first-seed N]

It needs g++ and Debian's libns3-dev 3.37. To judge a change of the model, use another first seed, and
keep the offices of the docs for the end. `--only even` prints offices without a crowd.
"""

import argparse
import sys
from collections.abc import Callable, Sequence
from functools import partial
from statistics import fmean, geometric_mean

from benchmarks.ns3 import contenders
from benchmarks.ns3.capacity import capacity_mbps
from benchmarks.ns3.office import Office, generate, one_link
from benchmarks.ns3.simulator import WINDOW_S, SimulatorError, play
from benchmarks.tables import Aside, is_full, printed, table, verdict
from common.model.radio import choose_radio

NARROW = (36, 40, 44, 48, 52, 56)
# These are 40 MHz apart, so an AP at 80 MHz covers two of them.
WIDE = (36, 44, 52, 60, 100, 108)
LINKS = (
    ("80211n", 20, 1),
    ("80211n", 40, 2),
    ("80211ac", 20, 2),
    ("80211ac", 80, 2),
    ("80211ax", 20, 1),
    ("80211ax", 80, 2),
    ("80211ax", 160, 2),
)
LEVELS_DBM = range(-45, -83, -1)
SHOWN_DBM = (-45, -65, -75, -82)
LINK_WINDOW_S = 0.1
# 802.11ax sends as many packets in half the time, and its spectrum PHY is slow to simulate.
WINDOWS_S = {"80211n": WINDOW_S, "80211ax": WINDOW_S / 2}
OFFICE_HEADER = (
    "APs apart",
    "Channels",
    "Strongest signal, Mbit/s",
    "Fewest stations",
    "daa",
    "daa's claim over measured",
    Aside("Release"),
    Aside("Its claim over measured"),
)


def links(publish: bool) -> None:
    header = ("Radio", "MHz", "Streams", *(f"{level} dBm" for level in SHOWN_DBM), "Mean error", "Largest")
    with table("wifi.md", "links", publish, *header, Aside("Mean within 15%")) as row:
        for name, width_mhz, streams in LINKS:
            radio = choose_radio(name, "rssi_dbm", width_mhz, streams)
            rates = {}
            for level in LEVELS_DBM:
                ours = radio.rate_from_rssi(level)
                link = one_link(name, width_mhz, streams, level)
                rates[level] = ours, play(link, {0: 0}, 1.5 * ours, LINK_WINDOW_S)[0]
            errors = [abs(ours / theirs - 1) for ours, theirs in rates.values()]
            shown = ("{:,.0f} / {:,.0f}".format(*rates[level]) for level in SHOWN_DBM)
            mean = fmean(errors)
            row(
                f"`{name}`",
                width_mhz,
                streams,
                *shown,
                f"{mean:.0%}",
                f"{max(errors):.0%}",
                verdict(mean <= 0.15),
            )


def offices(
    row: Callable[..., None], first_seed: int, count: int, channels: Sequence[int], **options
) -> None:
    """From 14 to 40 m between APs, with 3 to 6 channels in turn."""
    ratios = []
    for k in range(count):
        spacing_m, used = round(14 + 26 * k / (count - 1)), channels[: 3 + k % 4]
        plain, *figures = _judge(generate(first_seed + k, spacing_m, used, **options))
        ratios.append(figures)
        row(f"{spacing_m} m", len(used), f"{plain:.1f}", *(f"{figure:.2f}" for figure in figures))
    columns = list(zip(*ratios, strict=True))
    for title, summary in (("Geometric mean", geometric_mean), ("Lowest", min), ("Highest", max)):
        row(f"**{title}**", "", "", *(f"{summary(column):.2f}" for column in columns))
    near = [f"{sum(abs(claim - 1) <= 0.25 for claim in columns[k])} of {count}" for k in (2, 4)]
    row("**Within 25%**", "", "", "", "", near[0], "", near[1])


def _judge(office: Office) -> list[float]:
    capacity = partial(capacity_mbps, office, window_s=WINDOWS_S[office.radio])
    plain = capacity(contenders.strongest(office))
    figures = [plain, capacity(contenders.fewest(office)) / plain]
    for claim in (contenders.ours(office), contenders.released(office)):
        measured = capacity(claim.association)
        figures += [measured / plain, claim.capacity_mbps / measured]
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", choices=("links", "offices", "even", "mixed"))
    parser.add_argument("--first-seed", type=int, default=1)
    args = parser.parse_args()
    publish, seed = is_full(parser, args, "only"), args.first_seed
    if args.only in (None, "links"):
        links(publish)
    if args.only in (None, "offices"):
        with table("wifi.md", "offices", publish, *OFFICE_HEADER) as row:
            offices(row, seed, 20, NARROW)
    if args.only in (None, "mixed"):
        with table("wifi.md", "mixed", publish, *OFFICE_HEADER) as row:
            offices(row, seed + 20, 5, WIDE, radio="80211ax", widths_mhz=(20, 40, 80), uplink=0.2)
    if args.only == "even":
        with printed(*OFFICE_HEADER) as row:
            offices(row, seed + 25, 8, NARROW, crowded=0)


if __name__ == "__main__":
    try:
        main()
    except SimulatorError as error:
        sys.exit(str(error))
