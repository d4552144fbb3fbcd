"""The lines of the report's charts, in a box of 100 by 100."""

from collections.abc import Sequence

import numpy as np

from common.model.network import Floats
from daa.results.result import Result

_MOST_POINTS = 600
_MOST_LANES = 60


def polyline(values: Floats, top: float, bottom: float = 0.0) -> str:
    """Evenly spaced. Where values share a point it shows the highest."""
    peaks = [part.max() for part in np.array_split(values, min(len(values), _MOST_POINTS))]
    if len(peaks) == 1:
        peaks *= 2
    heights = np.clip((np.array(peaks) - bottom) / (top - bottom), 0, 1)
    across = np.linspace(0, 100, len(peaks))
    return " ".join(f"{x:.2f},{100 - 100 * y:.2f}" for x, y in zip(across, heights, strict=True))


class Convergence:
    """The price rounds of the last epoch that had any."""

    def __init__(self, result: Result) -> None:
        values, duals = np.array(result.history).T
        best, bound = np.minimum.accumulate(values), np.maximum.accumulate(duals)
        self.rounds, self.best, self.bound = len(values), float(best[-1]), float(bound[-1])
        self.final = result.advice.max_utilization if result.advice else result.max_utilization
        # A few wild rounds must not flatten the part where the two sides meet.
        self.top = 1.02 * float(max(best[0], np.quantile(values, 0.75), self.final)) or 1.0
        self.bottom = 0.98 * float(min(bound[len(bound) // 10], self.final, self.best))
        lines = {"round": values, "best": best, "bound": bound, "final": np.array([self.final])}
        self.lines = {name: polyline(line, self.top, self.bottom) for name, line in lines.items()}


class RunChart:
    """The commits, the faults and the outages of a run, on one clock."""

    def __init__(self, result: Result, parts: Sequence[Result]) -> None:
        commits = [commit for part in parts for commit in part.commits]
        faults = [event.time_s for part in parts for event in part.events]
        times = [commit.time_s for commit in commits]
        ends = [outage.time_s + (outage.duration_s or 0.0) for outage in result.outages]
        self.end_s = end_s = 1.05 * max((*times, *faults, *ends), default=0.0) or 1.0
        self.faults = sorted({round(100 * time_s / end_s, 1) for time_s in faults})
        loads = [commit.max_utilization for commit in commits]
        self.top = 1.05 * max((*loads, result.peak_utilization or 0.0)) or 1.0
        self.commits = sorted(
            {
                (round(100 * t / end_s, 1), round(100 - 100 * load / self.top, 1))
                for t, load in zip(times, loads, strict=True)
            }
        )
        self.peak = polyline(np.array([result.peak_utilization or 0.0]), self.top)

        spans: dict[str, list[tuple[float, float, bool]]] = {}
        for outage in result.outages:
            lasted_s = end_s - outage.time_s if outage.duration_s is None else outage.duration_s
            span = (100 * outage.time_s / end_s, 100 * lasted_s / end_s, outage.duration_s is None)
            spans.setdefault(outage.client, []).append(span)
        self.clients = len(spans)
        worst = set(sorted(spans, key=lambda client: -sum(span[1] for span in spans[client]))[:_MOST_LANES])
        self.lanes = {client: each for client, each in spans.items() if client in worst}
        """For the clients that were out longest: each outage's start, width, and whether it never ended."""
