"""Where in the spectrum a radio is."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from common.errors import InputError
from common.model.wifi_rates import WIDTHS_MHZ

# The runs of adjacent 20 MHz channels at 5 and 6 GHz, by their edges. Bonding counts from the lower one.
_RUNS_MHZ = ((5170, 5330), (5490, 5730), (5735, 5895), (5945, 7125))
_MILLIMETRE_MHZ = 24_000


class Span(NamedTuple):
    """The frequencies that a radio sends on."""

    low_mhz: float
    high_mhz: float

    @property
    def width_mhz(self) -> int:
        return round(self.high_mhz - self.low_mhz)

    def overlap_mhz(self, other: "Span") -> float:
        return max(min(self.high_mhz, other.high_mhz) - max(self.low_mhz, other.low_mhz), 0)


def overlapping_groups(spans: Iterable[Span]) -> list[list[Span]]:
    """The distinct spans in rising order, split wherever nothing reaches across."""
    groups: list[list[Span]] = []
    reached_mhz = -math.inf
    for span in sorted(set(spans)):
        if span.low_mhz >= reached_mhz:
            groups.append([])
        groups[-1].append(span)
        reached_mhz = max(reached_mhz, span.high_mhz)
    return groups


def primary_mhz(channel: int, band_ghz: float | None = None) -> int | None:
    """The middle of a numbered channel, or None if there is none such.

    The band is 2.4, 5, 6 or 60. Without it, 1 to 14 are at 2.4 GHz, and the rest at 5 GHz if they can be.
    """
    if band_ghz in (None, 2.4) and 1 <= channel <= 14:
        return 2484 if channel == 14 else 2407 + 5 * channel
    if band_ghz in (None, 5) and 32 <= channel <= 177 and (band_ghz or channel % 2 == (channel >= 149)):
        return 5000 + 5 * channel
    if band_ghz in (None, 6) and 1 <= channel <= 233 and (channel % 4 == 1 or channel == 2):
        return 5935 if channel == 2 else 5950 + 5 * channel
    if band_ghz == 60 and 1 <= channel <= 6:
        return 56_160 + 2160 * channel
    return None


def span_of(primary_mhz: float, width_mhz: int = 20, centre_mhz: float | None = None) -> Span | None:
    """What a radio occupies. None at 60 GHz, where beams keep the APs apart.

    The primary channel and the width settle it, but for 40 MHz at 2.4 GHz and for 320 MHz. There
    `centre_mhz` does; without it, channels 1 to 7 extend upwards, and 320 MHz takes the lower block.
    A width that the band has no room for there counts as the widest that fits.
    """
    if primary_mhz >= _MILLIMETRE_MHZ:
        return None
    if width_mhz not in WIDTHS_MHZ:
        raise InputError(f"a channel is {', '.join(map(str, WIDTHS_MHZ))} MHz wide, not {width_mhz!r}")
    if centre_mhz is not None:
        return Span(centre_mhz - width_mhz / 2, centre_mhz + width_mhz / 2)
    if primary_mhz < 2500 and width_mhz > 20:
        return span_of(primary_mhz, 40, primary_mhz + (10 if primary_mhz <= 2442 else -10))
    for low, high in _RUNS_MHZ:
        if low < primary_mhz < high and (primary_mhz - low) % 20 == 10:
            for width in reversed(WIDTHS_MHZ[: WIDTHS_MHZ.index(width_mhz) + 1]):
                # Blocks of 320 MHz overlap by half.
                for start in range(low, high - width + 1, min(width, 160)):
                    if start < primary_mhz < start + width:
                        return Span(start, start + width)
    return Span(primary_mhz - 10, primary_mhz + 10)
