"""How much a link is slowed by APs that its own AP cannot hear, and so does not wait for.

It needs only what one client hears, and no numpy, so a client works it out for itself.
"""

import math
from bisect import bisect_right
from collections.abc import Mapping

from common.model.radio import WEAKEST_USABLE_DBM, Radio
from common.model.spectrum import Span
from common.model.wifi_rates import rate_steps

LEVELS_DBM = range(-95, -19)
"""Readings are rounded to these. A fainter one is lost in the noise, and a louder one counts as the last."""

_ENERGY_DETECTED_DBM = -62
"""A radio waits for a signal that it cannot decode only if it is this strong."""
_BEYOND_CLIENT_DB = 4
"""Two APs hear each other about this much more faintly than a client of both hears the fainter."""
_DOUBT_DB = 14
"""How far that can be out, either way."""
_ON_AIR = 0.65
"""The share of a link's frames that a hidden neighbour is taken to hit."""
_GRAIN = 1024
"""Multiples of its inverse add up exactly, so the order of the readings does not matter."""


def extra_airtime(radio: Radio, span: Span, level_dbm: int, other: Span, other_dbm: int) -> float:
    """What one other AP adds to the airtime of a link, as a share of it, given the client's level of each."""
    overlap_mhz = span.overlap_mhz(other)
    if radio.generation is None or not overlap_mhz:
        return 0.0
    # At 2.4 GHz channels may overlap in part, and then neither AP can decode the other's preamble.
    noticed_dbm = _ENERGY_DETECTED_DBM if (span.low_mhz - other.low_mhz) % 20 else WEAKEST_USABLE_DBM
    between_dbm = min(level_dbm, other_dbm) - _BEYOND_CLIENT_DB
    hidden = min(max(0.5 + (noticed_dbm - between_dbm) / (2 * _DOUBT_DB), 0.0), 1.0)
    over_noise = (
        10 ** ((other_dbm - radio.noise_dbm) / 10) * overlap_mhz / other.width_mhz * 20 / span.width_mhz
    )
    steps = rate_steps(radio.generation, span.width_mhz, radio.streams)
    lost = _rate(steps, level_dbm) / _rate(steps, level_dbm - 10 * math.log10(1 + over_noise)) - 1
    return round(_GRAIN * _ON_AIR * hidden * lost) / _GRAIN


def slowdowns(
    radio: Radio, spans: Mapping[str, Span | None], levels_dbm: Mapping[str, float]
) -> dict[str, float]:
    """For each AP that one client hears, the factor on that link's utilization."""
    heard = {
        ap: (span, round(min(dbm, LEVELS_DBM[-1])))
        for ap, dbm in levels_dbm.items()
        if (span := spans.get(ap)) and dbm >= LEVELS_DBM[0]
    }
    factors = dict.fromkeys(levels_dbm, 1.0)
    for ap, link in heard.items():
        factors[ap] += sum(extra_airtime(radio, *link, *heard[other]) for other in heard if other != ap)
    return factors


def _rate(steps: tuple[tuple[float, float], ...], level_dbm: float) -> float:
    """Along straight lines between the steps: a faint neighbour should not cost a whole one."""
    k = bisect_right(steps, (level_dbm, math.inf))
    if k in (0, len(steps)):
        return steps[max(k - 1, 0)][1]
    (low_dbm, slow), (high_dbm, fast) = steps[k - 1 : k + 1]
    return slow + (fast - slow) * (level_dbm - low_dbm) / (high_dbm - low_dbm)
