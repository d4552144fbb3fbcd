"""From the best settings to a list of changes: as few as give most of the gain, the most useful first."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from daa.planning.choices import Assignment
from daa.planning.search.tuner import RadioSetting, Tuner
from daa.solver.epochs import Progress

MOST_OF_THE_GAIN = 0.95
_LOOKS = 3000
"""A greedy pass takes about this many looks at a radio, or `_LEAST_LOOKS` for each step if that is more."""
_LEAST_LOOKS = 2

Proposal = Callable[[int], tuple[float, RadioSetting]]


def select(tuner: Tuner, most: int | None, progress: Progress) -> list[RadioSetting]:
    """The estimate is at the best settings. Radios that must leave their channel are always among them."""
    estimate = tuner.estimate
    _drop_changes(tuner, most, progress)
    if most is not None:
        # The best few changes need not be a part of the best many.
        found, cost = estimate.assignment(), tuner.cost()
        _add_changes(tuner, most)
        if cost <= tuner.cost():
            estimate.restore(found)
    return _in_order(tuner, estimate.assignment(), progress)


def _in_order(tuner: Tuner, goal: Assignment, progress: Progress) -> list[RadioSetting]:
    """Whichever of two orders has the lower loads on the way. The estimate is at the goal.

    One takes the most useful change next. That puts off the changes that only pay together, which the other
    finds: it goes backwards, and takes away the change that is missed least.
    """
    estimate, today = tuner.estimate, tuner.choices.today
    radios = np.flatnonzero(goal.differs(today)).tolist()

    def walk(end: Assignment, done: int) -> tuple[float, list[int]]:
        level, order = 0.0, []
        for count, setting in enumerate(_greedily(radios, _towards(tuner, end))):
            progress("ordering the changes", done + count, 2 * len(radios))
            level += float(tuner.objective.of_loads(estimate.loads)) * bool(count)
            estimate.change([setting])
            order.append(setting.radio)
        return level, order

    back_level, backwards = walk(today, 0)
    level, forwards = walk(goal, len(radios))
    order = backwards[::-1] if back_level < level - 1e-9 else forwards
    return [RadioSetting(i, int(goal.channel[i]), int(goal.step[i])) for i in order]


def _drop_changes(tuner: Tuner, most: int | None, progress: Progress) -> None:
    estimate, start = tuner.estimate, tuner.choices.start

    def capacities() -> tuple[float, float]:
        """By the busiest radio, and by the smooth maximum, which also sees the next busiest."""
        peak = max(float(estimate.loads.max()), 1e-300)
        return 1 / peak, math.exp(-tuner.objective.of_loads(estimate.loads))

    best, highest = estimate.assignment(), np.array(capacities())
    estimate.restore(start)
    enough = highest - (1 - MOST_OF_THE_GAIN) * np.abs(highest - capacities())
    estimate.restore(best)
    forced = start.differs(tuner.choices.today)
    radios = np.flatnonzero(best.differs(start) & ~forced).tolist()
    left = len(radios) + int(forced.sum())
    for done, setting in enumerate(_greedily(radios, _towards(tuner, start))):
        progress("leaving out what gains little", done, len(radios))
        if setting.step < estimate.coverage.lowest_step(setting.radio):
            continue
        before = estimate.assignment()
        estimate.change([setting])
        if (capacities() < enough).any() and (most is None or left <= most):
            estimate.restore(before)
        else:
            left -= 1
    # Those that remain may now do better, or need only one of their two changes.
    before = estimate.assignment()
    tuner.improve(np.flatnonzero(before.differs(tuner.choices.today)).tolist())
    if most is None and (capacities() < enough).any():
        estimate.restore(before)


def _add_changes(tuner: Tuner, most: int) -> None:
    estimate, today = tuner.estimate, tuner.choices.today
    estimate.restore(tuner.choices.start)
    for setting in _greedily(tuner.free.tolist(), tuner.best_setting):
        changed = estimate.assignment().differs(today)
        if changed.sum() >= most:
            break
        estimate.change([setting])
    tuner.improve(np.flatnonzero(estimate.assignment().differs(today)).tolist())


def _towards(tuner: Tuner, goal: Assignment) -> Proposal:
    estimate, of_loads = tuner.estimate, tuner.objective.of_loads

    def propose(radio: int) -> tuple[float, RadioSetting]:
        setting = RadioSetting(radio, int(goal.channel[radio]), int(goal.step[radio]))
        if setting.step < estimate.coverage.lowest_step(radio):
            return -math.inf, setting
        loads = estimate.loads_if(radio, goal.channel[radio, None], goal.step[radio, None])
        return float(of_loads(estimate.loads) - of_loads(loads[0, 0])), setting

    return propose


def _greedily(radios: Iterable[int], propose: Proposal) -> Iterator[RadioSetting]:
    """Each radio's proposal, the one that gains most first. Of many, only the likeliest are asked anew."""
    gains = {radio: propose(radio)[0] for radio in radios}
    looks = max(_LOOKS // max(len(gains), 1), _LEAST_LOOKS)
    while gains:
        fresh: dict[int, RadioSetting] = {}
        for radio in sorted(gains, key=gains.__getitem__, reverse=True):
            gains[radio], fresh[radio] = propose(radio)
            if len(fresh) >= looks and gains[radio] > -math.inf:
                break
        best = max(fresh, key=gains.__getitem__)
        del gains[best]
        yield fresh[best]
