"""Policies that see the whole network and give no certificate: ours, and other people's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from common.errors import RunError
from common.model.network import Ints, Network


def random_links(network: Network, rng: np.random.Generator) -> Ints:
    """For each client, any of its links with equal chance."""
    counts = np.diff(network.starts)
    return np.where(counts > 0, network.starts[:-1] + rng.integers(np.maximum(counts, 1)), -1)


def policy_links(name: str, policy: Any, network: Network, rng: np.random.Generator) -> Ints:
    """What a foreign policy chooses, once it is known to be an association."""
    try:
        association = policy.associate(network, rng)
    except (Exception, SystemExit) as error:
        raise RunError(f"policy {name!r} failed with {type(error).__name__}: {error}") from error
    if not isinstance(association, Mapping) or not all(isinstance(ap, str) for ap in association.values()):
        raise RunError(
            f"policy {name!r} must map each client's name to an AP's name, not {association!r:.60}"
        )
    links = network.links_for(association)
    for index in np.flatnonzero((links < 0) & (np.diff(network.starts) > 0))[:1].tolist():
        client = network.clients[index]
        fault = (
            f"{association[client]!r}, to which it has no usable link" if client in association else "no AP"
        )
        raise RunError(f"policy {name!r} gave client {client!r} {fault}")
    return links
