"""`daa steer --apply` on a large site: how fresh its advice stays, and what that costs.

    python -m benchmarks.steering

The APs are the tests' stand-in for hostapd, in this process. `daa steer` is a process of its own.
"""

import argparse
import asyncio
import json
import math
import os
import random
import re
import sys
import tempfile
import time
from pathlib import Path

import aiohttp
import uvloop

from benchmarks.tables import Aside, is_full, table, verdict
from tests.steering.standin import Air, ApRadio, Hostapd, Phone

SPACING_M = 15
CHANNELS = (36, 40, 44, 48, 149, 153, 157, 161)
BLOCKS = (36, 52, 100, 116, 132, 149)
"""Of 80 MHz, for the site whose APs share their air."""
RATE_SCALE = 0.5
"""The stand-in's radios carry about half of what 802.11ac could."""
MANNERS = {"obeys": 85, "refuses": 5, "ignores": 5, "returns": 5}
MBPS = {0.0: 45, 0.1: 25, 2.0: 18, 6.0: 10, math.inf: 2}
PROBES_EVERY_S = 60


class Campus:
    """APs on a grid. A third of the stations gather round a tenth of them."""

    def __init__(self, aps: int, seed: int, *, shared: bool) -> None:
        self.air, self.random = Air(one_room=False), random.Random(seed)
        columns = math.ceil(math.sqrt(aps))
        self.places = {}
        for index in range(aps):
            row, column = divmod(index, columns)
            channel = BLOCKS[(column + 2 * row) % 6] if shared else CHANNELS[(column + 3 * row) % 8]
            radio = ApRadio(self.air, channel, vht=True, speed=0.7)
            Hostapd(radio, f"ap{index}")
            self.places[radio] = (column * SPACING_M, row * SPACING_M)
        for radio, place in self.places.items() if shared else ():
            # As far apart as one station can hear two.
            near = (other for other, there in self.places.items() if math.dist(place, there) < 5 * SPACING_M)
            radio.neighbours = [
                other for other in near if other.channel == radio.channel and other is not radio
            ]
        self.halls = self.random.sample(self.air.radios, max(1, aps // 10))
        self.present: list[Phone] = []
        self.arrivals = 0

    def arrive(self, ago_s: float = 0) -> None:
        draw = self.random
        x, y = self.places[draw.choice(self.halls if draw.random() < 1 / 3 else self.air.radios)]
        here = (draw.gauss(x, SPACING_M / 3), draw.gauss(y, SPACING_M / 3))
        levels = {
            radio: min(round(-32 - 30 * math.log10(1 + math.dist(here, place)) + draw.gauss(0, 3)), -30)
            for radio, place in self.places.items()
            if math.dist(here, place) < 3 * SPACING_M
        }
        phone = Phone(
            self.air,
            {radio: dbm for radio, dbm in levels.items() if dbm >= -85},
            demand_mbps=self.demand(),
            manner=draw.choices([*MANNERS], [*MANNERS.values()])[0],
            btm=draw.random() < 0.85,
        )
        self.present.append(phone.join(max(phone.levels, key=levels.__getitem__).bsses[0], ago_s))

    def demand(self) -> float:
        return self.random.choices([*MBPS], [*MBPS.values()])[0]

    async def live(self, churn_a_second: float) -> None:
        draw, stations = self.random, len(self.present)
        while True:
            await asyncio.sleep(1 / churn_a_second)
            gone = self.present.pop(draw.randrange(stations))
            gone.leave() if draw.random() < 0.5 else gone.vanish()
            self.arrive()
            self.arrivals += 1
            draw.choice(self.present).want(self.demand())
            for phone in draw.sample(
                self.present, min(round(stations / PROBES_EVERY_S / churn_a_second), stations)
            ):
                phone.probe()


def cpu_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def peak_mib(pid: int) -> float:
    return int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024


async def watch(url: str, started_at: float, seconds: float) -> tuple[float, float, dict[str, float]]:
    """The longest wait for a plan's advice, the greatest age of its measurements, and the last metrics."""
    advised_at = started_at
    longest_s = oldest_s = plans = 0.0
    async with aiohttp.ClientSession(url) as site:
        while time.monotonic() - started_at < seconds:
            await asyncio.sleep(1)
            text = await (await site.get("/metrics")).text()
            metrics = {
                name: float(value) for name, value in re.findall(r"^daa_steer_(\S+) (\S+)$", text, re.M)
            }
            longest_s = max(longest_s, time.monotonic() - advised_at)
            oldest_s = max(oldest_s, metrics.get("advice_age_seconds", 0))
            if metrics["plans_total"] > plans:
                plans, advised_at = metrics["plans_total"], time.monotonic()
    return longest_s, oldest_s, metrics


async def measure(args: argparse.Namespace, folder: Path, *, shared: bool) -> dict[object, str]:
    campus = Campus(args.aps, args.seed, shared=shared)
    for _ in range(args.stations):
        campus.arrive(ago_s=600)
    for bss in campus.air.bsses.values():
        bss.start(folder / bss.name)
    churn = asyncio.create_task(campus.live(args.churn))
    words = [str(folder), "--apply", "--moves-per-minute", "120", "--log-format", "json"]
    words += ["--rate-scale", str(RATE_SCALE), "--contention", "auto" if shared else "none"]
    words += ["--dashboard", "--http", "127.0.0.1:0"]
    with open(folder / "log", "w") as log:
        steer = await asyncio.create_subprocess_exec(sys.executable, "-m", "daa", "steer", *words, stderr=log)
    started_at = time.monotonic()
    try:
        while len(lines := (folder / "log").read_text().split("\n")) < 3:
            if steer.returncode is not None:
                raise SystemExit("\n".join(lines))
            await asyncio.sleep(0.1)
        longest_s, oldest_s, metrics = await watch(json.loads(lines[1])["url"], started_at, args.seconds)
        share, mib = cpu_s(steer.pid) / (time.monotonic() - started_at), peak_mib(steer.pid)
    finally:
        if steer.returncode is None:
            steer.terminate()
        await steer.wait()
    for bss in campus.air.bsses.values():
        bss.stop()
    if churn.done():
        churn.result()
    churn.cancel()
    moved = metrics['outcomes_total{outcome="moved"}']
    site = f"{args.aps} APs, {args.stations:,} stations, {campus.arrivals:,} replaced in {args.seconds:g} s"
    counts = (metrics["plans_total"], metrics["requests_total"], moved)
    return {
        "Site": site,
        "Plans, requests, moves": ", ".join(f"{count:.0f}" for count in counts),
        "Longest wait for new advice, the first too": f"{longest_s:.0f} s",
        "Oldest measurements behind the advice shown": f"{oldest_s:.0f} s",
        "Peak memory": f"{mib:.0f} MiB",
        "CPU": f"{share:.0%} of a core",
        Aside("Targets: 60 s, 1 GiB"): f"{verdict(longest_s <= 60)}, {verdict(mib < 1024)}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--aps", type=int, default=130)
    parser.add_argument("--stations", type=int, default=3000)
    parser.add_argument("--churn", type=float, default=5, help="stations replaced each second")
    parser.add_argument("--seconds", type=float, default=240)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    header = ("", "Each AP has its own air", "Six shared channels")
    with table("steering.md", "steering", is_full(parser, args), *header) as row:
        columns = []
        for shared in (False, True):
            with tempfile.TemporaryDirectory(prefix="daa-") as folder:
                columns.append(uvloop.run(measure(args, Path(folder), shared=shared)))
        for title in columns[0]:
            row(title, *(column[title] for column in columns))


if __name__ == "__main__":
    main()
