"""What an optimization starts from: its settings, and where each client is."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from common.model.network import Ints, Network, Trace
from common.model.settings import LIVE_TOLERANCE, Settings

BASELINES = ("rssi", "random", "exact")


def checked_settings(
    source: Network | Trace, *, tolerance: float | None = None, margin: float | None = None, **options: Any
) -> Settings:
    """Settings for any algorithm. Handovers cost something only where clients already carry traffic."""
    if tolerance is None:
        tolerance = LIVE_TOLERANCE if isinstance(source, Trace) or source.current else 0.0
    if margin is None:
        slots = source.slots if isinstance(source, Trace) else (source,)
        margin = max((slot.model_error for slot in slots), default=0.0) if tolerance else 0.0
    return Settings(tolerance=tolerance, margin=margin, **options)


def starting_aps(network: Network, previous: Mapping[str, str] | None = None) -> dict[str, str]:
    """Each served client's AP before any optimization.

    That is the first it can use of: its pin, its AP in `previous` (or else in `current`), its strongest.
    """
    links = starting_links(network, previous).tolist()
    return {
        client: network.aps[network.link_ap[link]]
        for client, link in zip(network.clients, links, strict=True)
        if link >= 0
    }


def starting_links(network: Network, previous: Mapping[str, str] | None = None) -> Ints:
    """The same as `starting_aps`, as each client's link or -1."""
    links = network.links_for({**network.current, **(previous or {})})
    return with_pins(network, np.where(links >= 0, links, network.strongest()))


def with_pins(network: Network, links: Ints) -> Ints:
    """These links, except that each client whose pin is usable has that one."""
    pins = network.links_for(network.pinned)
    return np.where(pins >= 0, pins, links)


def steerable_links(network: Network) -> NDArray[np.bool_]:
    """Which links an algorithm may choose: of a client whose pin is usable, only that one."""
    pin = network.links_for(network.pinned)[network.link_client]
    steerable: NDArray[np.bool_] = (pin < 0) | (pin == np.arange(len(pin)))
    return steerable
