"""Channels for fixed powers, by simulated annealing. Several runs go side by side, as rows of one array."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from common.model.network import Floats, Ints
from daa.planning.search.objective import Objective

RUNS = 12
_SWEEPS = 60
_MOST_VISITS = 12_000
_HOTTEST = 30
"""As a temperature, in costs of a change. The other runs start cooler, and so stay closer to the start."""
_COLDEST = 0.2


def colourings(
    objective: Objective,
    alone: Floats,
    added: Floats,
    overlap: NDArray[np.bool_],
    offers: Sequence[Ints],
    start: Ints,
    rng: np.random.Generator,
) -> Ints:
    """Each run's channels, the best first. Radio i has the load `alone[i]`, and `added[i, k]` more for each
    radio k whose channel overlaps its own.
    """
    runs, today = np.arange(RUNS), objective.today.channel
    channel, meets = np.tile(start, (RUNS, 1)), overlap.astype(np.float64)
    loads = np.tile(alone + (added * overlap[np.ix_(start, start)]).sum(axis=1), (RUNS, 1))
    total = objective.weights(loads).sum(axis=1)
    offered = np.zeros((len(start), len(overlap)), dtype=bool)
    for radio, channels in enumerate(offers):
        offered[radio, channels] = True
    may_meet = offered @ meets @ offered.T > 0
    neighbours = [np.flatnonzero(row) for row in (added + added.T > 0) & may_meet]
    free = np.flatnonzero(offered.sum(axis=1) > 1)
    sweeps = min(_SWEEPS, _MOST_VISITS // max(len(free), 1))
    cooling = np.geomspace(np.geomspace(1, _HOTTEST, RUNS), _COLDEST, sweeps)
    for temperature in (*cooling * objective.change_cost, np.zeros(RUNS)):
        for radio in rng.permutation(free).tolist():
            near, channels = neighbours[radio], offers[radio]
            caused, theirs, before = added[near, radio], channel[:, near], loads[:, near]
            apart = before - caused * meets[channel[:, radio, None], theirs]
            met = meets[:, channels][theirs]
            own = alone[radio] + added[radio, near] @ met
            base = objective.weights(apart)
            rest = total - objective.weights(before).sum(axis=1) - objective.weights(loads[:, radio])
            totals = ((objective.weights(apart + caused) - base)[:, None] @ met)[:, 0] + objective.weights(
                own
            )
            totals += (np.maximum(rest, 0) + base.sum(axis=1))[:, None]
            cost = objective.level(totals) + objective.change_cost * (channels != today[radio])
            chosen = (cost - temperature[:, None] * rng.gumbel(size=cost.shape)).argmin(axis=1)
            loads[:, near] = apart + caused * met[runs, :, chosen]
            channel[:, radio], loads[:, radio], total = (
                channels[chosen],
                own[runs, chosen],
                totals[runs, chosen],
            )
        total = objective.weights(loads).sum(axis=1)
    ranked: Ints = channel[
        np.argsort(objective.level(total) + objective.change_cost * (channel != today).sum(axis=1))
    ]
    return ranked
