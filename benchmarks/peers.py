"""HiGHS and OR-Tools CP-SAT with their default settings, and so with every core they care to use.

Each runs in a process of its own, because OR-Tools carries another HiGHS whose symbols clash.
"""

import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np

from common.model.network import Network
from daa.solver import exact, solve

LIMIT_S = 10.0


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """The function's result from a fresh process."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def proved_optimum(network: Network) -> float:
    result = solve(network, algorithm="exact", time_limit_s=600)
    if result.status != "optimal":
        raise SystemExit(f"HiGHS proved no optimum for {network}")
    return result.max_utilization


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
    highest = model.new_int_var(0, int(weights.sum()), "")
    for links in np.split(used, network.starts[1:-1]):
        if len(links):
            model.add_exactly_one(links.tolist())
    for ap in range(len(network.aps)):
        own = network.link_ap == ap
        model.add(cp_model.LinearExpr.weighted_sum(used[own].tolist(), weights[own].tolist()) <= highest)
    model.minimize(highest)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = LIMIT_S
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return np.inf, solver.wall_time
    chosen = np.flatnonzero([solver.boolean_value(link) for link in used])
    return network.loads(chosen).max(), solver.wall_time
