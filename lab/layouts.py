"""Where the stations stand, and so how well each hears each AP."""

import math
import random
from collections.abc import Callable, Sequence

# For each station, the signal of each AP in dBm, or None where it is out of reach.
Layout = Sequence[Sequence[int | None]]
# For each station, the number of the AP that it joins.
Placement = Callable[[Layout], list[int]]

_SPACING_M = 14.0
_APS_M = ((0.0, 0.0), (_SPACING_M, 0.0), (_SPACING_M / 2, _SPACING_M * math.sqrt(3) / 2))
# Log-distance path loss at 5 GHz indoors, from a 17 dBm transmitter.
_AT_ONE_METRE_DBM = -30.0
_EXPONENT = 3.0
_SHADOWING_DB = 3.0
_SENSITIVITY_DBM = -82


def crowded(seed: int, stations: int) -> Layout:
    """Everyone is in the first AP's room."""
    rng = random.Random(seed)
    return [_near(0, rng) for _ in range(stations)]


def even(seed: int, stations: int) -> Layout:
    """The stations are dealt out to the three rooms."""
    rng = random.Random(seed)
    return [_near(station % len(_APS_M), rng) for station in range(stations)]


def strongest(layout: Layout) -> list[int]:
    """What stations do by themselves."""
    return [signals_dbm.index(max(filter(None, signals_dbm))) for signals_dbm in layout]


def _near(ap: int, rng: random.Random) -> list[int | None]:
    distance_m, angle = rng.uniform(2, 5), rng.uniform(0, math.tau)
    x, y = _APS_M[ap]
    place = (x + distance_m * math.cos(angle), y + distance_m * math.sin(angle))
    return [_signal_dbm(math.dist(place, other), rng) for other in _APS_M]


def _signal_dbm(distance_m: float, rng: random.Random) -> int | None:
    signal_dbm = round(
        _AT_ONE_METRE_DBM - 10 * _EXPONENT * math.log10(distance_m) + rng.gauss(0, _SHADOWING_DB)
    )
    return signal_dbm if signal_dbm >= _SENSITIVITY_DBM else None
