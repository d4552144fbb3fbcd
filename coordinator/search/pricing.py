"""The price rounds of `balanced`: how many, how large their steps, and the certificate that they give."""

import numpy as np

from common.compiled import fastest, view
from common.model.network import Floats
from common.model.settings import Settings
from coordinator.search import tuning
from coordinator.search.load_table import ROUNDING, TINY
from coordinator.search.penalty_weights import OVERRIDING
from coordinator.search.price_update import PriceUpdate
from coordinator.search.state import SearchState, Steps
from coordinator.search.summary import NetworkSummary, highest


class PriceRounds:
    def __init__(self, state: SearchState, settings: Settings) -> None:
        self._state = state
        self._gap = settings.gap
        network = state.network
        self._logs = np.zeros(network.size)
        self.effort = np.ones(network.islands)
        """For each island, the share of a cold epoch's work that this one gets."""
        if network.last_price.any():
            self._logs = _opening_logs(network)
            self.effort = np.where(network.count(network.last_price == 0), 1.0, _effort(network))
        rounds = np.ceil(self.effort * tuning.ROUNDS * np.log2(1 + network.span))
        self._rounds = (np.full_like(rounds, settings.rounds) if settings.rounds else rounds).astype(np.int64)
        state.planned_rounds = int(self._rounds.max())
        self._relative = np.zeros(network.size)
        self.floor = np.zeros(network.islands)
        """For each island, a load below which it cannot be balanced."""
        self.haste = np.ones(network.islands)
        """For each island, how many times sooner its search is to end."""

    def run(self) -> Steps:
        state, network = self._state, self._state.network
        state.keep((self.effort == 1) | (network.peak(state.working) < state.kept_peak))
        prices, biases, duals = np.empty(network.size), np.empty(network.size), np.empty(network.islands)
        schedule = (self._rounds, tuning.FIRST_STEP * self.effort, network.max(network.captive))
        update = fastest(PriceUpdate)(
            state.table,
            tuple(map(view, (self._logs, prices, biases, self._relative))),
            tuple(map(view, (*schedule, self.floor, duals, self.haste))),
        )
        more = True
        while more:
            update.quote()
            state.last_prices = prices.copy()
            yield from state.vote(state.last_prices, biases.copy())
            more = update.learn()
            dual = highest(duals)
            if dual > state.bound:
                state.bound, state.prices = dual, np.where(network.island == duals.argmax(), prices, 0.0)
            state.history.append((highest(state.working), dual or state.bound))
            if state.finished(self._gap):
                return

    @property
    def prices(self) -> Floats:
        """Of the last round without bias, scaled so that an island's mean is about 1."""
        network = self._state.network
        return np.minimum(
            np.maximum(self._relative * network.aps[network.island], tuning.LEAST_PRICE), OVERRIDING
        )


def _opening_logs(network: NetworkSummary) -> Floats:
    """The logarithms of the last prices. An AP that remembers none gets the mean of its island's."""
    known = network.last_price > 0
    mean = (network.sum(network.last_price) / np.maximum(network.count(known), 1))[network.island]
    # A price that had sunk out of sight must be able to come back in time.
    prices = np.where(known, np.maximum(network.last_price, tuning.LEAST_PRICE * mean), mean)
    return np.log(prices + TINY)


def _effort(network: NetworkSummary) -> Floats:
    """Full if a large share of the load, links or prices has come or gone, or every AP's load has changed."""
    held = network.own_held
    change = np.abs(held - network.last_load)
    spread = network.count(change > ROUNDING * held) / np.maximum(network.count(held > 0), 1)
    reloaded = network.sum(change) / (network.sum(held) + TINY)
    # When an AP returns, its neighbours' clients gain links and no load changes.
    relinked = network.sum(np.abs(network.links - network.last_links)) / (network.sum(network.links) + TINY)
    # An island's prices sum to 1, unless its APs remember different epochs, as after a pause or a partition.
    misfit = np.abs(network.sum(network.last_price) - 1)
    changed = np.maximum.reduce([reloaded, relinked, misfit]) / tuning.LARGE_CHANGE
    effort: Floats = np.clip(np.maximum(changed, spread**2), tuning.LARGE_CHANGE, 1.0)
    return effort
