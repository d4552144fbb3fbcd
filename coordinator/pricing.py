"""The price rounds of `balanced`: multiplicative steps with momentum, on each island separately.

A client's choice depends only on ratios of prices, so the steps are taken in their logarithms, and
are driven by each AP's load relative to its island's level. Nothing here has a unit.
"""

import numpy as np

from common.model.network import Floats
from common.model.settings import Settings
from coordinator.census import TINY, Census, Mask, highest
from coordinator.record import Record, Steps

ROUNDS = 12
"""For each doubling of the largest island, since prices must travel further. One for each client suffices."""
LEAST_ROUNDS = 16
MOST_ROUNDS = 60
LEAST_EFFORT = 0.15
FIRST_STEP = 0.6
WARM_STEP = 0.3
LAST_STEP = 0.008
MOST_EXCESS = 3.0
BRAKE = 0.5
"""A price keeps its speed, which carries a difference across a wide network, until its load pushes back."""
TOP_SPEED = 4.0
"""In steps. Otherwise a herd that leaves most APs empty would swing their prices for ever."""
FULL_SWING = 40
"""Fewer rounds than this leave no time for a swing to die down, and keep less of the speed."""
BIAS = 16.0
BIAS_POWER = 1.7
"""Of the step. Far above it, herds of equal clients cross in parts; far below, the prices are true ones."""
HASTE = 2
"""How much sooner the search ends once captive clients are seen to fix the maximum."""
PLAIN_EVERY = 10
PLAIN_LAST = 3
"""Only a round without bias gives a dual value, so every tenth and the last three have none."""


class Pricing:
    def __init__(self, record: Record, settings: Settings) -> None:
        self._record = record
        self._gap = settings.gap
        census = record.census
        self._most_captive = highest(census.captive)
        self._logs, warm = _opening_logs(census)
        self.effort = _effort(census) if warm else 1.0
        """The share of a cold epoch's work that this one gets."""
        self._first_step = WARM_STEP * self.effort if warm else FIRST_STEP
        usual = min(
            ROUNDS * np.log2(1 + census.aps.max()), max(census.clients.sum(), LEAST_ROUNDS), MOST_ROUNDS
        )
        record.planned_rounds = settings.rounds or int(0.8 * self.effort * usual + 1 if warm else usual)
        self.prices = np.ones(census.size)
        """Of the last round without bias, scaled so that an island's mean is about 1."""
        self.floor = np.zeros(census.islands)
        """For each island, a load below which it cannot be balanced."""

    def run(self) -> Steps:
        record, census = self._record, self._record.census
        island, rounds = census.island, record.planned_rounds
        record.keep(None if self.effort == 1 else census.peak(record.working) < record.kept_peak)
        logs, speed = self._logs, np.zeros(census.size)
        level = record.kept_peak
        momentum = min(rounds / FULL_SWING, 1.0)
        number = 0
        while number < rounds:
            step = self._first_step * (LAST_STEP / self._first_step) ** (number / rounds)
            plain = len(record.history) % PLAIN_EVERY == 0 or number >= rounds - PLAIN_LAST
            # The limit keeps every price above zero, so that a client always weighs its links.
            prices = np.exp(np.maximum(logs - census.max(logs)[island], -150.0))
            prices /= census.sum(prices)[island]
            loads = yield from record.vote(prices, 0.0 if plain else BIAS * step**BIAS_POWER)
            record.last_prices = prices
            # Of equals, the later round is the better balanced below its maximum.
            record.keep(census.peak(loads) <= record.kept_peak)

            # An AP that its captive clients alone put above the level has shed all it can. It is left
            # out, or its price would swamp the island and stop the others from balancing.
            full = (loads <= census.captive) & (census.captive > level[island])
            others = np.where(full, 0.0, prices)
            share = census.sum(others) + TINY
            level = census.sum(others * loads) / share
            dual = record.bound
            if plain:
                self.prices = np.minimum(prices * (census.aps / share)[island], 1e6)
                dual = self._certify(prices, loads, level, full)
            record.history.append((highest(loads), dual))
            if record.finished(self._gap) or not np.count_nonzero(self.open_islands()):
                return

            excess = np.where(full, 0.0, np.minimum(loads / (level[island] + TINY) - 1.0, MOST_EXCESS))
            speed = speed * np.where(speed * excess > 0, momentum, BRAKE * momentum) + step * excess
            speed = np.minimum(np.maximum(speed, -TOP_SPEED * step), TOP_SPEED * step)
            logs = logs + speed
            number += self.haste

    @property
    def haste(self) -> int:
        return HASTE if self._record.best <= self._most_captive else 1

    def open_islands(self) -> Mask:
        """The islands whose kept association may still be improved by more than a hair."""
        return self._record.kept_peak > self.floor * 1.0001

    def _certify(self, prices: Floats, loads: Floats, level: Floats, full: Mask) -> float:
        """Draw the bounds from a round without bias, and return its dual value."""
        record, census = self._record, self._record.census
        lowest_full = -census.max(np.where(full, -census.captive, -np.inf))
        # A level that some AP's captive clients reach by themselves says nothing about movable load.
        telling = level > census.max(np.where(full, 0.0, census.captive))
        self.floor = np.maximum(self.floor, np.where(telling, np.minimum(level, lowest_full), 0.0))
        duals = census.sum(prices * loads)
        if duals.max() > record.bound:
            record.bound = float(duals.max())
            record.prices = np.where(census.island == duals.argmax(), prices, 0.0)
        return float(duals.max())


def _opening_logs(census: Census) -> tuple[Floats, bool]:
    """The logarithms of the last prices, and whether they cover every AP that shares a client."""
    known = census.last_price > 0
    logs = np.log(np.where(known, census.last_price, TINY))
    # A price that had sunk out of sight must be able to come back in time.
    logs = np.maximum(logs - census.max(logs)[census.island], -4.0)
    mean = census.sum(logs * known) / np.maximum(census.count(known), 1)
    warm = known.any() and known[census.first].all() and known[census.second].all()
    return np.where(known, logs, mean[census.island]), bool(warm)


def _effort(census: Census) -> float:
    """Full if an eighth of the load, links or prices has come or gone, or every AP's load has changed."""
    change = np.abs(census.held - census.last_load)
    spread = (change > 1e-4 * census.held).sum() / ((census.held > 0).sum() + TINY)
    reloaded = change.sum() / (census.held.sum() + TINY)
    # When an AP returns, its neighbours' clients gain links and no load changes.
    relinked = np.abs(census.links - census.last_links).sum() / (census.links.sum() + TINY)
    # An island's prices sum to 1, unless its APs remember different epochs, as after a pause or a partition.
    misfit = np.abs(census.sum(census.last_price) - 1).max(where=census.aps > 1, initial=0.0)
    return float(np.clip(max(8 * reloaded, 8 * relinked, 8 * misfit, spread**2), LEAST_EFFORT, 1.0))
