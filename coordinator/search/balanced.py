"""The `balanced` algorithm: price rounds, then exchanges between neighbouring APs.

Prices find the best split of divisible clients. Exchanges then lower the maximum with whole ones,
even out the loads below it, and, given a tolerance, look for a way there with few handovers.
"""

import numpy as np

from common.compiled import fastest, view
from common.model.network import Floats
from common.model.settings import Settings
from common.model.steps import Goal
from coordinator.search.exchanges import Exchanges
from coordinator.search.grouping import HELPING, SEEKING
from coordinator.search.handovers import spare_handovers
from coordinator.search.load_table import TINY
from coordinator.search.penalty_weights import PenaltyWeights
from coordinator.search.pricing import Pricing
from coordinator.search.state import SearchState, Steps

LEAST_PRICE = 0.03
PATIENCE = 14
"""Times the square root of an island's APs, which is about its width: the steps without progress that end
the lowering. Twice as many end it anyway."""
MOST_PATIENCE = 200
LUMPY_PATIENCE = 96
"""Less its clients: the least patience of an island with one AP more than a group. With a few heavy
clients, a cycle of moves through all its APs takes a long detour uphill."""
MOST_EVENING_STEPS = 40
MOST_EVENING_TURNS = 60_000
"""Summed over the APs. The first few steps gain the most, and a vast network gets only those."""


def balance(record: SearchState, settings: Settings) -> Steps:
    """Ends with the association to commit as the working one."""
    census = record.census
    pricing = Pricing(record, settings)
    exchanges = Exchanges(record, settings)
    yield from pricing.run()
    record.restore()
    if pricing.effort < 1:
        # After a small change, what the clients hold is better packed than any round, whatever its maximum.
        record.revert(census.all_held)
    yield from _lower(record, settings, pricing, exchanges)
    record.restore()
    yield from _even(record, settings, pricing.effort, exchanges)
    if settings.tolerance:
        yield from spare_handovers(record, settings.tolerance, pricing.prices, exchanges)
    else:
        held, found = census.peak(census.held), record.kept_peak.copy()
        more_even = _unevenness(record, record.kept, found) < _unevenness(record, census.held, found)
        record.revert(census.all_held & ((held < found) | ((held == found) & ~more_even)))
        record.keep()
        if (census.all_held & (held < found)).any():
            yield from _even(record, settings, pricing.effort, exchanges)
    if settings.gap and record.within(settings.gap):
        record.status = "gap reached"
    elif not exchanges.left:
        record.status = "round limit"


def _lower(record: SearchState, settings: Settings, pricing: Pricing, exchanges: Exchanges) -> Steps:
    """Lower each island's peak, until that stops paying."""
    census = record.census
    prices = np.maximum(pricing.prices, LEAST_PRICE)
    clients = census.sum(census.clients)
    usual = np.minimum(np.minimum(PATIENCE * np.sqrt(census.aps), clients + 5), MOST_PATIENCE)
    least = np.where(census.aps == exchanges.largest + 1, LUMPY_PATIENCE - clients, 0)
    patience = pricing.effort / pricing.haste * np.maximum(usual, least)
    # A limit from the user replaces ours, and leaves a tenth of its steps for what follows.
    most_steps = (
        2 * patience if settings.exchanges is None else np.full(census.islands, 0.9 * settings.exchanges)
    )
    parts, penalties, targets = np.empty_like(census.island), np.empty(census.size), np.empty(census.size)
    pressure = fastest(PenaltyWeights)(
        record.sets,
        view(prices**0.75),
        (view(census.aps), view(pricing.floor), view(patience), view(most_steps)),
        (view(parts), view(penalties), view(targets)),
    )
    while not record.finished(settings.gap):
        pressure.press()
        if not exchanges.gather(parts):
            return
        yield from exchanges.step(Goal.LOWER, prices, penalties, targets)
        pressure.learn()


def _even(record: SearchState, settings: Settings, effort: float, exchanges: Exchanges) -> Steps:
    """Even out the loads below the maximum, and give clients better links where that harms nobody."""
    census = record.census
    exchanges.unsettle()
    nothing, most_turns = np.zeros(census.size), exchanges.turns + MOST_EVENING_TURNS
    for _ in range(round(effort * MOST_EVENING_STEPS)):
        parts = np.where(record.working > census.captive, SEEKING, HELPING)
        if (
            record.finished(settings.gap)
            or exchanges.turns > most_turns
            or not exchanges.gather(parts, settles=True)
        ):
            break
        # The margin keeps a rounding error from raising the maximum.
        ceilings = census.peak(record.working)[census.island] * (1 - 1e-12)
        yield from exchanges.step(Goal.EVEN, nothing, nothing, ceilings)
        record.keep(census.peak(record.working) <= record.kept_peak)
    record.restore()


def _unevenness(record: SearchState, loads: Floats, unit: Floats) -> Floats:
    """For each island, the measure that evening lowers."""
    return record.census.sum(np.minimum(loads / (unit[record.census.island] + TINY), 2.0) ** 8)
