"""The problem as a mixed-integer program for HiGHS: the `exact` baseline, and the LP relaxation."""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

import numpy as np

from common.errors import InputError, RunError
from common.model.network import Floats, Ints, Network
from daa.solver.setup import steerable_links

TIME_LIMIT_S = 60.0
_PROVED_GAP = 1e-6
_WIDEST_RANGE = 1e9


class Exact(NamedTuple):
    links: Ints
    """Each client's link, or -1."""
    value: float
    bound: float
    """HiGHS's own lower bound."""
    proved: bool


class Relaxation(NamedTuple):
    value: float
    prices: Floats
    """The optimal dual variables."""


def optimum(
    network: Network, start: Ints, time_limit_s: float | None = None, gap: float = 0.0, *, threads: int = 0
) -> Exact:
    """The best association found in the time, which is never worse than `start`.

    With 0 `threads` HiGHS takes half the cores.
    """
    value = float(network.loads(start).max())
    if value == 0:
        return Exact(start, 0.0, 0.0, True)
    highs, scale = model(network, integer=True)
    highs.setOptionValue("time_limit", time_limit_s or TIME_LIMIT_S)
    highs.setOptionValue("mip_rel_gap", gap / (1 + gap))
    highs.setOptionValue("mip_abs_gap", 0.0)
    _run(highs, threads)
    links = start
    found = chosen_links(highs, network)
    if found is not None and network.loads(found).max() < value:
        links, value = found, float(network.loads(found).max())
    bound = float(np.clip(highs.getInfo().mip_dual_bound * scale, 0.0, value))
    # HiGHS accepts a sliver of a client on a link, so its own verdict is not enough.
    finished = highs.getModelStatus().name == "kOptimal" and not gap
    return Exact(links, value, bound, value <= bound * (1 + _PROVED_GAP * (10 if finished else 1)))


def relaxation(network: Network, *, threads: int = 0) -> Relaxation:
    """The optimum when a client may be split among its APs. It equals the dual optimum."""
    size = len(network.aps)
    highs, scale = model(network, integer=False)
    _run(highs, threads)
    if highs.getModelStatus().name != "kOptimal":
        raise RunError(f"HiGHS did not solve the relaxation: {highs.getModelStatus().name}")
    prices = np.abs(np.array(highs.getSolution().row_dual[:size]))
    prices = prices / prices.sum() if prices.any() else np.full(size, 1 / size)
    return Relaxation(highs.getInfo().objective_function_value * scale, prices)


def model(network: Network, *, integer: bool) -> tuple[Any, float]:
    """HiGHS with its default settings, loaded with the epigraph form; and the unit of its objective.

    There is a column for each link and one for the maximum; a row for each AP, then each client.
    An AP that others lose airtime to has one more column and row, for its own airtime.
    """
    try:
        import highspy
    except ImportError:
        raise InputError("the exact solver needs HiGHS: pip install 'daa-mmwave[exact]'") from None
    size, links = len(network.aps), len(network.link_ap)
    # HiGHS's tolerances are absolute, so the unit is a typical client rather than an AP's capacity.
    strongest = network.strongest()
    served, background = (strongest >= 0).astype(np.float64), network.background_loads
    typical = network.link_utilization[strongest[strongest >= 0]].sum() / max(served.sum(), 1)
    scale = float(max(typical, background.max(initial=0.0) / _WIDEST_RANGE)) or 1.0
    shared = np.unique(network.sharing.cause)
    zeros = np.zeros(len(shared))
    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = links + 1 + len(shared), size + len(served) + len(shared)
    lp.col_cost_ = np.concatenate((np.zeros(links), [1.0], zeros))
    lp.col_lower_ = np.zeros(lp.num_col_)
    lp.col_upper_ = np.append(steerable_links(network).astype(np.float64), np.full(1 + len(shared), np.inf))
    lp.row_lower_ = np.concatenate((np.full(size, -np.inf), served, zeros))
    lp.row_upper_ = np.concatenate((-background / scale, served, zeros))
    # HiGHS refuses a huge coefficient. A lower one keeps its bound true, and the link as useless.
    weights = np.minimum(network.link_utilization, scale * _WIDEST_RANGE) / scale
    loser, cause, share = network.sharing
    each_link, each_ap, own = np.arange(links), np.arange(size), np.arange(len(shared))
    # A column for a contending AP's airtime keeps each of its links out of many rows.
    airtime_row = each_ap.copy()
    airtime_row[shared] = size + len(served) + own
    entries = (
        (each_link, airtime_row[network.link_ap], weights),
        (each_link, size + network.link_client, np.ones(links)),
        (np.full(size, links), each_ap, np.full(size, -1.0)),
        (links + 1 + own, shared, np.ones(len(shared))),
        (links + 1 + shared.searchsorted(cause), loser, share),
        (links + 1 + own, airtime_row[shared], np.full(len(shared), -1.0)),
    )
    columns, rows, values = map(np.concatenate, zip(*entries, strict=True))
    order = np.argsort(columns, kind="stable")
    lp.a_matrix_.start_ = columns[order].searchsorted(np.arange(lp.num_col_ + 1))
    lp.a_matrix_.index_, lp.a_matrix_.value_ = rows[order], values[order]
    if integer:
        kinds = highspy.HighsVarType
        lp.integrality_ = [kinds.kInteger] * links + [kinds.kContinuous] * (1 + len(shared))
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    if highs.passModel(lp).name == "kError":
        raise RunError("HiGHS refused the model of this network")
    return highs, scale


def _run(highs: Any, threads: int) -> None:
    """Solve on another thread, so that Ctrl-C need not wait for the time limit.

    Not with highspy's `startSolve`, whose lock is shared by all its solvers and fails a second caller.
    """

    statuses: list[str] = []
    finished = threading.Event()

    def solve() -> None:
        try:
            statuses.append(highs.run().name)
            highs.resetGlobalScheduler(False)  # Despite its name, that of this thread.
        finally:
            finished.set()

    highs.setOptionValue("threads", threads)
    highs.HandleUserInterrupt = True
    # Standard output belongs to the whole process, and what other threads print must not be lost.
    with stdout_discarded() if threading.active_count() == 1 else nullcontext():
        thread = threading.Thread(target=solve, daemon=True)
        thread.start()
        try:
            while not finished.wait(0.1):
                pass
        finally:
            highs.cancelSolve()
            thread.join()
    if statuses in ([], ["kError"]):
        raise RunError(f"HiGHS failed: {highs.modelStatusToString(highs.getModelStatus())}")


def chosen_links(highs: Any, network: Network) -> Ints | None:
    """Each client's link in HiGHS's best association, if it has found one."""
    solution = highs.getSolution()
    chosen = np.flatnonzero(np.array(solution.col_value[: len(network.link_ap)]) > 0.5)
    served = np.flatnonzero(np.diff(network.starts))
    if not solution.value_valid or not np.array_equal(network.link_client[chosen], served):
        return None
    links = np.full(len(network.clients), -1)
    links[served] = chosen
    return links


@contextmanager
def stdout_discarded() -> Iterator[None]:
    """HiGHS prints some lines from C++ whatever its options say, and they would corrupt `--json`."""
    sys.stdout.flush()
    saved, sink = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(sink, 1)
    try:
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
        os.close(sink)
