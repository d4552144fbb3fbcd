"""Epochs while APs fail, in the simulator."""

import argparse
import json
from collections.abc import Iterator
from itertools import product
from random import Random
from statistics import mean

import numpy as np

import daa
from benchmarks.epochs.sampling import Sampler, highest, longest_wait_s
from benchmarks.epochs.versions import Versions
from benchmarks.instances import survey
from benchmarks.tables import Aside, table, verdict
from common.model.peers import client_peer
from common.model.settings import LIVE_TOLERANCE
from daa.service.cast import TOPOLOGIES

_DELAY = {"kind": "delay", "delay_s": 0.005, "jitter_s": 0.005}
_FLAPPING_S = 90
_RELEASED_EPOCH = (
    "import daa, json, sys;"
    f"print(daa.simulate(daa.generate(36, 400), faults=[{_DELAY}], topology=sys.argv[1]).commits[0].time_s)"
)


def _quiet_s(topology: str) -> float:
    return daa.simulate(daa.generate(36, 400), topology=topology, faults=[_DELAY]).commits[0].time_s


def flapping(versions: Versions, args: argparse.Namespace) -> None:
    network, quiet_s = daa.generate(36, 400), {topology: _quiet_s(topology) for topology in TOPOLOGIES}
    header = ("36 × 400, no fault", "First commit", "Ratio", Aside("Release"), Aside("Targets"))
    with table("performance.md", "ring", args.publish, *header) as row:
        for topology, time_s in quiet_s.items():
            released_s, ratio = (
                json.loads(versions.release.run("-c", _RELEASED_EPOCH, topology)),
                time_s / quiet_s["coordinator"],
            )
            targets = f"ratio 2: {verdict(ratio <= 2)}; no slower: {verdict(time_s <= released_s)}"
            row(topology, f"{time_s:.1f} s", f"{ratio:.2f}", f"{released_s:.1f} s", targets)

    busiest = network.aps[network.loads(network.strongest()).argmax()]
    victims = {network.aps[0]: "the first", busiest: "the busiest", network.aps[16]: "one in the middle"}
    header = ("Topology", "The AP that restarts", "Longest without a commit", "In quiet epochs", "Mean load")
    with table("performance.md", "flapping", args.publish, *header, Aside("Targets")) as row:
        for topology, ap in product(TOPOLOGIES, victims):
            flap = {"kind": "restart", "agent": ap, "at_s": 3, "every_s": 3, "for_s": _FLAPPING_S}
            run = Sampler(network, _FLAPPING_S, topology=topology, faults=[_DELAY, flap])
            rest = network.without([ap])
            loads = [rest.loads(rest.links_for(association)).max() for _, association in run]
            excess = mean(loads) / daa.solve(rest).max_utilization - 1
            wait_s = longest_wait_s([commit.time_s for commit in run.result.commits], _FLAPPING_S)
            ratio = wait_s / quiet_s[topology]
            targets = f"2: {verdict(ratio <= 2)}; 5%: {verdict(excess <= 0.05)}"
            row(topology, victims[ap], f"{wait_s:.1f} s", f"{ratio:.2f}", f"{excess:+.1%}", targets)


def campus(versions: Versions, args: argparse.Namespace) -> None:
    network, end_s = daa.generate(130, 3000), args.campus_s
    victims = Random(0).sample(network.aps[1:], int(end_s // 10))
    victims[len(victims) // 2] = network.aps[0]  # It leads the ring.
    deaths = [
        {"kind": "kill", "agent": ap, "at_s": 5 + 10 * k, "duration_s": 5} for k, ap in enumerate(victims)
    ]
    faults = [{"kind": "churn", "per_s": 5, "duration_s": end_s}, *deaths]
    columns = []
    for topology in TOPOLOGIES:
        run = Sampler(network, end_s, topology=topology, faults=faults, tolerance=LIVE_TOLERANCE, timeout_s=2)
        excesses = [highest(now, held) / highest(now, daa.solve(now).association) - 1 for now, held in run]
        times_s = [commit.time_s for commit in run.result.commits]
        columns.append(
            (
                sum(at <= end_s for at in times_s),
                f"{longest_wait_s(times_s, end_s):.1f} s",
                *(f"{each.mean():.1%} (worst {each.max():.0%})" for each in np.transpose(excesses)),
                f"{run.handovers[-1] - run.handovers[0]:,}",
            )
        )
    names = (
        "Commits",
        "Longest without one",
        "Maximum load above a fresh solve",
        "The same, of APs that could shed a client",
        "Handovers after the first commit, failovers included",
    )
    with table("performance.md", "campus-failures", args.publish, "130 × 3,000", *TOPOLOGIES) as row:
        for cells in zip(names, *columns, strict=True):
            row(*cells)


def _peaks(network: daa.Network, topology: str) -> Iterator[tuple[float, float]]:
    """For each AP with clients: the peak above the rebalanced load, by backups and by strongest signal."""
    run = Sampler(network, 0, topology=topology)
    run.finish(linger_s=0.1)
    held = run.result.association
    backups = {name: run.world.agents[client_peer(name)].machine.backup for name in held}
    for ap in dict.fromkeys(held.values()):
        rest = network.without([ap])
        staying = rest.links_for(held)
        planned = rest.links_for({client: backups[client] for client in held if held[client] == ap})
        rebalanced = daa.solve(rest).max_utilization
        peaks = (rest.loads(np.where(staying >= 0, staying, to)).max() for to in (planned, rest.strongest()))
        yield tuple(peak / rebalanced - 1 for peak in peaks)


def backups(versions: Versions, args: argparse.Namespace) -> None:
    networks = {"5 × 100": daa.generate(5, 100), "16 × 200": daa.generate(16, 200)}
    networks |= {} if args.no_surveys else {"HCXY": survey(args.data, "Training_HCXY_AP_Avg.csv")}
    header = ("Network", "Topology", "To their backups", "To their strongest other AP", Aside("Target"))
    with table("performance.md", "backups", args.publish, *header) as row:
        for name, topology in product(networks, TOPOLOGIES):
            planned, strongest = np.mean(list(_peaks(networks[name], topology)), axis=0)
            row(
                name,
                topology,
                f"{planned:.0%}",
                f"{strongest:.0%}",
                f"half: {verdict(planned <= strongest / 2)}" if name == "HCXY" else "",
            )


def severe_loss(versions: Versions, args: argparse.Namespace) -> None:
    """The simulator's checker stops a run whose commit raises what the clients really hold."""
    header = (
        "60% loss, 5 × 100",
        "Finished",
        "Gave up",
        "Commits",
        "Highest commit, of the load at the start",
    )
    with table("performance.md", "severe-loss", args.publish, *header) as row:
        for topology in TOPOLOGIES:
            finished, ratios = 0, []
            for seed in range(args.seeds):
                network = daa.generate(5, 100, seed)
                run = Sampler(network, 0, topology=topology, drop=0.6, seed=seed)
                try:
                    run.finish()
                    finished += 1
                except daa.RunError as error:
                    if "invariant" in str(error):
                        raise
                    print(f"seed {seed} gave up: {error}")
                start = network.loads(network.strongest()).max()
                ratios += [commit.max_utilization / start for commit in run.commits]
            row(topology, finished, args.seeds - finished, len(ratios), f"{max(ratios):.2f}")
