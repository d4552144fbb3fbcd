"""The `balanced` algorithm: price rounds, then exchanges between neighbouring APs.

Prices find the best split of divisible clients. Exchanges then lower the maximum with whole ones,
even out the loads below it, and, given a tolerance, look for a way there with few handovers.
"""

from itertools import count

import numpy as np

from common.compiled import fastest, view
from common.model.network import Floats
from common.model.settings import Settings
from common.model.steps import Goal
from coordinator.search import tuning
from coordinator.search.exchanges import Exchanges
from coordinator.search.grouping import HELPING, SEEKING
from coordinator.search.handovers import hold_still, spare_handovers
from coordinator.search.load_table import ROUNDING, TINY
from coordinator.search.penalty_weights import PenaltyWeights
from coordinator.search.pricing import PriceRounds
from coordinator.search.state import SearchState, Steps


def balance(state: SearchState, settings: Settings) -> Steps:
    """Ends with the association to commit as the working one."""
    network = state.network
    rounds = PriceRounds(state, settings)
    exchanges = Exchanges(state, settings)
    yield from rounds.run()
    state.restore()
    # After a small change, what the clients hold is better packed than any round, whatever its maximum.
    state.revert(network.all_held & (rounds.effort < 1))
    yield from _lower(state, settings, rounds, exchanges)
    state.restore()
    yield from _even(state, settings, rounds.effort, exchanges)
    if settings.margin:
        hold_still(state, settings.margin)
    if settings.tolerance:
        yield from spare_handovers(state, settings.tolerance, rounds.prices, exchanges)
    else:
        held, found = network.peak(network.held), state.kept_peak.copy()
        # A gain that may be a rounding error is worth no handover.
        lower = found < held * (1 - ROUNDING)
        more_even = _unevenness(state, state.kept, found) < _unevenness(state, network.held, found) * (
            1 - ROUNDING
        )
        state.revert(network.all_held & ~lower & ((held < found) | ~more_even))
        state.keep()
        if (better := network.all_held & (held < found)).any():
            yield from _even(state, settings, rounds.effort * better, exchanges)
    if settings.gap and state.within(settings.gap):
        state.status = "gap reached"
    elif not exchanges.allowed:
        state.status = "round limit"


def _lower(state: SearchState, settings: Settings, rounds: PriceRounds, exchanges: Exchanges) -> Steps:
    """Lower each island's peak, until that stops paying."""
    network = state.network
    terms = exchanges.terms
    patience = np.minimum(tuning.PATIENCE * np.sqrt(network.aps), tuning.MOST_PATIENCE)
    patience *= rounds.effort / rounds.haste
    most_steps = tuning.MOST_STEPS * patience
    if settings.exchanges is not None:
        most_steps[:] = tuning.LOWERING_SHARE * settings.exchanges
    exchanges.begin(Goal.LOWER, True)
    terms.prices[:] = rounds.prices
    penalties = fastest(PenaltyWeights)(
        state.table,
        tuple(map(view, (terms.prices, exchanges.parts, terms.weights, terms.targets))),
        tuple(
            map(view, (exchanges.growth, rounds.floor, patience, most_steps, exchanges.active.view(np.uint8)))
        ),
    )
    while not state.finished(settings.gap):
        penalties.set_terms()
        if not exchanges.gather():
            return
        yield from exchanges.step()
        penalties.learn()


def _even(state: SearchState, settings: Settings, effort: Floats, exchanges: Exchanges) -> Steps:
    """Even out the loads below the maximum, and give clients better links where that harms nobody."""
    network = state.network
    most_steps = np.rint(effort * tuning.SETTLING_STEPS)
    exchanges.begin(Goal.EVEN, True)
    for number in count():
        exchanges.active &= (number < most_steps) & (exchanges.turns <= tuning.EVENING_TURNS)
        exchanges.parts[:] = np.where(state.own > network.own_captive, SEEKING, HELPING)
        if state.finished(settings.gap) or not exchanges.gather(settles=True):
            break
        # The margin keeps a rounding error from raising the maximum.
        exchanges.terms.targets[:] = state.kept_peak[network.island] * (1 - ROUNDING)
        yield from exchanges.step()
        state.keep_below(state.kept_peak)
    state.restore()


def _unevenness(state: SearchState, loads: Floats, unit: Floats) -> Floats:
    """For each island, the measure that evening lowers. The cap only prevents an overflow."""
    return state.network.sum(np.minimum(loads / (unit[state.network.island] + TINY), 1e9) ** 8)
