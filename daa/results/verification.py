"""Checking a result against its input, with nothing taken on trust."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from common.model.network import Ints, Network, Trace
from daa.results.result import CUT_OFF, OVERCLAIMS, Result, certified_bound, count_handovers, survivors
from daa.results.sharing import shared_airtime

_TOLERANCE = 1e-9
_SOLVER_TOLERANCE = 1e-4
"""The exact solver's own are far looser than ours."""


def verify(network: Network | Trace, result: Result) -> list[str]:
    """Every way in which the result differs from what the network implies. Empty if it holds."""
    if isinstance(network, Network):
        if result.slots:
            return [f"the result has {len(result.slots)} slots, but the input is not a trace"]
        differences = list(_check(network, result))
        if network.current and result.handovers is not None:
            differences += _check_handovers(network.current, result)
        return differences
    if len(result.slots) != len(network.slots):
        return [f"the result has {len(result.slots)} slots, but the input has {len(network.slots)}"]
    differences = []
    before = network.slots[0].current
    for index, (slot, stated) in enumerate(zip(network.slots, result.slots, strict=True)):
        found = [*_check(slot, stated), *_check_handovers(before, stated)]
        differences += [f"slot {network.label(index)}: {difference}" for difference in found]
        before = stated.association
    last = result.slots[-1]
    if _claims(result) != _claims(last) or result.status == "optimal" != last.status:
        differences.append("the top level does not repeat the last slot")
    return differences


def _claims(result: Result) -> Result:
    """Without what describes the run, which the input cannot confirm."""
    return replace(
        result,
        slots=(),
        rounds=0,
        messages=0,
        bytes=0,
        elapsed_s=0.0,
        status="",
        events=(),
        outages=(),
        peak_utilization=None,
        input_options={},
    )


def _differ(stated: float, actual: float) -> bool:
    return not math.isclose(stated, actual, rel_tol=_TOLERANCE, abs_tol=1e-15)


def _as_computed(network: Network, result: Result) -> Network:
    """A result from before `contention` was a reading option took every AP for independent."""
    predates = "contention" in network.input_options and "contention" not in result.input_options
    return replace(network, contention={}) if predates and not result.contention else network


def _check_figures(what: str, actual: Mapping[str, float], stated: Mapping[str, float]) -> Iterator[str]:
    """An AP that is not listed has 0."""
    for ap in dict.fromkeys((*actual, *stated)):
        if _differ(stated.get(ap, 0.0), actual.get(ap, 0.0)):
            yield f"{what} {ap!r} is {actual.get(ap, 0.0)}, not {stated.get(ap, 0.0)}"


def _check(network: Network, result: Result) -> Iterator[str]:
    live = survivors(_as_computed(network, result), result)
    links = live.links_for(result.association)
    yield from _check_agents(network, live, result)
    yield from _check_clients(live, links, result)
    loads = live.loads(links)
    for ap, load in zip(live.aps, loads.tolist(), strict=True):
        if _differ(result.utilization[ap], load):
            yield f"the utilization of {ap!r} is {load}, not {result.utilization[ap]}"
    yield from _check_figures("the background of", live.background, result.background)
    yield from _check_figures("the shared airtime of", shared_airtime(live, links), result.shared)
    for ap in dict.fromkeys((*live.contention, *result.contention)):
        rows = live.contention.get(ap, {}), result.contention.get(ap, {})
        yield from _check_figures(f"the contention of {ap!r} with", *rows)
    highest = float(loads.max(initial=0.0))
    if _differ(result.max_utilization, highest):
        yield f"max_utilization is {highest}, not {result.max_utilization}"
    yield from _check_certificate(live, links, result)
    if result.status == "optimal" and (doubt := why_not_optimal(live, result)):
        yield f"the status is optimal, but {doubt}"
    if result.solver_bound is not None and result.solver_bound > highest * (1 + _SOLVER_TOLERANCE) + 1e-6:
        yield f"solver_bound {result.solver_bound} is above the association's own {highest}"
    if result.advice is not None:
        moved = live.links_for(result.advice.moves)
        advised = float(live.loads(np.where(moved >= 0, moved, links)).max(initial=0.0))
        if (moved >= 0).sum() != len(result.advice.moves):
            yield "the advice has a move that is not to a usable link of a live AP"
        elif _differ(result.advice.max_utilization, advised):
            yield f"the advice gives a max_utilization of {advised}, not {result.advice.max_utilization}"


