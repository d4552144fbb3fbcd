"""What a price round costs on real processes: against bare ZeroMQ, and as the network grows.

python -m benchmarks.rounds
"""

import argparse
from pathlib import Path
from statistics import mean, median

import daa
from benchmarks import bare
from benchmarks.tables import Aside, is_full, table, verdict
from common.model.peers import CLIENT, role_of
from common.wire.events import Round
from daa.testbed.experiment import prepare
from daa.testbed.processes.launcher import Launcher


def _pss_mib(pid: int) -> float:
    lines = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("Pss:")) / 1024


def measure(network: daa.Network, rounds: int) -> tuple[float, list[float]]:
    """The mean time of a round after the warm-up, and each client's memory in the last round."""
    times: list[float] = []
    memory: list[float] = []

    def on_event(now, sender, event):
        if type(event) is Round:
            if event.round == 1:
                times.clear()
            times.append(now)
            if event.round == rounds:
                memory[:] = [
                    _pss_mib(pid) for peer, pid in launcher.pool.pids.items() if role_of(peer) == CLIENT
                ]

    launcher = Launcher(prepare(network, algorithm="paper", rounds=rounds), on_event=on_event)
    launcher.launch()
    return (times[-1] - times[bare.WARM_UP]) / (len(times) - 1 - bare.WARM_UP), memory


def against_bare(repeats: int, publish: bool) -> None:
    network = daa.generate(5, 100)
    header = ("5 APs × 100 clients", "daa", "Bare", "Ratio", Aside("Target"))
    with table("performance.md", "round", publish, *header) as row:
        pairs = [(measure(network, 300)[0], bare.round_time_s(network, 300)) for _ in range(repeats)]
        times = (f"{1000 * median(times):.1f} ms" for times in zip(*pairs, strict=True))
        ratio = median(ours / floor for ours, floor in pairs)
        row("A round", *times, f"{ratio:.2f}", f"1.5: {verdict(ratio <= 1.5)}")


def growth(publish: bool) -> None:
    header = ("APs × clients", "Links", "A round", "A link", "A link, bare", "A client's PSS, mean and most")
    with table("performance.md", "growth", publish, *header, Aside("Target")) as row:
        for aps, clients in ((5, 100), (15, 300), (50, 1000)):
            network = daa.generate(aps, clients)
            links = len(network.link_ap)
            round_s, memory = measure(network, 80)
            floor_s = bare.round_time_s(network, 80)
            row(
                f"{aps} × {clients:,}",
                f"{links:,}",
                f"{1000 * round_s:.1f} ms",
                f"{1e6 * round_s / links:.0f} µs",
                f"{1e6 * floor_s / links:.0f} µs",
                f"{mean(memory):.1f}, {max(memory):.1f} MiB",
                f"8 MiB: {verdict(max(memory) <= 8)}",
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="alternating runs for the ratio")
    parser.add_argument("--only", choices=("bare", "growth"))
    args = parser.parse_args()
    if args.only != "growth":
        against_bare(args.repeats, is_full(parser, args, "only"))
    if args.only != "bare":
        growth(is_full(parser, args, "only"))
