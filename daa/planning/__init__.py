"""Questions about a site: capacity, channels and powers, failures, and sleep. docs/plan.md is the manual."""

from dataclasses import dataclass

from daa.planning.capacity import Assessment, assess
from daa.planning.changes import RadioChange, advise
from daa.planning.choices import Choices
from daa.planning.failures import DeviceFailure, rank_failures
from daa.planning.request import PlanRequest
from daa.planning.search.estimate import LoadEstimate
from daa.planning.site import Site
from daa.planning.sleep import Sleepers, sleepers
from daa.solver.epochs import Progress


@dataclass(frozen=True, eq=False, kw_only=True)
class SitePlan:
    site: Site
    request: PlanRequest
    today: Assessment
    planned: Assessment
    changes: list[RadioChange]
    failures_today: list[DeviceFailure]
    failures: list[DeviceFailure]
    """After the changes, as the sleepers are."""
    sleep_alone: Sleepers
    sleep_steered: Sleepers
    notes: list[str]
    """What the plan assumed, beyond the notes on the input."""


def make_plan(site: Site, request: PlanRequest, progress: Progress = lambda *_: None) -> SitePlan:
    choices = Choices(site, request)
    progress("working out today's load", 0, None)
    today = assess(site, site.today, request.coverage_dbm)
    estimate = LoadEstimate(site, choices, request)
    changes = advise(site, choices, estimate, today, request, progress)
    tuning = choices.tuning(estimate.assignment())
    planned = assess(site, tuning, request.coverage_dbm) if changes else today
    sleep_alone, sleep_steered = sleepers(site, tuning, estimate, request.off_peak / 100, progress)
    del estimate
    failures_today = rank_failures(site, today, progress, 3 if changes else None)
    return SitePlan(
        site=site,
        request=request,
        today=today,
        planned=planned,
        changes=changes,
        failures_today=failures_today,
        failures=rank_failures(site, planned, progress) if changes else failures_today,
        sleep_alone=sleep_alone,
        sleep_steered=sleep_steered,
        notes=choices.notes,
    )
