"""Which APs share airtime, from their channels and from what clients hear. docs/wifi.md has the rule."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from common.model.network import Floats, Ints
from common.model.radio import WEAKEST_USABLE_DBM
from common.model.spectrum import Span


class Interference(NamedTuple):
    contention: dict[str, dict[str, float]]
    """For `Network.contention`."""
    slowdown: Floats
    """For each reading, the factor of 1 or more by which interference raises that link's utilization."""


def interference(
    aps: Sequence[str], spans: Sequence[Span | None], client: Ints, ap: Ints, level_dbm: Floats | None
) -> Interference:
    """From one reading for each client and AP that it hears, however weakly, in any order.

    An AP without a span shares nothing. Without levels, give the usable links: each counts as heard well.
    """
    low, high = np.array([span or (np.nan, np.nan) for span in spans], dtype=np.float64).reshape(-1, 2).T
    heard = np.flatnonzero(
        ~np.isnan(low[ap]) & (True if level_dbm is None else level_dbm >= WEAKEST_USABLE_DBM)
    )
    heard = heard[np.argsort(client[heard], kind="stable")]
    who, what = client[heard], ap[heard]
    keys = [np.zeros(0, dtype=np.int64)]
    first, gap = np.arange(len(who)), 1
    while len(first := first[first + gap < len(who)]):
        first = first[who[first] == who[first + gap]]
        a, b = what[first], what[first + gap]
        overlap = (low[a] < high[b]) & (low[b] < high[a])
        keys.append(np.unique(a[overlap] * len(aps) + b[overlap]))
        gap += 1
    contention: dict[str, dict[str, float]] = {}
    for key in np.unique(np.concatenate(keys)).tolist():
        one, other = aps[key // len(aps)], aps[key % len(aps)]
        contention.setdefault(one, {})[other] = contention.setdefault(other, {})[one] = 1.0
    return Interference(contention, np.ones(len(ap)))
