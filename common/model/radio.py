"""How a signal level becomes a rate, and a rate a utilization.

Each function takes a float or a numpy array. numpy is imported only when given an array, so a
client process that converts one measurement at a time does without it.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

from common.errors import InputError
from common.model.wifi_rates import GENERATIONS, rate_steps

if TYPE_CHECKING:
    from common.model.network import Floats

Values = TypeVar("Values", float, "Floats")

MEASURES = ("utilization", "rate_mbps", "snr_db", "rssi_dbm")
"""The ways to describe a link, from the most direct."""

WEAKEST_USABLE_DBM = -82
"""A Wi-Fi receiver need not notice a weaker frame."""

WEAK_DBM = -75
"""Below this a link works, but slowly, and phones look for another."""

_BITS_PER_DB = math.log2(10) / 10


@dataclass(frozen=True, kw_only=True)
class Radio:
    name: str
    bandwidth_mhz: float
    noise_dbm: float
    demand_mbps: float
    """The demand of a client that states none."""
    floor_dbm: float = -math.inf
    """A weaker link is unusable."""
    steps: tuple[tuple[float, float], ...] = ()
    """Rising pairs of threshold in dBm and rate in Mbit/s. Without them the rate is Shannon's."""
    generation: int | None = None
    """A key of GENERATIONS, for the radios that have a choice of width and streams."""
    streams: int = 1

    @property
    def is_wifi(self) -> bool:
        """Whether APs on one channel take turns. The beams of 60 GHz do not."""
        return self.name == "wifi" or self.generation is not None

    def at_width(self, width_mhz: int) -> Radio:
        """On a channel this wide, of which it uses what it can. Only the 802.11 generations change."""
        if self.generation is None:
            return self
        return _wifi_radio(self.name, self.generation, width_mhz, self.streams)

    def rate_from_rssi(self, rssi_dbm: Values) -> Values:
        """The rate in Mbit/s; 0 for an unusable link."""
        if not self.steps:
            return self.rate_from_snr(rssi_dbm - self.noise_dbm)
        thresholds = [threshold for threshold, _ in self.steps]
        rates = [0.0, *(rate for _, rate in self.steps)]
        if isinstance(rssi_dbm, int | float):
            return rates[bisect_right(thresholds, rssi_dbm)]
        import numpy as np

        return np.array(rates)[np.searchsorted(thresholds, rssi_dbm, side="right")]

    def rate_from_snr(self, snr_db: Values) -> Values:
        """The rate in Mbit/s; 0 for an unusable link."""
        if self.steps:
            return self.rate_from_rssi(snr_db + self.noise_dbm)
        floor_db = self.floor_dbm - self.noise_dbm
        bits = snr_db * _BITS_PER_DB
        if isinstance(bits, int | float):
            # log2(1 + 2^bits), in a form that cannot overflow.
            efficiency = max(bits, 0.0) + math.log1p(2 ** -abs(bits)) / math.log(2)
            return self.bandwidth_mhz * efficiency if snr_db >= floor_db else 0.0
        import numpy as np

        return np.where(snr_db >= floor_db, self.bandwidth_mhz * np.logaddexp2(0, bits), 0.0)


# Single-carrier MCS 1 to 12, without MCS 5: MCS 6 is faster and needs less signal.
_AD_STEPS = (
    (-68, 385.0),
    (-66, 770.0),
    (-65, 962.5),
    (-64, 1155.0),
    (-63, 1540.0),
    (-62, 1925.0),
    (-61, 2310.0),
    (-59, 2502.5),
    (-55, 3080.0),
    (-54, 3850.0),
    (-53, 4620.0),
)


def _wifi_radio(name: str, generation: int, width_mhz: int = 20, streams: int = 2) -> Radio:
    steps = rate_steps(generation, width_mhz, streams)
    slowest = max(rate for level_dbm, rate in steps if level_dbm <= WEAKEST_USABLE_DBM)
    return Radio(
        name=name,
        bandwidth_mhz=width_mhz,
        # Over 20 MHz at any width, since an SNR is measured on beacons.
        noise_dbm=-95,
        demand_mbps=2.0,
        floor_dbm=WEAKEST_USABLE_DBM,
        steps=((WEAKEST_USABLE_DBM, slowest), *(step for step in steps if step[1] > slowest)),
        generation=generation,
        streams=streams,
    )


RADIOS = {
    radio.name: radio
    for radio in (
        Radio(name="60ghz", bandwidth_mhz=1200, noise_dbm=-134 + 10 * math.log10(1200), demand_mbps=200.0),
        # The noise is thermal noise over the channel plus a 10 dB noise figure, and serves only SNR input.
        Radio(name="80211ad", bandwidth_mhz=2160, noise_dbm=-70.7, demand_mbps=200.0, steps=_AD_STEPS),
        Radio(name="wifi", bandwidth_mhz=20, noise_dbm=-95, demand_mbps=2.0, floor_dbm=WEAKEST_USABLE_DBM),
        _wifi_radio("80211n", 4),
        _wifi_radio("80211ac", 5),
        _wifi_radio("80211ax", 6),
        _wifi_radio("80211be", 7),
    )
}


def choose_radio(
    name: str | None, measure: str, width_mhz: int | None = None, streams: int | None = None
) -> Radio:
    """The radio of that name, or the default for one of MEASURES."""
    if name is None:
        name = "wifi" if measure == "rssi_dbm" else "60ghz"
    if name not in RADIOS:
        raise InputError(f"unknown radio {name!r}; choose from {', '.join(RADIOS)}")
    radio = RADIOS[name]
    if width_mhz is None and streams is None:
        return radio
    if radio.generation is None:
        choices = ", ".join(each.name for each in RADIOS.values() if each.generation)
        raise InputError(f"the {name} radio has no choice of width or streams; these have: {choices}")
    spec = GENERATIONS[radio.generation]
    if width_mhz is not None and width_mhz not in spec.widths_mhz:
        widths = ", ".join(map(str, spec.widths_mhz))
        raise InputError(f"{name} has no width of {width_mhz!r} MHz; choose from {widths}")
    if streams is not None and streams not in range(1, spec.most_streams + 1):
        raise InputError(f"{name} has 1 to {spec.most_streams} streams, not {streams!r}")
    return _wifi_radio(
        name, radio.generation, int(width_mhz or radio.bandwidth_mhz), int(streams or radio.streams)
    )


def link_utilization(measure: str, value: Values, demand_mbps: Values, radio: Radio) -> Values:
    """β of a link described by one of MEASURES; infinite where the link has no rate."""
    if measure == "utilization":
        return value
    if measure == "rssi_dbm":
        value = radio.rate_from_rssi(value)
    elif measure == "snr_db":
        value = radio.rate_from_snr(value)
    if isinstance(value, int | float):
        return demand_mbps / value if value > 0 else math.inf
    import numpy as np

    with np.errstate(over="ignore"):
        return np.asarray(np.divide(demand_mbps, value, out=np.full(value.shape, np.inf), where=value > 0))


def link_signal(measure: str, value: Values) -> Values:
    """A number that is higher for the stronger of one client's links."""
    return -value if measure == "utilization" else value
