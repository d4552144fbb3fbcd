"""The `balanced` algorithm: price rounds, then exchanges between neighbouring APs.

Prices find the best split of divisible clients. Exchanges then lower the maximum with whole ones,
even out the loads below it, and, given a tolerance, look for a way there with few handovers.
"""

import numpy as np

from common.settings import Settings
from common.steps import Goal
from coordinator.census import TINY
from coordinator.handovers import spare_handovers
from coordinator.pairing import Exchanges
from coordinator.pricing import Pricing
from coordinator.record import Record, Steps

AIM = 0.15
"""The target lies this far along the way from the best value to the floor."""
LEAST_PRICE = 0.03
LEAST_WEIGHT = 0.75
MOST_WEIGHT = 500.0
GROWTH = 1.09
DECAY = 0.994
MOST_EVENING_STEPS = 120


def balance(record: Record, settings: Settings) -> Steps:
    """Ends with the association to commit as the working one."""
    census = record.census
    held_peak = census.peak(census.held)
    record.keep(census.peak(census.strongest) < census.peak(record.kept))
    pricing = Pricing(record, settings)
    exchanges = Exchanges(record, settings)
    yield from pricing.run()
    record.restore()
    yield from _lower(record, settings, pricing, exchanges)
    record.restore()
    if not settings.tolerance:
        # A result that is no lower than what the clients hold is not worth a handover.
        unbeaten = census.all_held & (held_peak <= census.peak(record.kept))
        record.revert(unbeaten)
    yield from _even(record, settings, exchanges)
    if settings.tolerance:
        yield from spare_handovers(record, settings.tolerance, pricing.prices, exchanges)
    if settings.gap and record.within(settings.gap):
        record.status = "gap reached"
    elif not exchanges.left:
        record.status = "round limit"


def _lower(record: Record, settings: Settings, pricing: Pricing, exchanges: Exchanges) -> Steps:
    """Press every AP under a target just below the best value, until that stops paying.

    An AP's weight grows while it is above the target, until it forces a client onto a neighbour,
    whose weight grows in turn. So pairs alone find chains of moves through many APs.
    """
    census = record.census
    prices = np.maximum(pricing.prices, LEAST_PRICE)
    stiffness = prices**0.75
    weights = np.full(census.size, LEAST_WEIGHT)
    patience, most = _effort(record)
    width = 11 if census.size <= 12 else 8
    best, searching = census.peak(record.kept), pricing.open_islands()
    improved_at = np.zeros(census.islands)
    for number in range(most if settings.exchanges is None else settings.exchanges):
        if record.finished(settings.gap):
            return
        targets = np.maximum((best - AIM * (best - pricing.floor))[census.island], census.captive)
        weights *= np.where(record.working > targets, GROWTH, DECAY)
        np.clip(weights, LEAST_WEIGHT, MOST_WEIGHT, out=weights)
        # Far from any AP under pressure, the prices have already done what can be done.
        edges = exchanges.touching((weights > LEAST_WEIGHT) & searching[census.island])
        if not len(edges):
            return
        yield from exchanges.step(Goal.LOWER, width, edges, prices, stiffness * weights, targets)
        peak = census.peak(record.working)
        better = peak < best * (1 - 1e-12)
        if better.any():
            record.keep(better)
            improved_at[peak < best * 0.9999] = number
            best, searching = np.where(better, peak, best), pricing.open_islands()
        searching &= number - improved_at < patience


def _effort(record: Record) -> tuple[int, int]:
    """How many steps without progress end the search, and how many it may take in all."""
    census = record.census
    clients = int(census.clients.sum())
    return int(min(2 * clients + clients**2 // 10, 300)), int((560 if census.size <= 6 else 800))


def _even(record: Record, settings: Settings, exchanges: Exchanges) -> Steps:
    """Even out the loads below the maximum, and give clients better links where that harms nobody."""
    census = record.census
    exchanges.unsettle()
    nothing = np.zeros(census.size)
    for _ in range(MOST_EVENING_STEPS):
        edges = exchanges.unsettled(record.working > census.captive)
        if not len(edges) or not exchanges.left or record.finished(settings.gap):
            break
        # The margin keeps a rounding error from raising the maximum.
        ceilings = census.peak(record.working)[census.island] * (1 - 1e-12)
        slopes = np.minimum(record.working / (ceilings + TINY), 2.0) ** 7 + 1e-12
        yield from exchanges.step(Goal.EVEN, 6, edges, slopes, nothing, ceilings)
        record.keep(census.peak(record.working) <= census.peak(record.kept))
    record.keep()