def why_not_optimal(live: Network, result: Result) -> str:
    """Empty if its bounds prove the result, or its advice, the best that keeps the pins."""
    if result.misreported:
        return "an AP misreported its load"
    value = result.advice.max_utilization if result.advice else result.max_utilization
    prices = np.array([(result.prices or {}).get(ap, 0.0) for ap in live.aps], dtype=np.float64)
    served = np.flatnonzero(live.links_for(result.association) >= 0)
    bound = certified_bound(live, prices, served, with_pins=True)
    word = (result.solver_bound or 0.0) if result.algorithm == "exact" else 0.0
    if value <= max(bound * (1 + _TOLERANCE), word * (1 + _SOLVER_TOLERANCE)):
        return ""
    return f"the best bound is {max(bound, word)}, and the maximum utilization {value}"


def _check_agents(network: Network, live: Network, result: Result) -> Iterator[str]:
    for ap in result.utilization:
        if ap not in network.ap_index:
            yield f"utilization lists {ap!r}, which is not an AP of the input"
    for ap in result.misreported:
        if ap not in live.ap_index:
            yield f"misreported lists {ap!r}, which is not a live AP"
    dead_aps = Counter(ap for ap in network.aps if ap not in live.ap_index)
    for ap in dead_aps - Counter(result.failed):
        yield f"AP {ap!r} has no utilization and is not listed as failed"
    dead_clients = Counter(set(network.clients).difference(live.clients) if result.failed else ())
    for name in Counter(result.failed) - dead_aps - dead_clients - Counter(["coordinator"]):
        yield f"{name!r} is listed as failed, but it is alive in the result, listed twice or not in the input"


def _check_clients(live: Network, links: Ints, result: Result) -> Iterator[str]:
    known = set(live.clients)
    for field, clients in (("association", result.association), ("unserved", result.unserved)):
        yield from (
            f"{field} lists {c!r}, which is not a client of the input" for c in clients if c not in known
        )
    for client in result.unserved:
        if client in result.association:
            yield f"client {client!r} is both associated and unserved"
    for client in (live.clients[j] for j in np.flatnonzero(links < 0).tolist()):
        if client in result.association:
            yield f"client {client!r} has no usable link to a live AP {result.association[client]!r}"
        elif client not in result.unserved:
            yield f"client {client!r} is not associated, unserved or failed"
        elif client not in live.unserved and result.unserved[client] not in (CUT_OFF, OVERCLAIMS):
            yield f"client {client!r} is listed as unserved, but it has a usable link to a live AP"


def _check_certificate(live: Network, links: Ints, result: Result) -> Iterator[str]:
    if result.prices is None or result.lower_bound is None:
        if result.prices is not None or result.lower_bound is not None:
            yield "prices and lower_bound must be given together, or both be null"
        return
    for ap, price in result.prices.items():
        if ap not in live.ap_index:
            yield f"prices lists {ap!r}, which is not a live AP"
        elif price < 0:
            yield f"the price of {ap!r} is negative"
    yield from (f"AP {ap!r} has no price" for ap in live.aps if ap not in result.prices)
    prices = np.array([result.prices.get(ap, 0.0) for ap in live.aps], dtype=np.float64)
    if live.aps and _differ(float(prices.sum()), 1):
        yield f"the prices sum to {prices.sum()}, not 1"
    bound = certified_bound(live, prices, np.flatnonzero(links >= 0))
    if _differ(result.lower_bound, bound):
        yield f"the prices give a lower_bound of {bound}, not {result.lower_bound}"


def _check_handovers(before: Mapping[str, str], result: Result) -> Iterator[str]:
    moves = count_handovers(before, result.association)
    if result.handovers != moves:
        yield f"handovers is {moves}, not {result.handovers}"
