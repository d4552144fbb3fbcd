"""The best channels and powers that can be found: new channels for all, then one radio at a time."""

from collections.abc import Iterable
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from common.model.network import Floats, Ints
from daa.planning.choices import Assignment, Choices
from daa.planning.search.colouring import colourings
from daa.planning.search.estimate import LoadEstimate
from daa.planning.search.objective import Objective
from daa.solver.epochs import Progress

_WORK_FOR_A_RADIO = 1_800_000
_LEAST_WORK, _MOST_WORK = 30_000_000, 600_000_000
"""In the units of `LoadEstimate.work`."""
_SHORTLIST = 4
"""Only this many of a radio's channels are tried at every power."""


class RadioSetting(NamedTuple):
    radio: int
    channel: int
    step: int


class Tuner:
    def __init__(self, estimate: LoadEstimate, choices: Choices) -> None:
        self.estimate, self.choices = estimate, choices
        self.objective = Objective(choices.today, estimate.loads)
        self._rng = np.random.default_rng(0)
        counts = np.array(
            [len(c) * len(s) for c, s in zip(choices.channels_of, choices.steps_of, strict=True)]
        )
        self.free: Ints = np.flatnonzero(counts > 1)
        """The radios that have a choice."""

    def cost(self) -> float:
        return self.objective.of(self.estimate.assignment(), self.estimate.loads)

    def search(self, progress: Progress, effort: float = 1) -> None:
        """From where the estimate is, to the best that is found."""
        estimate, first = self.estimate, self.estimate.work
        budget = int(effort * np.clip(_WORK_FOR_A_RADIO * len(self.free), _LEAST_WORK, _MOST_WORK))

        def anneal(until: float, heat: float) -> tuple[float, Assignment]:
            """Until that share of the budget is spent. The heat, in costs of a change, ends before."""
            self._recolour()
            start, end = estimate.work, first + until * budget
            best = self.cost(), estimate.assignment()
            for radio in chain.from_iterable(map(self._rng.permutation, repeat(self.free))):
                if estimate.work >= end:
                    break
                progress("choosing channels and powers", estimate.work - first, budget)
                warmth = max(1 - (estimate.work - start) / (end - start) / 0.75, 0)
                temperature = heat * warmth * self.objective.change_cost
                if self.improve([radio], temperature) and self.cost() < best[0]:
                    best = self.cost(), estimate.assignment()
            estimate.restore(best[1])
            return best

        if not len(self.free):
            return
        given = estimate.assignment()
        tried = [anneal(0.1, 0)]
        # One radio that is turned down only sends its clients to the next. It pays if all are.
        estimate.restore(given)
        self._dim()
        tried.append(anneal(0.25, 0))
        estimate.restore(min(tried, key=lambda each: each[0])[1])
        anneal(0.6, 10)
        anneal(1, 3)

    def _dim(self) -> None:
        """Turns every radio down a step at a time, as far as coverage allows."""
        estimate, steps = self.estimate, self.estimate.step.copy()
        for _ in self.choices.offsets_db:
            for radio in self.free.tolist():
                if steps[radio] - 1 in self._steps(radio):
                    steps[radio] -= 1
                    estimate.coverage.set(radio, steps[radio])
        estimate.restore(Assignment(estimate.channel.copy(), steps))

    def improve(self, radios: Iterable[int], temperature: float = 0) -> bool:
        """Gives each in turn its best setting, and says whether any changed."""
        estimate, changed = self.estimate, False
        for radio in radios:
            _, setting = self.best_setting(radio, temperature)
            if setting != (radio, estimate.channel[radio], estimate.step[radio]):
                estimate.change([setting])
                changed = True
        return changed

    def best_setting(self, radio: int, temperature: float = 0) -> tuple[float, RadioSetting]:
        """What it gains, with the others as they are. The warmer, the likelier is a worse one."""
        channels, steps = self.choices.channels_of[radio], self._steps(radio)
        if len(channels) > _SHORTLIST and len(steps) > 1:
            costs = self._costs(radio, channels, self.estimate.step[radio, None])[0]
            channels = channels[np.argsort(costs, kind="stable")[:_SHORTLIST]]
        costs = self._costs(radio, channels, steps)
        drawn = costs - temperature * self._rng.gumbel(size=costs.shape)
        step, channel = divmod(int(drawn.argmin()), len(channels))
        setting = RadioSetting(int(radio), int(channels[channel]), int(steps[step]))
        return self.cost() - float(costs[step, channel]), setting

    def _steps(self, radio: int) -> Ints:
        steps = self.choices.steps_of[radio]
        return steps[steps >= self.estimate.coverage.lowest_step(radio)] if len(steps) > 1 else steps

    def _costs(self, radio: int, channels: Ints, steps: Ints) -> Floats:
        estimate, objective, today = self.estimate, self.objective, self.choices.today
        rest = estimate.assignment()
        rest.channel[radio], rest.step[radio] = today.channel[radio], today.step[radio]
        changes = (steps != today.step[radio])[:, None] + (
            objective.changes(rest) + (channels != today.channel[radio])
        )
        costs: Floats = objective.change_cost * changes
        return costs + objective.of_loads(estimate.loads_if(radio, channels, steps))

    def _recolour(self) -> None:
        estimate = self.estimate
        best, lowest = estimate.assignment(), self.cost()
        overlap = estimate.table.shape > 0
        runs = colourings(
            self.objective, *estimate.pair_costs(), overlap, self.choices.channels_of, best.channel, self._rng
        )
        for channels in runs[:3]:
            estimate.restore(Assignment(channels, best.step))
            if (cost := self.cost()) < lowest:
                best, lowest = estimate.assignment(), cost
        estimate.restore(best)
