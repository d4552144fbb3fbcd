"""What should change? The search proposes, and the real model decides and gives the figures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from common.model.channel import Channel
from common.model.network import Floats, Ints, Network
from common.model.settings import MODEL_ERROR
from daa.planning.capacity import Assessment, steered_links
from daa.planning.choices import Assignment, Choices
from daa.planning.request import PlanRequest
from daa.planning.search.estimate import LoadEstimate
from daa.planning.search.selection import select
from daa.planning.search.tuner import RadioSetting, Tuner
from daa.planning.site import Site, left_alone
from daa.solver.epochs import Progress

_STEP_READINGS = 8_000_000
"""The load after a change is worked out for as many changes as this many readings allow."""
_STEERED_ROUNDS = 6


@dataclass(frozen=True, kw_only=True)
class RadioChange:
    ap: str
    device: str
    old_channel: Channel
    channel: Channel
    old_power_db: float
    power_db: float
    is_required: bool
    """Whether it may not keep its channel."""
    load: float | None
    """Of the busiest radio, after this change and those before it."""


def advise(
    site: Site,
    choices: Choices,
    estimate: LoadEstimate,
    today: Assessment,
    request: PlanRequest,
    progress: Progress,
) -> list[RadioChange]:
    """Leaves the estimate at the advised settings, with clients left alone."""
    tuner, forced = Tuner(estimate, choices), choices.start.differs(choices.today)
    associate = steered_links if request.steered else left_alone
    settings: list[RadioSetting] = []
    if request.max_changes != 0 or forced.any():
        estimate.restore(choices.start)
        tuner.search(progress)
        if request.steered:
            _tune_for_steering(site, tuner, progress)
        settings = select(tuner, request.max_changes, progress)
        estimate.steer(None)

    def loads_after(count: int) -> Floats | None:
        """None if some place would no longer be served."""
        model = site.model(choices.tuning(_applied(choices.today, settings[:count])))
        if model.places.unserved.keys() - today.model.places.unserved.keys():
            return None
        return model.network.loads(associate(model.network))

    count = min(len(settings), max(_STEP_READINGS // (len(site.measured.ap) + 100_000), 8))
    # The first changes matter most, so where not all can have a figure, more of those have one.
    steps = np.arange(1, count + 1) + (len(settings) - count) * np.linspace(0, 1, count) ** 2
    loads: dict[int, Floats | None] = {}
    for step in np.rint(steps).astype(int).tolist():
        progress("checking the changes", len(loads), count)
        loads[step] = loads_after(step)
    if not forced.any():
        before = today.model.network.loads(today.steered_links if request.steered else today.alone_links)
        least_gain = MODEL_ERROR if request.max_changes is None else 1e-9
        worthwhile = [step for step, after in loads.items() if _is_better(before, after, least_gain)]
        settings = settings[: max(worthwhile, default=0)]

    advised = _applied(choices.today, settings)
    estimate.restore(advised)
    tuning, devices = choices.tuning(advised), site.measured.radios.devices
    return [
        RadioChange(
            ap=site.aps[i],
            device=devices.get(site.aps[i], site.aps[i]),
            old_channel=site.today.channels[i],
            channel=tuning.channels[i],
            old_power_db=site.today.power_db[i],
            power_db=tuning.power_db[i],
            is_required=bool(forced[i]),
            load=None if (after := loads.get(step)) is None else float(after.max()),
        )
        for step, (i, _, _) in enumerate(settings, 1)
    ]


def _applied(assignment: Assignment, settings: Sequence[RadioSetting]) -> Assignment:
    channel, step = assignment.channel.copy(), assignment.step.copy()
    for each in settings:
        channel[each.radio], step[each.radio] = each.channel, each.step
    return Assignment(channel, step)


def _is_better(before: Floats, after: Floats | None, least_gain: float) -> bool:
    """By `least_gain`, at the busiest radio or in the demand that is not met; or by meeting all of it."""
    if after is None or after.max() > before.max() * (1 + 1e-9):
        return False
    unmet_before, unmet = (float(np.maximum(loads - 1, 0).sum()) for loads in (before, after))
    is_met = unmet == 0 < unmet_before or unmet + least_gain < unmet_before / (1 + least_gain)
    return is_met or bool(after.max() * (1 + least_gain) < before.max())


def _tune_for_steering(site: Site, tuner: Tuner, progress: Progress) -> None:
    """In turns: steer the clients, and tune the radios for that association."""
    estimate, choices = tuner.estimate, tuner.choices

    def steer(assignment: Assignment) -> tuple[float, Assignment, Ints]:
        network = site.model(choices.tuning(assignment)).network
        links = steered_links(network)
        return float(network.loads(links).max()), assignment, _ap_of_place(site, network, links)

    found = estimate.assignment()
    # Steering needs no help from lower powers, which take links away from it.
    best = min(
        map(steer, (choices.start, Assignment(found.channel, choices.start.step), found)),
        key=lambda each: each[0],
    )
    last = best
    for _ in range(_STEERED_ROUNDS):
        estimate.steer(last[2])
        estimate.restore(last[1])
        tuner.search(progress, 1 / _STEERED_ROUNDS)
        last = steer(estimate.assignment())
        best = min(best, last, key=lambda each: each[0])
    estimate.steer(best[2])
    estimate.restore(best[1])


def _ap_of_place(site: Site, network: Network, links: Ints) -> Ints:
    """That of the last client there, or -1."""
    aps = np.full(len(site.crowd), -1)
    places = np.repeat(np.arange(len(aps)), site.crowd)
    aps[places[links >= 0]] = network.link_ap[links[links >= 0]]
    return aps
