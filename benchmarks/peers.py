"""Rivals of `balanced`. HiGHS and OR-Tools CP-SAT have their default settings, and so every core.

Each of those two runs in a process of its own, because OR-Tools carries another HiGHS whose symbols clash.
"""

import hashlib
import json
import os
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

from common.model.network import Network
from daa.files import write_atomically
from daa.solver import exact, solve

LIMIT_S = 10.0


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """The function's result from a fresh process."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


class FewestStations:
    """Each client in turn joins the usable AP with the fewest clients, the stronger of equals."""

    def associate(self, network: Network, rng: np.random.Generator) -> dict[str, str]:
        counts, association = dict.fromkeys(network.aps, 0), {}
        for j, client in enumerate(network.clients):
            if ranks := {ap: (counts[ap], -signal) for ap, (_, signal) in network.links_of(j).items()}:
                ap = association[client] = min(ranks, key=ranks.get)
                counts[ap] += 1
        return association


def best_of_highs(network: Network, time_limit_s: float) -> tuple[float, float]:
    """The result of `exact` and its bound, which are equal if it is proved. They are kept in ~/.cache/daa."""
    arrays = (network.starts, network.link_ap, network.link_utilization, network.background_loads)
    content = b"".join(array.tobytes() for array in (*arrays, *network.sharing))
    key = hashlib.sha256(content + repr((network.pinned, time_limit_s)).encode()).hexdigest()
    path = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "daa" / "optima" / key
    if not path.exists():
        result = solve(network, algorithm="exact", time_limit_s=time_limit_s)
        bound = result.max_utilization if result.status == "optimal" else result.solver_bound
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, json.dumps([result.max_utilization, bound]))
    return tuple(json.loads(path.read_text()))


def proved_optimum(network: Network) -> float:
    value, bound = best_of_highs(network, 600)
    if value > bound:
        raise SystemExit(f"HiGHS proved no optimum for {network}")
    return value


def highs(network: Network) -> tuple[float, float]:
    """The best maximum load found, and the seconds taken, not counting the building of the model."""
    solver, _ = exact.model(network, integer=True)
    solver.setOptionValue("time_limit", LIMIT_S)
    started = time.perf_counter()
    solver.run()
    elapsed_s = time.perf_counter() - started
    links = exact.chosen_links(solver, network)
    return np.inf if links is None else network.loads(links).max(), elapsed_s


def cp_sat(network: Network) -> tuple[float, float]:
    """The same. CP-SAT needs whole numbers: its unit is a millionth of strongest signal's maximum."""
    from ortools.sat.python import cp_model

    strongest = network.loads(network.strongest()).max()
    weights = np.rint(network.link_utilization / strongest * 1e6).astype(int)
    model = cp_model.CpModel()
    used = np.array([model.new_bool_var("") for _ in weights], dtype=object)
    for links in np.split(used, network.starts[1:-1]):
        if len(links):
            model.add_exactly_one(links.tolist())
    total, weighted_sum = int(weights.sum()), cp_model.LinearExpr.weighted_sum
    loads = [
        weighted_sum(used[own].tolist(), weights[own].tolist())
        for own in (network.link_ap == ap for ap in range(len(network.aps)))
    ]
    if network.contention:
        # As in the model of HiGHS, each AP's airtime has a variable. Shares are in thousandths.
        airtimes = [model.new_int_var(0, total, "") for _ in loads]
        for airtime, load in zip(airtimes, loads, strict=True):
            model.add(airtime == load)
        total, loads = 1000 * total, [1000 * airtime for airtime in airtimes]
        for loser, cause, share in zip(*network.sharing, strict=True):
            loads[loser] += round(1000 * share) * airtimes[cause]
    highest = model.new_int_var(0, total, "")
    for load in loads:
        model.add(load <= highest)
    model.minimize(highest)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = LIMIT_S
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return np.inf, solver.wall_time
    chosen = np.flatnonzero([solver.boolean_value(link) for link in used])
    return network.loads(chosen).max(), solver.wall_time
