"""Checking that the agents can run an algorithm, before any of them starts."""

from typing import Any

import numpy as np

from common.errors import InputError, RunError
from common.model.network import Network, Trace
from common.model.settings import Settings
from coordinator.search.rules import CheckedRule
from coordinator.search.summary import NetworkSummary
from daa.solver.batch import Batch
from daa.solver.setup import BASELINES, checked_settings, starting_links


def settings_for(source: Network | Trace, **options: Any) -> Settings:
    """Settings for an algorithm that the agents can run. The options are the fields of `Settings`."""
    settings = checked_settings(source, **options)
    if settings.algorithm in BASELINES:
        raise InputError(
            f"{settings.algorithm} is a baseline, not a distributed algorithm: use it with `daa solve`"
        )
    if settings.algorithm not in ("balanced", "paper"):
        # A trial round shows most mistakes before any process starts.
        network = source.slots[0] if isinstance(source, Trace) else source
        size, census = len(network.aps), Batch(network, starting_links(network)).census()
        try:
            rule = CheckedRule(settings.algorithm, NetworkSummary(census), network.aps, ())
            rule.next_prices(np.full(size, 1 / size), np.linspace(0.4, 0.6, size), 1)
        except RunError as error:
            raise InputError(str(error)) from error
    return settings
