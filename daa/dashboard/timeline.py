"""The busiest AP and the handovers over time, kept whether or not anyone is watching."""

import math
from collections import deque
from typing import NamedTuple

WINDOW_S = 600.0
MOST_SAMPLES = 600
_INTERVAL_S = 0.25
_LINKS_A_SECOND = 20_000  # A sample visits every link, and must leave the monitor free for its reports.


class LoadSample(NamedTuple):
    time_s: float
    load: float
    baseline: float
    """The load under strongest signal."""
    handovers: int
    """So far."""


class LoadTimeline:
    """Holds only the samples that differ from the one before."""

    def __init__(self) -> None:
        self._samples: deque[LoadSample] = deque(maxlen=MOST_SAMPLES)
        self._sampled_at = -math.inf

    def is_due(self, now: float, links: int) -> bool:
        return now - self._sampled_at >= max(_INTERVAL_S, links / _LINKS_A_SECOND)

    def add(self, sample: LoadSample) -> None:
        samples, self._sampled_at = self._samples, sample.time_s
        # It starts with the first load.
        if (sample[1:] != samples[-1][1:]) if samples else sample.load:
            samples.append(sample)
        while len(samples) > 1 and samples[1].time_s <= sample.time_s - WINDOW_S:
            samples.popleft()

    def samples(self) -> list[LoadSample]:
        """From the start of the window, or of what is known, up to the latest."""
        if not self._samples:
            return []
        first, *rest = self._samples
        start_s = max(first.time_s, self._sampled_at - WINDOW_S)
        return [first._replace(time_s=start_s), *rest, self._samples[-1]._replace(time_s=self._sampled_at)]
