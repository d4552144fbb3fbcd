"""The price rounds of `balanced`: how many, how large their steps, and the certificate that they give."""

import numpy as np

from common.compiled import fastest, view
from common.model.network import Floats
from common.model.settings import Settings
from coordinator.search.load_table import TINY
from coordinator.search.price_update import PriceUpdate
from coordinator.search.state import SearchState, Steps
from coordinator.search.summary import NetworkSummary, highest

ROUNDS = 12
"""For each doubling of the largest island, since prices must travel further. One for each client suffices."""
LEAST_ROUNDS = 16
MOST_ROUNDS = 60
LEAST_EFFORT = 0.15
FIRST_STEP = 0.6
WARM_STEP = 0.3
LAST_STEP = 0.008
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
    def __init__(self, record: SearchState, settings: Settings) -> None:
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
        self._relative = np.zeros(census.size)
        self.floor = np.zeros(census.islands)
        """For each island, a load below which it cannot be balanced."""

    def run(self) -> Steps:
        record, census = self._record, self._record.census
        rounds, quoted = record.planned_rounds, np.empty(census.size)
        record.keep(None if self.effort == 1 else census.peak(record.working) < record.kept_peak)
        market = fastest(PriceUpdate)(record.sets, view(self._logs), view(quoted), view(self.floor))
        momentum = min(rounds / FULL_SWING, 1.0)
        number = 0
        while number < rounds:
            step = self._first_step * (LAST_STEP / self._first_step) ** (number / rounds)
            plain = len(record.history) % PLAIN_EVERY == 0 or number >= rounds - PLAIN_LAST
            market.quote()
            prices = record.last_prices = quoted.copy()
            yield from record.vote(prices, 0.0 if plain else BIAS * step**BIAS_POWER)
            market.weigh()
            if plain:
                market.certify(view(self._relative))
            record.history.append((highest(record.working), self._dual(prices) if plain else record.bound))
            if record.finished(self._gap) or not market.is_open():
                return
            market.move(step, momentum)
            number += self.haste

    @property
    def prices(self) -> Floats:
        """Of the last round without bias, scaled so that an island's mean is about 1."""
        census = self._record.census
        return np.minimum(self._relative * census.aps[census.island], 1e6)

    @property
    def haste(self) -> int:
        return HASTE if self._record.best <= self._most_captive else 1

    def _dual(self, prices: Floats) -> float:
        """The dual value of a round without bias. The record keeps the best, with its prices."""
        record, census = self._record, self._record.census
        duals = census.sum(prices * record.working)
        dual = highest(duals)
        if dual > record.bound:
            record.bound, record.prices = dual, np.where(census.island == duals.argmax(), prices, 0.0)
        return dual


def _opening_logs(census: NetworkSummary) -> tuple[Floats, bool]:
    """The logarithms of the last prices, and whether they cover every AP that shares a client."""
    known = census.last_price > 0
    logs = np.log(np.where(known, census.last_price, TINY))
    # A price that had sunk out of sight must be able to come back in time.
    logs = np.maximum(logs - census.max(logs)[census.island], -4.0)
    mean = census.sum(logs * known) / np.maximum(census.count(known), 1)
    warm = known.any() and known[census.first].all() and known[census.second].all()
    return np.where(known, logs, mean[census.island]), bool(warm)


def _effort(census: NetworkSummary) -> float:
    """Full if an eighth of the load, links or prices has come or gone, or every AP's load has changed."""
    change = np.abs(census.held - census.last_load)
    spread = (change > 1e-4 * census.held).sum() / ((census.held > 0).sum() + TINY)
    reloaded = change.sum() / (census.held.sum() + TINY)
    # When an AP returns, its neighbours' clients gain links and no load changes.
    relinked = np.abs(census.links - census.last_links).sum() / (census.links.sum() + TINY)
    # An island's prices sum to 1, unless its APs remember different epochs, as after a pause or a partition.
    misfit = np.abs(census.sum(census.last_price) - 1).max(where=census.aps > 1, initial=0.0)
    return float(np.clip(max(8 * reloaded, 8 * relinked, 8 * misfit, spread**2), LEAST_EFFORT, 1.0))
