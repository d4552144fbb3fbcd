"""A plan as a self-contained page."""

from collections.abc import Sequence

from daa.planning import SitePlan, wording
from daa.planning.capacity import SAFE_LOAD, Assessment
from daa.planning.site import left_alone
from daa.results.maps.floor_plans import FloorPlan
from daa.results.maps.site_map import MapSide, SiteMap
from daa.results.report.pages import fill
from daa.results.summary import assumptions, input_warnings

_FIRST_ROWS = 15
"""Of a long table. The rest is folded away, and printed only if it is opened."""


def render(plan: SitePlan, title: str, floor_plans: Sequence[FloorPlan] = ()) -> str:
    network, steered = plan.today.model.network, plan.request.steered

    def side(name: str, state: Assessment, marked: set[str]) -> MapSide:
        places, whole = state.model.places, state.model.network
        if steered:
            return MapSide(name, whole, state.steered_links, whole.loads(state.steered_links), marked)
        return MapSide(name, places, left_alone(places), whole.loads(state.alone_links), marked)

    sides = [side("Today", plan.today, set())]
    if plan.changes:
        sides.append(side("After the changes", plan.planned, {change.ap for change in plan.changes}))
    doubts = [*assumptions(network), *input_warnings(network)]
    doubts += [note.removeprefix("warning: ") for note in plan.notes if note.startswith("warning: ")]
    return fill(
        "planning/report.html",
        plan=plan,
        title=title,
        say=wording,
        doubts=doubts,
        notes=[n for n in (*plan.notes, *network.notes) if n.removeprefix("warning: ") not in doubts],
        site_map=SiteMap(sides, floor_plans, plan.request.coverage_dbm),
        today_of={failure.device: failure for failure in plan.failures_today},
        safe_load=SAFE_LOAD,
        first_rows=_FIRST_ROWS,
    )
