"""The `balanced` algorithm: price rounds, then exchanges between neighbouring APs."""

import numpy as np

from common.choice import jitter
from common.settings import Settings
from common.steps import Goal, Kind
from coordinator.pairing import match
from coordinator.pricing import Pricing
from coordinator.record import Record, Steps


def balance(record: Record, settings: Settings) -> Steps:
    census = record.census
    everywhere = np.ones(census.islands, dtype=np.bool_)
    record.keep(census.max(census.movable(census.strongest)) < census.max(census.movable(record.kept)))
    pricing = Pricing(record, settings)
    yield from pricing.run()
    record.restore(everywhere)

    prices = np.maximum(pricing.prices, 0.02 / census.size)
    weights = np.ones(census.size)
    idle, patience = 0, min(150, 2 * census.clients.sum())
    for number in range(600 if settings.exchanges is None else settings.exchanges):
        if record.stopped or record.within(settings.gap) or idle > patience or not len(census.first):
            break
        best = census.max(census.movable(record.kept))
        targets = np.maximum((best - 0.1 * (best - pricing.floor))[census.island], census.captive)
        edges = match(census.size, census.first, census.second, jitter(np.arange(len(census.first)), number))
        partners = np.full(census.size, -1.0)
        partners[census.first[edges]] = census.second[edges]
        partners[census.second[edges]] = census.first[edges]
        shared = (float(Goal.LOWER), float(number), 10.0)
        readings = yield record.step(Kind.EXCHANGE, shared, prices, partners, prices * weights, targets)
        loads = record.working = readings[:, 0]
        better = census.max(census.movable(loads)) < best
        record.keep(better)
        idle = 0 if better.any() else idle + 1
        weights = np.clip(weights * np.where(loads > targets, 1.3, 0.92), 0.05, 1e4)
    record.restore(everywhere)
    best = census.max(census.movable(record.kept))
    record.revert(
        census.all_held & (census.max(census.movable(census.held)) <= best * (1 + settings.tolerance))
    )
