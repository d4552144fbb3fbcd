"""One network's result as a self-contained page."""

from collections.abc import Sequence

from common.model.network import Network, Trace
from daa.results.maps.floor_plans import FloorPlan
from daa.results.maps.site_map import MapSide, SiteMap
from daa.results.outages import describe_outages
from daa.results.report.change import MOST_ROWS, Change
from daa.results.report.charts import Convergence, RunChart
from daa.results.report.pages import fill
from daa.results.report.timeline import SlotTimeline
from daa.results.result import Result
from daa.results.summary import assumptions, input_warnings, warnings

__all__ = ["render"]


def render(network: Network | Trace, result: Result, floor_plans: Sequence[FloorPlan] = ()) -> str:
    """For a trace the page shows every slot in outline, and the last in full."""
    parts = result.slots or (result,)
    timeline = None
    if isinstance(network, Trace):
        timeline = SlotTimeline(network, result)
        network = network.slots[-1]
    incidents = list(dict.fromkeys(event for part in (*parts, result) for event in part.events))
    eventful = incidents or result.outages or sum(len(part.commits) for part in parts) > 1
    change = Change(network, result, parts[-2].association if len(parts) > 1 else None)
    sides = {"Before": change.before, "If advised" if result.advice else "After": change.after}
    return fill(
        "results/report/network.html",
        network=network,
        result=result,
        parts=parts,
        timeline=timeline,
        change=change,
        site_map=SiteMap(
            [MapSide(title, change.live, s.links, s.loads) for title, s in sides.items()], floor_plans
        ),
        warnings=[*warnings(result), *input_warnings(network)],
        assumptions=assumptions(network),
        incidents=incidents,
        convergence=Convergence(result) if result.history else None,
        run=RunChart(result, parts) if eventful else None,
        outages=describe_outages(result.outages),
        most_rows=MOST_ROWS,
    )
