"""Trading load for handovers: from the best association found to one that is nearly as good and nearer."""

import numpy as np

from common.model.network import Floats
from common.model.steps import Goal
from coordinator.search import tuning
from coordinator.search.exchanges import Exchanges
from coordinator.search.group_split import FORBIDDEN
from coordinator.search.grouping import HELPING, OVERLOADED, SEEKING
from coordinator.search.load_table import ROUNDING
from coordinator.search.penalty_weights import OVERRIDING
from coordinator.search.state import SearchState, Steps
from coordinator.search.summary import Mask


def hold_still(state: SearchState, margin: float) -> None:
    """Go back to what the clients hold on each island where the best association gains too little."""
    network = state.network
    too_high = network.held > _best_around(state) * (1 + margin)
    state.revert(network.all_held & (network.count(too_high) == 0))
    state.keep()


def spare_handovers(state: SearchState, tolerance: float, prices: Floats, exchanges: Exchanges) -> Steps:
    """Starts from the best association as both kept and working; ends with the one to commit as working."""
    network, island = state.network, state.network.island
    levels = _best_around(state)
    held_peak, peak = network.peak(network.held), state.kept_peak.copy()
    ceilings = np.maximum(
        np.minimum.reduce([held_peak, network.peak(network.strongest), _tolerated(peak, tolerance)]), peak
    )

    def allowed(extra: float) -> Floats:
        return np.maximum(np.minimum(_tolerated(levels, extra), ceilings[island]), network.captive)

    too_high = network.held > allowed(tolerance) * (1 + ROUNDING)
    broken = (network.count(too_high) > 0) & (held_peak >= peak) & network.all_held
    state.revert(network.all_held & ~broken)
    state.keep()
    if not broken.any() or not exchanges.allowed:
        return
    targets = np.maximum(allowed(tolerance * (1 - tuning.HEADROOM)), np.where(too_high, 0.0, network.held))
    # Moves are weighed in handovers, and load in multiples of what the tolerance allows.
    per_load = 1 / (tolerance * peak[island] + 1 / FORBIDDEN)
    terms = exchanges.terms
    terms.prices[:], terms.targets[:] = per_load * prices, targets
    yield from _repair(state, exchanges, broken, per_load, ceilings)
    state.restore()

    exchanges.begin(Goal.REPAIR, broken)
    terms.weights[:] = OVERRIDING * per_load
    for _ in range(tuning.SETTLING_STEPS):
        exchanges.parts[:] = np.where(state.arrivals > 0, SEEKING, HELPING)
        if not exchanges.gather(settles=True):
            break
        terms.targets[:] = np.maximum(targets * (1 - ROUNDING), state.working)
        yield from exchanges.step()
        state.keep_below(ceilings)
    state.restore()


def _best_around(state: SearchState) -> Floats:
    """Each AP is held to the best loads around it, so a distant hot spot is no excuse for it."""
    network = state.network
    return np.maximum(network.nearby_max(network.movable(state.kept)), network.captive)


def _tolerated(loads: Floats, extra: float) -> Floats:
    """No saving of handovers is worth taking an AP past its capacity."""
    return np.minimum(loads * (1 + extra), np.where(loads <= 1, 1.0, np.inf))


def _repair(
    state: SearchState, exchanges: Exchanges, broken: Mask, per_load: Floats, ceilings: Floats
) -> Steps:
    """From what the clients hold, raise the weight of each load above its target until moves pay.

    Where no association under the island's ceiling turns up, the best one found stays kept.
    """
    network, targets = state.network, exchanges.terms.targets
    handovers = network.sum(state.arrivals)
    state.revert(broken)
    factors, fewest_over = np.ones(network.size), np.full(network.islands, np.inf)
    exchanges.begin(Goal.REPAIR, broken)
    for _ in range(tuning.SETTLING_STEPS):
        over = state.working > targets
        exchanges.parts[:] = np.where(over, OVERLOADED, HELPING)
        if not exchanges.gather():
            return
        factors = np.where(over, np.minimum(factors * exchanges.growth[network.island], OVERRIDING), factors)
        exchanges.terms.weights[:] = factors * per_load
        yield from exchanges.step()
        count = network.count(state.working > targets)
        better = exchanges.active & (count < fewest_over) & (network.peak(state.working) <= ceilings)
        state.keep(better & (network.sum(state.arrivals) < handovers))
        fewest_over = np.where(better, count, fewest_over)
