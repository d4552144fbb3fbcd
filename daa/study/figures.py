"""What each figure shows, as numbers. Drawing them is the job of `drawing`."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from common.model.network import Floats
from daa.study.estimates import Estimate, excess, mean, share
from daa.study.plan import (
    BY_APS,
    BY_CLIENTS,
    BY_ITERATION,
    DUAL,
    HEADLINE,
    PAPER_SIZES,
    TIMED,
    TOPOLOGIES,
    Size,
)
from daa.study.samples import Samples

NAMES = {"rssi": "RSSI", "paper": "the paper's DAA", "exact": "exact solver", DUAL: "dual optimum"}
_LOAD = "maximum utilization"
_ABOVE_DUAL = "above the dual optimum"


class Series(NamedTuple):
    algorithm: str
    variant: str
    """Tells apart two series of one algorithm."""
    x: Sequence[float]
    y: Sequence[Estimate]


class Panel(NamedTuple):
    title: str
    x_label: str
    y_label: str
    series: list[Series]
    curves: bool = False
    """Lines in bands of confidence, rather than points with bars."""
    log_x: bool = False
    log_y: bool = False
    percent: bool = False


class Figure(NamedTuple):
    name: str
    title: str
    caption: str
    panels: list[Panel]


def label(series: Series) -> str:
    if series.variant in ("optimum", "bound of Theorem 1"):
        return series.variant
    name = NAMES.get(series.algorithm, series.algorithm)
    return f"{name}, {series.variant}" if series.variant else name


def figures(samples: Samples) -> list[Figure]:
    return [
        *_by_iteration(samples),
        *_by_size(samples),
        *_gaps(samples),
        _cpu_time(samples),
        *_beyond_the_paper(samples.first(samples.plan.extra_slots)),
    ]


def _loads(
    samples: Samples, algorithms: Iterable[str], sizes: Sequence[Size]
) -> dict[tuple[str, str], dict[Size, Floats]]:
    """By algorithm and variant. The exact solver gives an optimum only if it proved every slot."""
    loads = {}
    for name in algorithms:
        if name == "exact" and any(map(samples.unproved, sizes)):
            loads[name, "best found"] = {size: samples.get(size, name) for size in sizes}
            loads[name, "lower bound"] = {size: samples.optimum(size).bound for size in sizes}
        else:
            loads[name, "optimum" if name == "exact" else ""] = {
                size: samples.get(size, name) for size in sizes
            }
    return loads


def _round_curves(samples: Samples, size: Size, field: str) -> Iterator[Series]:
    for name in samples.plan.distributed:
        last = samples.get(size, name, "rounds").max()
        rounds = np.unique(np.geomspace(1, last, 36).round().astype(int)).tolist()
        curve = [mean(row) for row in samples.by_round(size, name, field, rounds)]
        yield Series(name, "price rounds alone" if name == "balanced" else "", rounds, curve)


def _by_iteration(samples: Samples) -> Iterator[Figure]:
    plan = samples.plan
    constant = [
        name for name in (*plan.algorithms, "exact") if name == "balanced" or name not in plan.distributed
    ]

    def panel(size: Size, field: str, y_label: str, levels: dict[tuple[str, str], Floats]) -> Panel:
        lines = [
            Series(
                name,
                "after exchanges" if name == "balanced" else variant,
                (1, plan.rounds),
                [mean(values)] * 2,
            )
            for (name, variant), values in levels.items()
        ]
        series = [*lines, *_round_curves(samples, size, field)]
        return Panel(
            f"{size.aps} APs, {size.clients} clients", "price round", y_label, series, curves=True, log_x=True
        )

    loads = _loads(samples, [*constant, DUAL], BY_ITERATION)
    yield Figure(
        "objective-by-iteration",
        "Objective by iteration",
        "The best association up to each price round. Balanced follows its price rounds with exchanges "
        "between APs, which the paper's iterations do not count, so its final value is a separate line.",
        [
            panel(size, "value", _LOAD, {key: each[size] for key, each in loads.items()})
            for size in BY_ITERATION
        ],
    )
    exact = "best found" if samples.unproved(HEADLINE) else "optimum"
    levels = {
        (name, exact if name == "exact" else ""): samples.get(HEADLINE, name, "jain") for name in constant
    }
    yield Figure(
        "fairness-by-iteration",
        "Jain's index by iteration",
        "The fairness of the association with the lowest maximum up to each price round. The exact solver "
        "minimizes only the maximum, and its index is that of whichever such association it returns.",
        [panel(HEADLINE, "jain", "Jain's index", levels)],
    )


def _sweep(
    loads: dict[tuple[str, str], dict[Size, Floats]],
    sizes: Sequence[Size],
    estimate: Callable[[Size, Floats], Estimate],
) -> list[Series]:
    x = [size.clients if sizes[0].aps == sizes[-1].aps else size.aps for size in sizes]
    return [Series(*key, x, [estimate(size, each[size]) for size in sizes]) for key, each in loads.items()]


def _by_size(samples: Samples) -> Iterator[Figure]:
    def above_dual(size: Size, values: Floats) -> Estimate:
        return excess(values, samples.get(size, DUAL))

    for axis, sweeps in (
        ("clients", {f"{aps} APs": BY_CLIENTS[aps] for aps in (2, 10)}),
        ("APs", {f"{clients} clients": sizes for clients, sizes in BY_APS.items()}),
    ):
        shown = [size for sizes in sweeps.values() for size in sizes]
        every = _loads(samples, (*samples.plan.algorithms, "exact", DUAL), shown)
        close = _loads(samples, (*samples.plan.distributed, "exact"), shown)
        upper = [
            Panel(title, axis, _LOAD, _sweep(every, sizes, lambda _, values: mean(values)))
            for title, sizes in sweeps.items()
        ]
        lower = [
            Panel(title, axis, _ABOVE_DUAL, _sweep(close, sizes, above_dual), percent=True)
            for title, sizes in sweeps.items()
        ]
        yield Figure(
            f"objective-by-{axis.lower()}",
            f"Objective by number of {axis}",
            "The final value of each algorithm. The lower row separates the lines that overlap in the upper.",
            upper + lower,
        )


def _gaps(samples: Samples) -> Iterator[Figure]:
    loads = _loads(samples, (*samples.plan.distributed, "exact"), PAPER_SIZES)
    relative, absolute = [], []
    for aps, sizes in BY_CLIENTS.items():
        series = _sweep(loads, sizes, lambda size, values: mean(samples.gap(size, values) / values))
        relative.append(Panel(f"{aps} APs", "clients", "relative duality gap", series, percent=True))
        series = _sweep(loads, sizes, lambda size, values: mean(samples.gap(size, values)))
        bounds = [mean(samples.get(size, DUAL, "theorem_bound")) for size in sizes]
        series.append(Series(DUAL, "bound of Theorem 1", series[0].x, bounds))
        absolute.append(Panel(f"{aps} APs", "clients", "duality gap", series, log_y=True))
    kinds = "The exact solver gives the optimal gap, and each algorithm its best achieved gap."
    yield Figure("relative-gap", "Relative duality gap", f"(value − dual optimum) / value. {kinds}", relative)
    yield Figure(
        "absolute-gap",
        "Absolute duality gap",
        f"Value − dual optimum, beside the bound of Theorem 1. {kinds} A mean of zero is off the scale.",
        absolute,
    )


def _cpu_time(samples: Samples) -> Figure:
    names = (*samples.plan.distributed, "exact")
    times_s = {(name, ""): {size: samples.get(size, name, "cpu_s") for size in TIMED} for name in names}
    every_s = np.array([list(each.values()) for each in times_s.values()])
    grid_s = np.geomspace(max(every_s.min(), 1e-4) * 0.9, every_s.max() * 1.1, 60).tolist()
    panels = []
    for size in TIMED:
        series = []
        for name in names:
            finished = samples.get(size, name, "proved") > 0 if name == "exact" else True
            shares = [share((times_s[name, ""][size] <= time_s) & finished) for time_s in grid_s]
            series.append(Series(name, "", grid_s, shares))
        title = f"{size.aps} APs, {size.clients} clients"
        panels.append(
            Panel(title, "CPU time (s)", "slots finished", series, curves=True, log_x=True, percent=True)
        )
    means = _sweep(times_s, TIMED, lambda _, values: mean(values))
    panels.append(Panel(f"Mean at {TIMED[0].aps} APs", "clients", "CPU time (s)", means))
    unproved = sum(map(samples.unproved, TIMED))
    limit = (
        f" The exact solver met its limit of {samples.plan.exact_time_limit_s:g} s in {unproved:,} of these "
        "slots. They count as unfinished, and make its mean a lower bound."
    )
    caption = "The distribution and the mean of process time for one slot."
    return Figure("cpu-time", "CPU time", caption + (limit if unproved else ""), panels)


def _beyond_the_paper(samples: Samples) -> Iterator[Figure]:
    plan = samples.plan

    def simulated(field: str, x: Sequence[float], cases: Sequence[tuple[Size, float]]) -> list[Series]:
        return [
            Series(
                name,
                topology,
                x,
                [mean(samples.get(size, name, field, topology, drop)) for size, drop in cases],
            )
            for name in plan.distributed
            for topology in TOPOLOGIES
        ]

    method = (
        f"The real agents in the simulator, over {plan.extra_slots:,} slots. Balanced runs to its end, and "
        f"other price rules for {plan.simulated_rounds} rounds."
    )
    lost, lossy = [100 * drop for drop in plan.drops], [(plan.lossy, drop) for drop in plan.drops]
    yield Figure(
        "message-loss",
        "Quality and time against message loss",
        f"{plan.lossy.aps} APs and {plan.lossy.clients} clients. {method}",
        [
            Panel(title, "messages lost (%)", y_label, simulated(field, lost, lossy))
            for title, y_label, field in (
                ("Quality", _LOAD, "value"),
                ("Time", "virtual time (s)", "virtual_s"),
                ("Traffic", "messages", "messages"),
            )
        ],
    )
    clients, lossless = [size.clients for size in plan.traffic], [(size, 0.0) for size in plan.traffic]
    x_label = f"clients, {plan.traffic[0].clients // plan.traffic[0].aps} for each AP"
    yield Figure(
        "traffic",
        "Messages and bytes against size",
        f"All traffic of one optimization, without loss. {method}",
        [
            Panel(field.title(), x_label, field, simulated(field, clients, lossless))
            for field in ("messages", "bytes")
        ],
    )
    loads = _loads(samples, plan.algorithms, plan.large)
    quality = _sweep(loads, plan.large, lambda size, values: excess(values, samples.get(size, DUAL)))
    times_s = {
        (name, ""): {size: samples.get(size, name, "cpu_s") for size in plan.large}
        for name in plan.distributed
    }
    speed = _sweep(times_s, plan.large, lambda _, values: mean(values))
    x_label = f"APs, with {plan.large[0].clients // plan.large[0].aps} clients each"
    yield Figure(
        "scale",
        f"Scale to {plan.large[-1].aps:,} APs",
        f"In one process, over {plan.extra_slots:,} slots. The dual optimum is the reference, so each "
        "distance from the optimum is at most what is shown.",
        [
            Panel("Quality", x_label, _ABOVE_DUAL, quality, log_x=True, percent=True),
            Panel("Time", x_label, "CPU time (s)", speed, log_x=True, log_y=True),
        ],
    )
