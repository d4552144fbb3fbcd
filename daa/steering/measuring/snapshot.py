"""The network at one moment, as the problem that daa solves."""

from dataclasses import dataclass, field
from typing import NamedTuple

from daa.steering.measuring.station import SignalReading

MARGIN = 0.1
"""A move must leave its target this much lighter than its source was. Estimates are no finer."""


class CandidateLink(NamedTuple):
    """A link that a station holds, or could be offered."""

    address: str
    signal_dbm: float
    rate_mbps: float


@dataclass
class RadioLoad:
    name: str
    background: float = 0.0
    airtime: float = 0.0
    """The share of time in use, with the background."""
    load: float = 0.0
    """The share that would be needed to give every station what it wants. It may be far above 1."""
    sure_load: float = 0.0
    """Without doubtful stations. A source is judged by this, and a target by `load`."""
    stations: int = 0
    active: int = 0
    measured: bool = True
    """False while its figures cannot be trusted. It then neither gives nor takes a station."""
    full: bool = False
    busy: bool = False
    was_full: bool = False
    """Full a moment ago. It may have room now, or its traffic may only have stalled."""


@dataclass
class StationLoad:
    mac: str
    radio: str
    links: dict[str, CandidateLink]
    """By radio, with its own."""
    heard: dict[str, SignalReading]
    throughput_mbps: float
    demand_mbps: float
    active: bool
    doubtful: bool
    """Silent or new. It may have gone, or be listed twice because it has a new random address."""
    why_fixed: str = ""
    """Why it is fixed load, if it is."""
    hungry: bool = False

    def load_on(self, radio: str) -> float:
        return self.demand_mbps / self.links[radio].rate_mbps


@dataclass
class Snapshot:
    at: float
    radios: dict[str, RadioLoad] = field(default_factory=dict)
    stations: dict[str, StationLoad] = field(default_factory=dict)

    def may_move(self, station: StationLoad) -> bool:
        radio = self.radios[station.radio]
        return radio.busy and not radio.was_full and not station.why_fixed

    def worthwhile(self, station: StationLoad) -> list[str]:
        """The radios to which a move of this station alone would be a clear gain."""
        if not self.may_move(station):
            return []
        source = self.radios[station.radio].sure_load
        return [
            radio
            for radio in station.links
            if relieves(source, self.radios[radio].load + station.load_on(radio))
        ]


def relieves(source_before: float, target_after: float) -> bool:
    return target_after <= source_before * (1 - MARGIN)
