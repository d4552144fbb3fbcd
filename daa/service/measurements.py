"""A client's own links, as its settings or a line of JSON describe them."""

import math
from collections.abc import Collection, Mapping

from common.errors import InputError
from common.model.channel import Channel, spans_of
from common.model.config import Link
from common.model.radio import MEASURES, Radio, choose_radio, link_signal, link_utilization
from common.model.slowdown import slowdowns
from daa.documents import check_keys
from daa.service.logs import log

_KEYS = (*MEASURES, "signal", "demand_mbps", "pinned")
_LARGEST = 1e15
_MOST_WARNINGS = 100


def _number(value: object, what: str, low: float = -_LARGEST, high: float = _LARGEST) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= _LARGEST:
        raise InputError(f"{what} must be a finite number, not {value!r:.40}")
    if not low <= value <= high:
        raise InputError(f"{what} cannot be {'negative' if value < low else 'positive'}: {value}")
    return float(value)


def _by_ap(table: object, key: str) -> dict[str, float]:
    if not isinstance(table, dict):
        raise InputError(f'{key} must give a number for each AP, as in {{"{key}": {{"lobby": ...}}}}')
    low = 0.0 if key in ("utilization", "rate_mbps") else -_LARGEST
    high = 0.0 if key == "rssi_dbm" else _LARGEST
    return {ap: _number(value, f"{key} of {ap[:40]!r}", low, high) for ap, value in table.items()}


class Measurements:
    """The latest links, demand and pin. Each stays until a measurement replaces it."""

    def __init__(
        self,
        aps: Collection[str],
        *,
        radio: str | None = None,
        width_mhz: int | None = None,
        streams: int | None = None,
        channels: Mapping[str, Channel] | None = None,
        interference: bool = True,
        demand_mbps: float | None = None,
        pinned: str | None = None,
    ) -> None:
        self._aps = frozenset(aps)
        self._radios = {measure: choose_radio(radio, measure, width_mhz, streams) for measure in MEASURES}
        self._channels = channels or {}
        self._interference = interference
        self._demand_mbps = None if demand_mbps is None else _number(demand_mbps, "demand_mbps", 0)
        self._measure = "utilization"
        self._values: dict[str, float] = {}
        self._signals: dict[str, float] = {}
        self._warned: set[str] = set()
        self.pinned = self._pin(pinned)

    def take(self, measurement: object) -> None:
        """Raises InputError, and then changes nothing."""
        if not isinstance(measurement, dict) or not measurement:
            raise InputError(f"a measurement is an object with one of {', '.join(MEASURES)}")
        check_keys(measurement, _KEYS, "a measurement")
        given = [measure for measure in MEASURES if measure in measurement]
        if len(given) > 1:
            raise InputError(f"a measurement gives both {given[0]} and {given[1]}; give one")
        measure, values, signals = self._measure, self._values, self._signals
        if given:
            measure, values = given[0], _by_ap(measurement[given[0]], given[0])
            signals = {ap: link_signal(measure, value) for ap, value in values.items()}
        if "signal" in measurement:
            signals = _by_ap(measurement["signal"], "signal")
            if signals.keys() != values.keys():
                raise InputError(f"signal must name the same APs as {measure}")
        demand_mbps = self._demand_mbps
        if "demand_mbps" in measurement:
            demand_mbps = _number(measurement["demand_mbps"], "demand_mbps", 0)
            if not given and values and measure == "utilization":
                raise InputError("the links are known only as utilizations: send rates with the demand")
        self.pinned = self._pin(measurement.get("pinned", self.pinned))
        self._measure, self._values, self._signals, self._demand_mbps = measure, values, signals, demand_mbps

    def _pin(self, ap: object) -> str | None:
        if ap is not None and not (isinstance(ap, str) and ap in self._aps):
            raise InputError(f"pinned must be one of this client's APs, not {ap!r:.40}")
        return ap

    def links(self) -> dict[str, Link]:
        """Those that are usable."""
        radio = self._radios[self._measure]
        demand_mbps = radio.demand_mbps if self._demand_mbps is None else self._demand_mbps
        if self._demand_mbps is None and self._measure != "utilization":
            self._warn_once(f"assumes a demand of {demand_mbps:g} Mbit/s until demand_mbps is given")
        links, factors = {}, self._slowdowns(radio)
        for ap, value in self._values.items():
            its_radio = self._channels[ap].tuned(radio) if ap in self._channels else radio
            utilization = link_utilization(self._measure, value, demand_mbps, its_radio) * factors.get(ap, 1)
            if ap not in self._aps:
                # A real radio hears the neighbours' APs too, and that must not void what else it heard.
                if ap not in self._channels:
                    self._warn_once(f"ignores {ap[:128]!r}, which is not one of its APs (see --roaming)")
            elif utilization <= 1:
                links[ap] = Link(math.fabs(utilization), self._signals[ap])
        return links

    def _slowdowns(self, radio: Radio) -> dict[str, float]:
        """What the APs that it hears, usable or not, add to each other's links."""
        if not (self._interference and radio.generation and self._measure in ("rssi_dbm", "snr_db")):
            return {}
        used = {ap: self._channels[ap].used_by(radio) for ap in self._values if ap in self._channels}
        spans, noise_dbm = spans_of(used.values()), radio.noise_dbm if self._measure == "snr_db" else 0
        levels_dbm = {ap: value + noise_dbm for ap, value in self._values.items()}
        return slowdowns(radio, {ap: spans[channel] for ap, channel in used.items()}, levels_dbm)

    def _warn_once(self, text: str) -> None:
        if text not in self._warned and len(self._warned) < _MOST_WARNINGS:
            self._warned.add(text)
            log.warning(text)
