"""How long large files take to load, and in how much memory.

    python -m benchmarks.inputs [--only links|log|channels] [--clients N] [--rows N]

Each load is one `daa.load` in a new process.
"""

import argparse
import itertools
import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import release
from benchmarks.tables import Aside, is_full, table, verdict

_LOAD = """
import hashlib, json, sys, time
path, options, hidden, imported = json.loads(sys.argv[1])
sys.modules.update(dict.fromkeys(hidden))
list(map(__import__, imported))
start = time.perf_counter()
import daa
network = daa.load(path, **options)
seconds = time.perf_counter() - start
# The high-water mark of this program alone: getrusage would count the process that started it.
peak = next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM"))
digest = hashlib.sha256(repr((network.aps, network.clients, dict(network.unserved))).encode())
for array in (network.starts, network.link_ap, network.link_utilization, network.link_signal):
    digest.update(array.tobytes())
print(json.dumps([seconds, peak / 1024, len(network.link_ap), digest.hexdigest()]))
"""


def load(python, environ, path, options=None, hidden=(), imported=()):
    """Seconds, peak MiB, links and a digest of the network."""
    words = [python, "-c", _LOAD, json.dumps([str(path), options or {}, hidden, imported])]
    return json.loads(subprocess.run(words, env=environ, check=True, stdout=subprocess.PIPE).stdout)


