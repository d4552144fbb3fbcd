"""Trading load for handovers: from the best association found to one that is nearly as good and nearer."""

import numpy as np

from common.model.network import Floats
from common.model.steps import Goal
from coordinator.search.exchanges import Exchanges
from coordinator.search.grouping import HELPING, PRESSING, SEEKING
from coordinator.search.state import SearchState, Steps
from coordinator.search.summary import Mask

HEADROOM = 0.3
"""The share of the tolerance that a repair leaves unused, so that the next drift does not undo it."""
FIRST_WEIGHT = 0.3
GROWTH = 1.3
THRIFT = 0.3
"""What wasting the tolerance's worth of priced load costs, in handovers."""
MOST_REPAIR_STEPS = 45
MOST_TRIM_STEPS = 15


def spare_handovers(record: SearchState, tolerance: float, prices: Floats, exchanges: Exchanges) -> Steps:
    """Starts from the best association as both kept and working; ends with the one to commit as working."""
    census, island = record.census, record.census.island
    # Each AP is held to the best loads around it, so a distant hot spot is no excuse for it.
    levels = np.maximum(census.nearby_max(census.movable(record.kept)), census.captive)
    held_peak, peak = census.peak(census.held), record.kept_peak.copy()
    ceilings = np.maximum(
        np.minimum.reduce([held_peak, census.peak(census.strongest), _tolerated(peak, tolerance)]), peak
    )

    def allowed(extra: float) -> Floats:
        return np.maximum(np.minimum(_tolerated(levels, extra), ceilings[island]), census.captive)

    too_high = census.held > allowed(tolerance)
    broken = (census.count(too_high) > 0) & (held_peak >= peak) & census.all_held
    record.revert(census.all_held & ~broken)
    record.keep()
    if not broken.any() or not exchanges.left:
        return
    targets = np.maximum(allowed(tolerance * (1 - HEADROOM)), np.where(too_high, 0.0, census.held))
    # Moves are weighed in handovers, and load in multiples of what the tolerance allows.
    per_load = 1 / (max(tolerance, 1e-3) * peak[island] + 1e-40)
    prices = THRIFT * per_load * np.clip(prices, 0.3, 3.0)
    yield from _repair(record, exchanges, broken, prices, per_load, targets, ceilings)
    record.restore()

    exchanges.unsettle()
    for _ in range(MOST_TRIM_STEPS):
        parts = np.where(broken[island] & (record.arrivals > 0), SEEKING, HELPING)
        if not exchanges.gather(parts, settles=True):
            return
        limits = np.maximum(targets * (1 - 1e-12), record.working)
        yield from exchanges.step(Goal.REPAIR, prices, 1e9 * per_load, limits)
        record.keep(census.peak(record.working) <= ceilings)
    record.restore()


def _tolerated(loads: Floats, extra: float) -> Floats:
    """No saving of handovers is worth taking an AP past its capacity."""
    return np.minimum(loads * (1 + extra), np.where(loads <= 1, 1.0, np.inf))


def _repair(
    record: SearchState,
    exchanges: Exchanges,
    broken: Mask,
    prices: Floats,
    per_load: Floats,
    targets: Floats,
    ceilings: Floats,
) -> Steps:
    """From what the clients hold, raise the penalty on each AP above its target until moves pay.

    Where no association under the island's ceiling turns up, the best one found stays kept.
    """
    census = record.census
    handovers = census.sum(record.arrivals)
    record.revert(broken)
    weights = np.full(census.size, FIRST_WEIGHT)
    fewest_over = np.where(broken, np.inf, 0.0)
    for _ in range(MOST_REPAIR_STEPS):
        over = (record.working > targets) & (fewest_over > 0)[census.island]
        if not exchanges.gather(np.where(over, PRESSING, HELPING)):
            return
        weights = np.where(over, np.minimum(weights * GROWTH, 1e4), weights)
        yield from exchanges.step(Goal.REPAIR, prices, weights * per_load, targets)
        count = census.count(record.working > targets)
        better = (count < fewest_over) & (census.peak(record.working) <= ceilings)
        record.keep(better & (census.sum(record.arrivals) < handovers))
        fewest_over = np.where(better, count, fewest_over)
