"""A trace's result slot by slot, as a table and as the lines of a chart."""

import numpy as np

from common.model.network import Floats, Trace
from daa.results.report.charts import polyline
from daa.results.result import Result, survivors


class SlotTimeline:
    def __init__(self, trace: Trace, result: Result) -> None:
        live = (survivors(slot, stated) for slot, stated in zip(trace.slots, result.slots, strict=True))
        self.labels = [trace.label(index) for index in range(len(trace.slots))]
        self.strongest = np.array([slot.loads(slot.strongest()).max(initial=0.0) for slot in live])
        self.achieved = np.array([slot.max_utilization for slot in result.slots])
        self.bound = np.array(
            [max(slot.lower_bound or 0.0, slot.solver_bound or 0.0) for slot in result.slots]
        )
        self.handovers = sum(slot.handovers or 0 for slot in result.slots)
        self.top = float(max(self.strongest.max(), self.achieved.max())) or 1.0

    def points(self, values: Floats) -> str:
        return polyline(values, self.top)