def links(folder, args, publish):
    old, path = release.install(release.LATEST), folder / "links.csv"
    size = ["--aps", str(max(args.clients // 100, 2)), "--clients", str(args.clients)]
    subprocess.run([sys.executable, "-m", "daa", "generate", *size, "-o", path], check=True)
    readers = {
        Aside("The release"): (old.python, old.environ, path),
        "With the `large` extra": (sys.executable, os.environ, path),
        "Without it": (sys.executable, os.environ, path, None, ["pyarrow"]),
    }
    runs = [[load(*reader) for reader in readers.values()] for _ in range(args.repeats)]
    if len({digest for run in runs for *_, digest in run}) > 1:
        raise SystemExit("the readers give different networks")
    best = [(min(r[0] for r in each), max(r[1] for r in each)) for each in zip(*runs, strict=True)]
    title = f"{args.clients:,} clients, {runs[0][0][2]:,} links, {path.stat().st_size / 1e6:,.0f} MB"
    header = (title, "Time", "Peak memory", Aside("Of the release's time and memory"))
    with table("input.md", "links", publish, *header) as row:
        for name, (seconds, peak) in zip(readers, best, strict=True):
            row(
                name,
                f"{seconds:.1f} s",
                f"{peak:,.0f} MiB",
                f"{seconds / best[0][0]:.2f}, {peak / best[0][1]:.2f}",
            )


def write_log(path, rows):
    """Each room is scanned 5 times, and hears 5 radios that have 3 networks each, and 5 strangers."""
    random = np.random.default_rng(0)
    with open(path, "w") as file:
        file.write("Room,BSSID,SSID,Channel,RSSI (dBm),Time\n")
        for room in range(rows // 100):
            heard = []
            for radio in range(room // 4, room // 4 + 5):
                address, level = (radio << 8).to_bytes(4).hex(":")[:-1], random.integers(-80, -45)
                heard += [
                    (f"02:00:{address}{k}", ssid, radio, level)
                    for k, ssid in enumerate(("Staff", "Guest", "IoT"))
                ]
                heard.append((f"06:01:{address}0", f"Home-{radio}", radio, -85))
            for scan, noises in enumerate(random.integers(-2, 3, (5, len(heard))).tolist()):
                file.writelines(
                    f"room {room},{bssid},{ssid},{36 + 4 * (radio % 8)},{level + noise},{room * 60 + scan}\n"
                    for (bssid, ssid, radio, level), noise in zip(heard, noises, strict=True)
                )


def log(folder, args, publish):
    sizes, options = (args.rows, args.rows * 10), {"ssid": ["Staff", "Guest"], "merge_bssids": True}
    for rows in sizes:
        write_log(folder / f"{rows}.csv", rows)
    header = ("Scan log", *(f"{n:,} rows" for n in sizes), "Growth", Aside("Target"))
    with table("input.md", "log", publish, *header) as row:
        for name, hidden in (("With the `large` extra", []), ("Without it", ["pyarrow"])):
            imported = ["daa.inputs" if hidden else "daa.inputs.columns.bulk"]
            runs = [
                [
                    load(sys.executable, os.environ, folder / f"{rows}.csv", options, hidden, imported)
                    for rows in sizes
                ]
                for _ in range(2 * args.repeats)
            ]
            small, large = (min(run[0] for run in each) for each in zip(*runs, strict=True))
            row(
                name,
                f"{small:.1f} s",
                f"{large:.1f} s",
                f"{large / small:.1f}",
                f"12: {verdict(large <= 12 * small)}",
            )


def write_site(folder, aps, clients):
    """APs 20 m apart on a grid, with channels 1, 6 and 11 in turn. A client reads the nearest dozen."""
    random, side = np.random.default_rng(0), math.isqrt(aps - 1) + 1
    grid = np.column_stack(np.divmod(np.arange(aps), side))
    places = grid[random.integers(aps, size=clients)] + random.uniform(-0.5, 0.5, (clients, 2))
    near = places.round().astype(int)[:, None] + np.array(list(itertools.product(range(-2, 3), repeat=2)))
    ap, metres = near @ [side, 1], 20 * np.linalg.norm(near - places[:, None], axis=2)
    levels = (-30 - 35 * np.log10(np.hypot(metres, 2)) + random.normal(0, 3, ap.shape)).round().astype(int)
    heard = ((near >= 0) & (near < side)).all(axis=2) & (ap < aps) & (metres < 40)
    readings = zip(np.nonzero(heard)[0].tolist(), ap[heard].tolist(), levels[heard].tolist(), strict=True)
    (folder / "site.csv").write_text(
        "client,ap,rssi_dbm\n" + "".join(f"c{j},ap{i},{dbm}\n" for j, i, dbm in readings)
    )
    channels = (f"ap{i},{(1, 6, 11)[(row + 2 * column) % 3]}\n" for i, (row, column) in enumerate(grid))
    (folder / "aps.csv").write_text("ap,channel\n" + "".join(channels))
    return int(heard.sum())


def channels(folder, args, publish):
    aps = args.site_clients // 20
    readings = write_site(folder, aps, args.site_clients)
    site = {"radio": "80211ax", "inventory": str(folder / "aps.csv")}
    ways = {"`--contention none`": site | {"contention": "none"}, "`--contention auto`": site}
    runs = [
        [load(sys.executable, os.environ, folder / "site.csv", options) for options in ways.values()]
        for _ in range(2 * args.repeats)
    ]
    best = [(min(r[0] for r in each), max(r[1] for r in each)) for each in zip(*runs, strict=True)]
    title = f"{args.site_clients:,} clients, {aps:,} APs, {readings:,} readings"
    with table("input.md", "channels", publish, title, "Time", "Peak memory", Aside("Target")) as row:
        for name, (seconds, peak) in zip(ways, best, strict=True):
            time, memory = seconds / best[0][0], peak / best[0][1]
            goal = f"{time:.2f} and {memory:.2f} of the first (3: {verdict(max(time, memory) <= 3)})"
            row(name, f"{seconds:.1f} s", f"{peak:,.0f} MiB", goal)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", choices=("links", "log", "channels"))
    parser.add_argument("--clients", type=int, default=1_000_000, help="of the links file")
    parser.add_argument("--site-clients", type=int, default=100_000, help="of the site with channels")
    parser.add_argument("--rows", type=int, default=300_000, help="of the smaller scan log")
    parser.add_argument(
        "--repeats", type=int, default=2, help="the fastest counts; twice as many but for the links file"
    )
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for part in (links, log, channels):
            if args.only in (None, part.__name__):
                part(Path(folder), args, is_full(parser, args, "only"))


if __name__ == "__main__":
    main()
