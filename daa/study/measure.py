"""Making one measurement. What it returns is stored as JSON."""

import time
from itertools import islice
from typing import Any

import numpy as np

from common.errors import RunError
from common.model.network import Floats, Network
from common.model.steps import Kind
from coordinator.search.driver import Search
from daa.results.result import jain_index
from daa.scenario.traces import generate_slots
from daa.solver import settings_for, solve
from daa.solver.batch import Batch
from daa.solver.exact import optimum, relaxation
from daa.solver.setup import starting_links
from daa.study.plan import DUAL, StudyPlan, Task
from daa.testbed.simulation.runs import simulate

Values = dict[str, Any]
_THREADS = 1
"""For HiGHS. More would distort its CPU time and the other workers'."""


def options(plan: StudyPlan, task: Task) -> dict[str, Any]:
    """All that the measurement depends on, besides the task, the study's seed and the code."""
    if task.algorithm == "exact":
        return {"time_limit_s": plan.exact_time_limit_s}
    # Apart from the network's own seed, or random choices would repeat the draws that placed the clients.
    chosen: dict[str, Any] = {"seed": (task.slot + 1) * 2**64 + plan.seed}
    if task.algorithm in plan.distributed and task.algorithm != "balanced":
        chosen["rounds"] = plan.simulated_rounds if task.topology else plan.rounds
    if task.algorithm == "paper":
        chosen["step"] = plan.step
    return chosen


def measure(plan: StudyPlan, task: Task) -> Values:
    slots = generate_slots("independent", task.slot + 1, task.aps, task.clients, plan.seed, None)
    network = next(islice(slots, task.slot, None)).network()
    chosen: dict[str, Any] = options(plan, task) | {"algorithm": task.algorithm}
    try:
        if task.algorithm == DUAL:
            return {
                "value": relaxation(network, threads=_THREADS).value,
                "theorem_bound": theorem_bound(network),
                "unserved": len(network.unserved),
            }
        if task.algorithm == "exact":
            return _exact(network, plan.exact_time_limit_s)
        if task.topology:
            result = simulate(network, topology=task.topology, drop=task.drop, **chosen)
            return {
                "value": result.max_utilization,
                "virtual_s": result.elapsed_s,
                "messages": result.messages,
                "bytes": result.bytes,
            }
        return (
            _price_rounds(network, chosen)
            if task.algorithm in plan.distributed
            else _baseline(network, chosen)
        )
    except RunError as error:
        where = f"slot {task.slot + 1} of {task.aps} APs and {task.clients} clients"
        raise RunError(f"{task.algorithm} on {where}: {error}") from None


def theorem_bound(network: Network) -> float:
    """Theorem 1: (N + 1) × (the highest β + the highest among the clients' lowest β)."""
    lowest = np.minimum.reduceat(network.link_utilization, network.starts[:-1][np.diff(network.starts) > 0])
    return float((len(network.aps) + 1) * (network.link_utilization.max() + lowest.max()))


def _baseline(network: Network, chosen: dict[str, Any]) -> Values:
    started = time.process_time()
    result = solve(network, **chosen)
    return {
        "cpu_s": time.process_time() - started,
        "value": result.max_utilization,
        "jain": result.jain_index,
    }


def _exact(network: Network, time_limit_s: float) -> Values:
    started = time.process_time()
    best = optimum(network, network.strongest(), time_limit_s, threads=_THREADS)
    return {
        "cpu_s": time.process_time() - started,
        "value": best.value,
        "jain": jain_index(network.loads(best.links)),
        "bound": best.bound,
        "proved": int(best.proved),
    }


def _price_rounds(network: Network, chosen: dict[str, Any]) -> Values:
    """Steps through the search of `solve`, which does not keep the loads of each round."""
    settings = settings_for(network, **{name: value for name, value in chosen.items() if name != "seed"})
    rounds: list[Floats] = []
    started = time.process_time()
    batch = Batch(network, starting_links(network))
    search = Search(settings, batch.census(), network.aps)
    while search.step.kind is not Kind.COMMIT:
        readings = batch.carry_out(search.step)
        if search.step.kind is Kind.VOTE:
            rounds.append(readings[:, 0].copy())
        search.advance(readings)
    loads = network.loads(batch.plan(search.step))
    cpu_s = time.process_time() - started

    best = np.minimum.accumulate(np.max(rounds, axis=1))
    better = np.flatnonzero(np.diff(best, prepend=np.inf)).tolist()
    return {
        "cpu_s": cpu_s,
        "value": float(loads.max()),
        "jain": jain_index(loads),
        "bound": search.bound,
        "rounds": len(rounds),
        "improvements": [[k + 1, float(best[k]), jain_index(rounds[k])] for k in better],
    }
