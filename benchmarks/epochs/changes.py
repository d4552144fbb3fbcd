"""Epochs in a network that changes."""

import argparse
from dataclasses import replace
from random import Random
from statistics import mean

import numpy as np

import daa
from benchmarks.epochs.sampling import SAMPLE_S, Sampler, highest, longest_wait_s
from benchmarks.epochs.versions import Versions
from benchmarks.tables import Aside, table, verdict
from common.model.peers import client_peer
from common.model.settings import LIVE_TOLERANCE

_RESTARTS_S = 30
_CHANGES_PER_S = 5


def _one_change(network: daa.Network, kind: str, seed: int) -> daa.Trace:
    index = Random(seed).choice([j for j in range(len(network.clients)) if len(network.links_of(j)) > 1])
    without = network.without(clients=[network.clients[index]])
    halved = network.link_utilization / (1 + (network.link_client == index))
    slots = {
        "joins": (without, network),
        "leaves": (network, without),
        "doubles its demand": (replace(network, link_utilization=halved), network),
    }
    return daa.Trace(slots[kind])


def warm(versions: Versions, args: argparse.Namespace) -> None:
    header = ("One client of 100", "Cold epoch", "The next", "Ratio", "At tolerance 0", Aside("Target"))
    with table("performance.md", "epoch-warm", args.publish, *header) as row:
        for kind in ("joins", "leaves", "doubles its demand"):
            # Only some changes call for a handover, which costs far more, so a mean needs more seeds.
            seeds = range(4 * args.seeds)
            traces = [_one_change(daa.generate(5, 100, seed), kind, seed) for seed in seeds]
            counts = []
            for tolerance in (None, 0.0):
                runs = [daa.run(trace, tolerance=tolerance).slots for trace in traces]
                counts.append([mean(slots[slot].messages for slots in runs) for slot in (0, 1)])
            ratios = [later / cold for cold, later in counts]
            cells = (*(f"{count:,.0f}" for count in counts[0]), *(f"{ratio:.2f}" for ratio in ratios))
            row(kind, *cells, f"1/3: {verdict(ratios[0] <= 1 / 3)}")


def restarts(versions: Versions, args: argparse.Namespace) -> None:
    path, random = versions.links(5, 100, 0), Random(0)
    network = daa.load(path)
    schedule = versions.schedule(
        [
            {"kind": "restart", "agent": client_peer(random.choice(network.clients)), "at_s": half / 2}
            for half in range(1, 2 * _RESTARTS_S + 1)
        ]
    )
    optimum = daa.solve(network, algorithm="exact").max_utilization
    columns = []
    for run in reversed(versions.both("run", path, "--faults", schedule)):
        commits = run.result["commits"]
        loads = [commit["max_utilization"] for commit in commits if commit["time_s"] <= _RESTARTS_S]
        wait_s = longest_wait_s([commit["time_s"] for commit in commits], _RESTARTS_S)
        columns.append((len(loads), f"{wait_s:.1f} s", f"{mean(loads) / optimum - 1:.2%}"))
    header = ("A restart every 0.5 s for 30 s", "daa", Aside("Release"))
    with table("performance.md", "epoch-restarts", args.publish, *header) as row:
        for cells in zip(
            ("Commits", "Longest without one", "Their mean above the optimum"), *columns, strict=True
        ):
            row(*cells)


def _campus(duration_s: float, tolerance: float) -> dict[str, object]:
    churn = {"kind": "churn", "per_s": _CHANGES_PER_S, "duration_s": duration_s}
    run = Sampler(daa.generate(130, 3000), duration_s, faults=[churn], tolerance=tolerance)
    excesses = [highest(now, held) / highest(now, daa.solve(now).association) - 1 for now, held in run]
    times_s, totals = [commit.time_s for commit in run.result.commits], run.handovers
    later, changes = totals[-1] - totals[0], _CHANGES_PER_S * SAMPLE_S * (len(totals) - 1)
    overall, movable = (f"{each.mean():.2%} (worst {each.max():.1%})" for each in np.transpose(excesses))
    return {
        "Commits": sum(at <= duration_s for at in times_s),
        "Longest without one": f"{longest_wait_s(times_s, duration_s):.1f} s",
        "Maximum load above a fresh solve": overall,
        "The same, of APs that could shed a client": movable,
        "Handovers in the first commit": f"{totals[0]:,}",
        "Handovers after it": f"{later:,}, or {later / changes:.1f} for each change",
    }


def campus(versions: Versions, args: argparse.Namespace) -> None:
    still, live = (_campus(args.campus_s, tolerance) for tolerance in (0.0, LIVE_TOLERANCE))
    header = ("130 × 3,000", "Tolerance 0", f"{LIVE_TOLERANCE}, as in a deployment")
    with table("performance.md", "epoch-campus", args.publish, *header) as row:
        for name in still:
            row(name, still[name], live[name])
