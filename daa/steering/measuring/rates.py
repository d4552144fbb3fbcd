"""How many bytes a link can carry, from its signal and the abilities of its two ends.

The rate that a driver reports is that of the last frame, which for an idle station is the slowest there
is. And there is none for an AP that the station is not on. So every link is estimated in the same way.
"""

import math
from bisect import bisect_right
from functools import lru_cache

from common.model.radio import RADIOS
from daa.steering.hostapd.replies import Capabilities

# The sensitivities that IEEE 802.11 demands at 20 MHz, for MCS 0 to 11, and the bits on each subcarrier.
_NEEDS_DBM = (-82, -79, -77, -74, -70, -66, -65, -64, -59, -57, -54, -52)
_BITS = (0.5, 1, 1.5, 2, 3, 4, 4.5, 5, 6, 20 / 3, 7.5, 25 / 3)
_HIGHEST_MCS = {3: 6, 4: 7, 5: 9, 6: 11}
_SUBCARRIERS = {20: 52, 40: 108, 80: 234, 160: 468}
_HE_SUBCARRIERS = {20: 234, 40: 468, 80: 980, 160: 1960}
_BETTER_DB = 4
"""Real receivers beat the standard."""
_PAYLOAD_SHARE = 0.65
"""What is left of an aggregating link's rate after contention, headers and acknowledgements."""
_FRAME_BITS = 12_000
_FRAME_OVERHEAD_US = 250
"""Without aggregation, each frame waits, is acknowledged, and has half a TCP acknowledgement."""


@lru_cache(maxsize=1 << 14)
def rate_mbps(signal_dbm: int, freq_mhz: int, ap: Capabilities, station: Capabilities) -> float:
    """Above 0, since a station that is associated gets something through."""
    if freq_mhz > 50_000:
        return _PAYLOAD_SHARE * max(RADIOS["80211ad"].rate_from_rssi(signal_dbm), 27.5)
    generation = min(ap.generation, station.generation)
    if generation == 3:
        bits = _bits(signal_dbm, 20, generation)
        return _FRAME_BITS / (_FRAME_BITS / (48 * bits / 4) + _FRAME_OVERHEAD_US)
    if freq_mhz < 2500 and generation == 5:
        generation = 4
    subcarriers, symbol_us = (_HE_SUBCARRIERS, 13.6) if generation == 6 else (_SUBCARRIERS, 4.0)
    widest = min(ap.width_mhz, station.width_mhz)
    # A weak link does better on part of the channel.
    bits = max(n * _bits(signal_dbm, mhz, generation) for mhz, n in subcarriers.items() if mhz <= widest)
    return _PAYLOAD_SHARE * min(ap.streams, station.streams) * bits / symbol_us


def _bits(signal_dbm: int, width_mhz: int, generation: int) -> float:
    level = signal_dbm + _BETTER_DB - 10 * math.log10(width_mhz / 20)
    mcs = min(bisect_right(_NEEDS_DBM, level) - 1, _HIGHEST_MCS[generation])
    return _BITS[mcs] if mcs >= 0 else _BITS[0] * 20 / width_mhz
