"""A network at one moment, and a trace of such moments."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """APs, clients and the usable links between them.

    Links are stored by client: those of client j are `starts[j]:starts[j + 1]`, in AP order.
    A client with no usable link has an empty range and a reason in `unserved`.
    """

    aps: tuple[str, ...]
    clients: tuple[str, ...]
    starts: Ints
    link_ap: Ints
    link_utilization: Floats
    """The paper's β, from 0 to 1."""
    link_signal: Floats
    """Higher is stronger. Finite, and comparable only among the links of one client."""
    unserved: Mapping[str, str] = field(default_factory=dict)
    current: Mapping[str, str] = field(default_factory=dict)
    """Today's AP of the clients that have one: the starting point."""
    pinned: Mapping[str, str] = field(default_factory=dict)
    """Clients that are never steered, and the AP that each stays on while that link is usable."""
    ap_positions: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    client_positions: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    """What was assumed or left out in reading the input."""


@dataclass(frozen=True, eq=False)
class Trace:
    """A network over time. Every slot has the same `aps`; clients come and go."""

    slots: tuple[Network, ...]
