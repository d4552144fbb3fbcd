"""The `balanced` algorithm: price rounds, then exchanges between neighbouring APs.

Prices find the best split of divisible clients. Exchanges then lower the maximum with whole ones,
even out the loads below it, and, given a tolerance, look for a way there with few handovers.
"""

from itertools import count

import numpy as np

from common.model.network import Floats
from common.model.settings import Settings
from common.model.steps import Goal
from coordinator.census import TINY, highest
from coordinator.exchanges import SMALLEST_LIMIT, Exchanges
from coordinator.grouping import ABSENT, HELPING, PRESSING, SEEKING
from coordinator.handovers import spare_handovers
from coordinator.pricing import Pricing
from coordinator.record import Record, Steps

AIM = 0.15
"""The target lies this far along the way from the best value to the floor."""
LEAST_PRICE = 0.03
FIRST_WEIGHT = 2.0
LEAST_WEIGHT = 0.75
MOST_WEIGHT = 200.0
# An island's span is its number of APs, up to the widest: beyond that, distant parts work side by side.
# The wider it is, the longer a chain of moves takes to find, so the slower weights change.
WIDEST_SPAN = 40
GROWTH = 8.0
"""In a step above its target, an AP's weight grows by this over the span."""
DECAY = 6.0
"""In any other step, it shrinks by this over the square of the span."""
MOST_DECAY = 0.1
"""Any faster, and a weight is gone before a chain of moves has come round."""
PATIENCE = 14
"""Times the square root of an island's APs, which is about its width: the steps without progress that end
the lowering. Twice as many end it anyway."""
MOST_PATIENCE = 200
CRAMPED_PATIENCE = 40
"""Where at most three APs meet and there are four: a cycle through all then takes a detour uphill."""
STRICT = 0.2
"""This last part of the patience goes to the best association, and to moves that lower it outright."""
MOST_EVENING_STEPS = 40
MOST_EVENING_TURNS = 60_000
"""Summed over the APs. The first few steps gain the most, and a vast network gets only those."""


def balance(record: Record, settings: Settings) -> Steps:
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
        held, found = census.peak(census.held), record.kept_peak
        more_even = _unevenness(record, record.kept, found) < _unevenness(record, census.held, found)
        record.revert(census.all_held & ((held < found) | ((held == found) & ~more_even)))
        record.keep()
        if (census.all_held & (held < found)).any():
            yield from _even(record, settings, pricing.effort, exchanges)
    if settings.gap and record.within(settings.gap):
        record.status = "gap reached"
    elif not exchanges.left:
        record.status = "round limit"


def _lower(record: Record, settings: Settings, pricing: Pricing, exchanges: Exchanges) -> Steps:
    """Press every AP under a target just below the best value, until that stops paying.

    An AP's weight grows while it is above the target, until it forces a client onto a neighbour,
    whose weight grows in turn. So small groups find chains of moves through many APs.
    """
    census, island = record.census, record.census.island
    prices = np.maximum(pricing.prices, LEAST_PRICE)
    stiffness = prices**0.75
    span = np.minimum(census.aps, WIDEST_SPAN)
    growth, decay = (1 + GROWTH / span)[island], (1 - np.minimum(DECAY / span**2, MOST_DECAY))[island]
    usual = np.minimum(
        np.minimum(PATIENCE * np.sqrt(census.aps), census.sum(census.clients) + 5), MOST_PATIENCE
    )
    cramped = (census.aps > exchanges.largest) & (exchanges.largest == SMALLEST_LIMIT)
    patience = pricing.effort / pricing.haste * np.where(cramped, CRAMPED_PATIENCE, usual)
    # A limit from the user replaces ours, and leaves a tenth of its steps for what follows.
    most_steps = 2 * patience if settings.exchanges is None else 0.9 * settings.exchanges
    weights, most_weight = np.full(census.size, FIRST_WEIGHT), np.full(census.islands, MOST_WEIGHT)
    best, searching = record.kept_peak, pricing.open_islands()
    was_strict = np.zeros(census.islands, dtype=np.bool_)
    improved_at = np.zeros(census.islands)
    review_at = 0.0
    for number in count():
        if record.finished(settings.gap):
            return
        # On a small network the leader's own work is most of a step, so this waits for a reason.
        if number >= review_at:
            end_at = np.minimum(improved_at + patience, most_steps)
            strict_at = improved_at + (1 - STRICT) * patience
            strict, searching = number >= strict_at, searching & (number < end_at)
            next_at = np.where(strict, end_at, np.minimum(strict_at, end_at))
            review_at = next_at.min(where=searching, initial=np.inf)
            record.restore(strict & ~was_strict)
            was_strict, to_beat = strict, best * (1 - 1e-12)
            aim = np.where(strict, 1e-8, AIM)
            targets = np.maximum((best - aim * (best - pricing.floor))[island], census.captive)
            scale = stiffness * np.where(strict, 1e9, 1.0)[island]
            present = (census.captive < best[island]) & searching[island]
            pressing, helping = np.where(present, PRESSING, ABSENT), np.where(present, HELPING, ABSENT)
        over = record.working > targets
        weights = np.maximum(weights * np.where(over, growth, decay), LEAST_WEIGHT)
        if highest(weights) > MOST_WEIGHT:
            # Weights that drown the prices lead nowhere. Start again, and let them get further next time.
            stuck = census.max(weights) > most_weight
            weights[stuck[island]] = LEAST_WEIGHT
            most_weight = np.minimum(np.where(stuck, 1.2, 1.0) * most_weight, 1e4)
        if not exchanges.gather(np.where(over, pressing, helping)):
            return
        yield from exchanges.step(Goal.LOWER, prices, scale * weights, targets)
        peak = census.peak(record.working)
        if np.count_nonzero(better := peak < to_beat):
            record.keep(better)
            improved_at[peak < best * 0.9999] = number + 1
            best = np.where(better, peak, best)
            searching, review_at = searching & pricing.open_islands(), 0.0


def _even(record: Record, settings: Settings, effort: float, exchanges: Exchanges) -> Steps:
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


def _unevenness(record: Record, loads: Floats, unit: Floats) -> Floats:
    """For each island, the measure that evening lowers."""
    return record.census.sum(np.minimum(loads / (unit[record.census.island] + TINY), 2.0) ** 8)
