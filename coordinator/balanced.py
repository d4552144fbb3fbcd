"""The `balanced` algorithm: price rounds, then exchanges between neighbouring APs.

Prices find the best split of divisible clients. Exchanges then lower the maximum with whole ones,
even out the loads below it, and, given a tolerance, look for a way there with few handovers.
"""

from itertools import count

import numpy as np

from common.model.network import Floats
from common.model.settings import Settings
from common.model.steps import Goal
from coordinator.census import TINY
from coordinator.handovers import spare_handovers
from coordinator.pairing import Exchanges
from coordinator.pricing import Pricing
from coordinator.record import Record, Steps

AIM = 0.15
"""The target lies this far along the way from the best value to the floor."""
LEAST_PRICE = 0.03
LEAST_WEIGHT = 0.75
FIRST_WEIGHT = 2.0
# These depend on an island's number of APs. A few APs soon try every pair and need a shake; many need
# time to find the right partner; and on the widest islands each step does the work of many.
ISLAND_SIZES = (5, 10, 20, 30, 60, 200)
GROWTH = (2.0, 1.25, 1.09, 1.09, 1.09, 1.09)
DECAY = (0.65, 0.97, 0.994, 0.994, 0.994, 0.994)
"""What a weight is multiplied by in a step above the target, and in one below it."""
MOST_WEIGHT = (2000, 40, 40, 40, 40, 40)
PATIENCE = (250, 450, 600, 600, 250, 250)
"""Steps without progress that end the lowering."""
MOST_STEPS = (560, 1200, 1200, 1200, 560, 480)
SMALL = 12
"""Up to this many APs, all take part in every step, and pairs try more splits."""
MOST_EVENING_STEPS = 120


def balance(record: Record, settings: Settings) -> Steps:
    """Ends with the association to commit as the working one."""
    census = record.census
    # The search ignores what the clients hold until its end, so an unchanged network gives the same best.
    record.keep()
    pricing = Pricing(record, settings)
    exchanges = Exchanges(record, settings)
    yield from pricing.run()
    record.restore()
    yield from _lower(record, settings, pricing, exchanges)
    record.restore()
    yield from _even(record, settings, exchanges)
    if settings.tolerance:
        yield from spare_handovers(record, settings.tolerance, pricing.prices, exchanges)
    else:
        held, found = census.peak(census.held), census.peak(record.kept)
        more_even = _unevenness(record, record.kept, found) < _unevenness(record, census.held, found)
        record.revert(census.all_held & ((held < found) | ((held == found) & ~more_even)))
        record.keep()
        if (census.all_held & (held < found)).any():
            yield from _even(record, settings, exchanges)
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
    small = census.size <= SMALL
    growth, decay, most_weight, patience, most_steps = (
        np.interp(census.aps, ISLAND_SIZES, values)
        for values in (GROWTH, DECAY, MOST_WEIGHT, PATIENCE, MOST_STEPS)
    )
    growth, decay = growth[census.island], decay[census.island]
    clients = census.sum(census.clients)
    # Where every AP has very many neighbours, each must have the time to meet them a few times.
    neighbours = 2 * np.bincount(census.island[census.first], minlength=census.islands) / census.aps
    most_steps = np.clip(8 * neighbours, most_steps, 4000)
    patience = np.minimum(np.maximum(patience, 3 * neighbours), 3 * clients + clients**2 / 10)
    # Among a few clients every move is a large one, and there are few steps in which to force it.
    few = clients <= 25
    aim = np.where(few, 2 * AIM, AIM)
    stiffness = prices**0.75 * np.where(few, 4.0, 1.0)[census.island]
    weights = np.full(census.size, FIRST_WEIGHT)
    pressed = np.full(census.size, small)
    best, searching = census.peak(record.kept), pricing.open_islands()
    improved_at = np.zeros(census.islands)
    # A limit from the user replaces ours, and leaves a tenth of its steps for what follows.
    most_steps = (
        most_steps if settings.exchanges is None else np.full(census.islands, 0.9 * settings.exchanges)
    )
    for number in count():
        searching &= (number < most_steps) & (number - improved_at < patience)
        if record.finished(settings.gap):
            return
        targets = np.maximum((best - aim * (best - pricing.floor))[census.island], census.captive)
        over = record.working > targets
        weights = np.maximum(weights * np.where(over, growth, decay), LEAST_WEIGHT)
        if weights.max() > most_weight.min():
            # Weights that drown the prices lead nowhere. Start again, and let them get further next time.
            stuck = census.max(weights) > most_weight
            weights[stuck[census.island]] = LEAST_WEIGHT
            most_weight = np.minimum(np.where(stuck, 1.2, 1.0) * most_weight, 1e4)
        # Far from any AP that has been above its target, the prices have done what can be done.
        pressed |= over
        full = census.captive >= best[census.island]
        edges = exchanges.touching(pressed & searching[census.island], avoiding=full)
        if not len(edges):
            return
        yield from exchanges.step(Goal.LOWER, 9 if small else 7, edges, prices, stiffness * weights, targets)
        peak = census.peak(record.working)
        better = peak < best * (1 - 1e-12)
        if better.any():
            record.keep(better)
            improved_at[peak < best * 0.9999] = number
            best = np.where(better, peak, best)
            searching &= pricing.open_islands()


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
    record.restore()


def _unevenness(record: Record, loads: Floats, unit: Floats) -> Floats:
    """For each island, the measure that evening lowers."""
    return record.census.sum(np.minimum(loads / (unit[record.census.island] + TINY), 2.0) ** 8)
