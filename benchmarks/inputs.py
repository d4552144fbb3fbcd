"""How long large files take to load, and in how much memory.

    python -m benchmarks.inputs [--only links|log] [--clients N] [--rows N]

Each load is one `daa.load` in a new process.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import release
from benchmarks.tables import is_full, table, verdict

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
    old, path = release.install(release.FIRST), folder / "links.csv"
    size = ["--aps", str(max(args.clients // 100, 2)), "--clients", str(args.clients)]
    subprocess.run([sys.executable, "-m", "daa", "generate", *size, "-o", path], check=True)
    readers = {
        "The release": (old.python, old.environ, path),
        "With the `large` extra": (sys.executable, os.environ, path),
        "Without it": (sys.executable, os.environ, path, None, ["pyarrow"]),
    }
    runs = [[load(*reader) for reader in readers.values()] for _ in range(args.repeats)]
    if len({digest for run in runs for *_, digest in run}) > 1:
        raise SystemExit("the readers give different networks")
    best = [(min(r[0] for r in each), max(r[1] for r in each)) for each in zip(*runs, strict=True)]
    title = f"{args.clients:,} clients, {runs[0][0][2]:,} links, {path.stat().st_size / 1e6:,.0f} MB"
    header = (title, "Time", "Of the release's", "Peak memory", "Of the release's")
    with table("input.md", "links", publish, *header) as row:
        for k, (name, (seconds, peak)) in enumerate(zip(readers, best, strict=True)):
            time, memory = seconds / best[0][0], peak / best[0][1]
            goals = (
                [f" (0.2: {verdict(time <= 0.2)})", f" (1: {verdict(memory <= 1)})"] if k == 1 else ["", ""]
            )
            row(
                name,
                f"{seconds:.1f} s",
                f"{time:.2f}{goals[0]}",
                f"{peak:,.0f} MiB",
                f"{memory:.2f}{goals[1]}",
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
    with table("input.md", "log", publish, "Scan log", *(f"{n:,} rows" for n in sizes), "Growth") as row:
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
                f"{large / small:.1f} (12: {verdict(large <= 12 * small)})",
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", choices=("links", "log"))
    parser.add_argument("--clients", type=int, default=1_000_000, help="of the links file")
    parser.add_argument("--rows", type=int, default=300_000, help="of the smaller scan log")
    parser.add_argument(
        "--repeats", type=int, default=2, help="the fastest counts; twice as many for the log"
    )
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for part in (links, log):
            if args.only in (None, part.__name__):
                part(Path(folder), args, is_full(parser, args, "only"))


if __name__ == "__main__":
    main()
