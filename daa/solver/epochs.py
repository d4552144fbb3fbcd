"""`solve`: one epoch for a network, or one for each slot of a trace."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from common.errors import InputError
from common.model.network import Ints, Network, Trace
from common.model.settings import Settings
from common.model.steps import Kind, StepFigures
from coordinator.search import rules
from coordinator.search.driver import Search
from daa.results.history import History, HistoryFile, recording
from daa.results.result import Advice, Result, build_result, combine_slots
from daa.solver import exact
from daa.solver.baselines import policy_links, random_links
from daa.solver.batch import Batch, Memories
from daa.solver.distributed import settings_for
from daa.solver.setup import BASELINES, checked_settings, starting_links, with_pins

Progress = Callable[[str, int, int | None], None]


def solve(
    network: Network | Trace,
    *,
    algorithm: str = "balanced",
    rounds: int | None = None,
    step: float = 1.0,
    exchanges: int | None = None,
    gap: float = 0.0,
    time_limit_s: float | None = None,
    tolerance: float | None = None,
    margin: float | None = None,
    advisory: bool = False,
    seed: int = 0,
    progress: Progress | None = None,
    history: History = None,
) -> Result:
    """Balance a network, or each slot of a trace in turn, inside this process.

    The options are those of `daa solve`. `seed` matters only to `random` and to foreign policies.
    `progress(text, done, total)` is called as the work goes on; `total` is None while it is unknown.
    `history` is a CSV file to write, with a row for each step and AP.
    """
    if not isinstance(network, Network | Trace):
        raise InputError(f"solve needs a Network or a Trace, such as from daa.load, not {network!r:.60}")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed must be a whole number of 0 or more, not {seed!r}")
    options: dict[str, Any] = {
        "algorithm": algorithm,
        "rounds": rounds,
        "step": step,
        "exchanges": exchanges,
        "gap": gap,
        "time_limit_s": time_limit_s,
        "tolerance": tolerance,
        "margin": margin,
        "advisory": advisory,
    }
    settings = checked_settings(network, **options)
    policy = None
    if algorithm not in ("balanced", "paper", *BASELINES):
        foreign = rules.load(algorithm)
        if hasattr(foreign, "next_prices"):
            settings_for(network, **options)
        else:
            policy = foreign
    with recording(history) as file:
        epochs = _Epochs(settings, policy, seed, file)
        if isinstance(network, Network):
            return epochs.next(network, progress)
        results = []
        for number, slot in enumerate(network.slots):
            if progress:
                progress(f"slot {number + 1} of {len(network.slots)}", number, len(network.slots))
            results.append(epochs.next(slot, None))
    return combine_slots(results)


class _Epochs:
    """What one slot leaves to the next: where the clients are, and the prices."""

    def __init__(self, settings: Settings, policy: Any, seed: int, history: HistoryFile | None) -> None:
        self._history = history
        self._slot, self._started = 0, time.perf_counter()
        self._settings = settings
        self._policy = policy
        self._rng = np.random.default_rng(seed)
        self._association: Mapping[str, str] = {}
        self._memory: Memories | None = None
        self._last: tuple[Network, Result] | None = None

    def next(self, network: Network, progress: Progress | None) -> Result:
        self._slot += 1
        result = self._solve(network, progress)
        if self._history is not None:
            prices, loads = tuple((result.prices or {}).values()), tuple(result.utilization.values())
            bound = result.lower_bound or 0.0
            self._record(
                network, StepFigures(Kind.COMMIT, prices, loads, bound, result.max_utilization, bound)
            )
        return result

    def _record(self, network: Network, figures: StepFigures) -> None:
        assert self._history is not None
        self._history.add(
            time.perf_counter() - self._started, self._slot, self._slot, network.aps, figures, 0
        )

    def _solve(self, network: Network, progress: Progress | None) -> Result:
        started = time.perf_counter()
        settings = self._settings
        searches = self._policy is None and settings.algorithm not in BASELINES
        if self._last and settings.algorithm == "balanced" and _same(network, self._last[0]):
            # As in the agents: searching again from new prices could only turn up needless handovers.
            return replace(self._last[1], rounds=0, history=(), elapsed_s=time.perf_counter() - started)
        held = starting_links(network, self._association)
        prices = None
        if not searches:
            if progress:
                progress(settings.algorithm, 0, None)
            links, fields = self._baseline(network, held)
        else:
            links, search = self._search(network, held, started, progress)
            prices = search.prices
            fields = {"rounds": search.rounds, "status": search.status, "history": tuple(search.history)}
        if settings.advisory:
            moves = {
                network.clients[client]: network.aps[network.link_ap[links[client]]]
                for client in np.flatnonzero(links != held).tolist()
            }
            fields["advice"] = Advice(moves, float(network.loads(links).max()))
            links = held
        result = build_result(network, links, prices, algorithm=settings.algorithm, **fields)
        self._association, self._last = result.association, (network, result)
        return replace(result, elapsed_s=time.perf_counter() - started)

    def _search(
        self, network: Network, held: Ints, started: float, progress: Progress | None
    ) -> tuple[Ints, Search]:
        limit_s = self._settings.time_limit_s
        batch = Batch(network, held)
        search = Search(self._settings, batch.census(self._memory), network.aps)
        if self._history is not None:
            self._record(network, search.census_figures())
        steps = 0
        while search.step.kind is not Kind.COMMIT:
            steps += 1
            if progress:
                figures = f"best {search.best:.4g}, bound {search.bound:.4g}"
                if search.step.kind is Kind.VOTE:
                    progress(f"round {steps}, {figures}", steps, search.planned_rounds)
                else:
                    progress(f"exchange {steps - search.rounds}, {figures}", steps, None)
            readings = batch.carry_out(search.step)
            if limit_s is not None and time.perf_counter() - started >= limit_s:
                search.stop()
            if self._history is None:
                search.advance(readings)
            else:
                self._record(network, search.advance_with_figures(readings))
        links = batch.plan(search.step)
        own = network.airtime(links) + network.background_loads
        self._memory = (search.last_prices, own, batch.link_counts)
        return links, search

    def _baseline(self, network: Network, held: Ints) -> tuple[Ints, dict[str, Any]]:
        settings = self._settings
        strongest = with_pins(network, network.strongest())
        if settings.algorithm == "exact":
            start = min(held, strongest, key=lambda links: float(network.loads(links).max()))
            best = exact.optimum(network, start, settings.time_limit_s, settings.gap)
            return best.links, {
                "status": "optimal" if best.proved else "not proved",
                "solver_bound": best.bound,
            }
        if settings.algorithm == "rssi":
            return strongest, {}
        if settings.algorithm == "random":
            return with_pins(network, random_links(network, self._rng)), {}
        view = replace(network, current=self._association) if self._association else network
        return with_pins(network, policy_links(settings.algorithm, self._policy, view, self._rng)), {}


def _same(one: Network, other: Network) -> bool:
    arrays = ("starts", "link_ap", "link_utilization", "link_signal", "background_loads")
    fields = ("clients", "pinned", "unserved", "contention")
    return all(getattr(one, name) == getattr(other, name) for name in fields) and all(
        np.array_equal(getattr(one, name), getattr(other, name)) for name in arrays
    )
