"""A run's outages in a line."""

from collections.abc import Sequence

import numpy as np

from daa.results.result import Outage
from daa.terminal import counted, duration


def describe_outages(outages: Sequence[Outage]) -> str:
    if not outages:
        return "none"
    ended = [outage.duration_s for outage in outages if outage.duration_s is not None]
    parts = [f"{len(outages):,}, of {counted(len({outage.client for outage in outages}), 'client')}"]
    if len(ended) < len(outages):
        parts.append(f"{len(outages) - len(ended):,} never ended")
    if len(ended) == 1:
        parts.append(f"one lasted {duration(ended[0])}")
    elif ended:
        median, most, longest = map(duration, np.quantile(ended, (0.5, 0.95, 1), method="inverted_cdf"))
        others = "of the others, " if len(ended) < len(outages) else ""
        parts.append(f"{others}half ended within {median}, 95% within {most} and all within {longest}")
    return "; ".join(parts)
