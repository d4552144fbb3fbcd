"""What a Wi-Fi link carries when it has the channel to itself. docs/wifi.md has the formulas."""

import math
from bisect import bisect_right
from functools import cache
from typing import NamedTuple

WIDTHS_MHZ = (20, 40, 80, 160, 320)


class Generation(NamedTuple):
    subcarriers: tuple[int, ...]
    """Those that carry data, at each of WIDTHS_MHZ that it has."""
    symbol_us: float
    """With a guard interval of 0.8 µs."""
    highest_mcs: int
    most_streams: int
    burst_packets: int
    """The most that one transmission holds."""

    @property
    def widths_mhz(self) -> tuple[int, ...]:
        return WIDTHS_MHZ[: len(self.subcarriers)]


GENERATIONS = {
    3: Generation((48,), 4.0, 6, 1, 1),
    # 802.11n ends a burst at 65,535 bytes, and the later ones at their window of acknowledgements.
    4: Generation((52, 108), 4.0, 7, 4, 42),
    5: Generation((52, 108, 234, 468), 4.0, 9, 8, 64),
    6: Generation((234, 468, 980, 1960), 13.6, 11, 8, 256),
    7: Generation((234, 468, 980, 1960, 3920), 13.6, 13, 8, 1024),
}
"""By the Wi-Fi Alliance's numbers: 4 is 802.11n, 5 ac, 6 ax and 7 be. 3 stands for 802.11a and g."""

# For MCS 0 to 13: the sensitivity that IEEE 802.11 demands at 20 MHz, and the data bits on a subcarrier.
_SENSITIVITY_DBM = (-82, -79, -77, -74, -70, -66, -65, -64, -59, -57, -54, -52, -49, -46)
_BITS = (1 / 2, 1, 3 / 2, 2, 3, 4, 9 / 2, 5, 6, 20 / 3, 15 / 2, 25 / 3, 9, 10)
_BETTER_DB = 10
"""The standard allows for a noise figure of 10 dB and 5 dB of other losses. Receivers need less."""

_PAYLOAD_BITS = 8 * 1472
_PACKET_BITS = 8 * 1544
"""The payload with its UDP, IP, LLC and MAC headers, checksum, delimiter and padding."""
_LONGEST_BURST_US = 5484
_TURN_US = 200
"""What each transmission costs besides: the wait, the mean backoff, the preamble and the acknowledgement."""


def goodput_mbps(generation: int, phy_mbps: float) -> float:
    """What is left of a PHY rate, such as a driver reports, for the payload of full-size packets."""
    packet_us = _PACKET_BITS / phy_mbps
    packets = max(1, min(GENERATIONS[generation].burst_packets, int(_LONGEST_BURST_US / packet_us)))
    return packets * _PAYLOAD_BITS / (packets * packet_us + _TURN_US)


@cache
def rate_steps(generation: int, width_mhz: int, streams: int) -> tuple[tuple[float, float], ...]:
    """Rising pairs of the level needed in dBm and the goodput in Mbit/s.

    A width or a number of streams beyond the generation's counts as the most that it has.
    """
    spec = GENERATIONS[generation]
    streams = min(streams, spec.most_streams)
    modes = [
        (
            _SENSITIVITY_DBM[mcs] - _BETTER_DB + 3 * doublings,
            goodput_mbps(generation, bits / spec.symbol_us),
        )
        # A weak link may do better on part of the channel, which holds less noise.
        for doublings, subcarriers in enumerate(spec.subcarriers)
        if WIDTHS_MHZ[doublings] <= max(width_mhz, 20)
        for mcs in range(spec.highest_mcs + 1)
        # 802.11ac leaves out a mode whose symbol would hold a fraction of a bit.
        if math.isclose(bits := subcarriers * streams * _BITS[mcs], round(bits)) or generation > 5
    ]
    steps: list[tuple[float, float]] = []
    for level_dbm, rate in sorted(modes, key=lambda mode: (mode[0], -mode[1])):
        if not steps or rate > steps[-1][1]:
            steps.append((level_dbm, rate))
    return tuple(steps)


def carried_mbps(generation: int, level_dbm: float, width_mhz: int, streams: int) -> float:
    """The goodput at this level. Never 0: a station that is associated gets the slowest rate at least."""
    steps = rate_steps(generation, width_mhz, streams)
    return steps[max(bisect_right(steps, (level_dbm, math.inf)) - 1, 0)][1]
