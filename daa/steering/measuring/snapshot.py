"""The network at one moment, and what a move would do to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from common.model.settings import MODEL_ERROR
from common.model.sharing import Contention, Sharing
from daa.steering.measuring.station import SignalReading

MARGIN = 0.1
"""Each load that a move raises must end this much lower than its source was. Estimates are no finer."""


class CandidateLink(NamedTuple):
    """A link that a station holds, or could be offered."""

    address: str
    signal_dbm: float
    rate_mbps: float
    """What may be counted on: for a link not yet tried, at a weaker signal and with interference."""
    nominal_mbps: float


@dataclass
class RadioLoad:
    name: str
    freq_mhz: int
    width_mhz: int
    background: float = 0.0
    """The share of time that goes to others than the radios in sight."""
    sure_background: float = 0.0
    """The part of that which no error in the rates could explain."""
    own_airtime: float = 0.0
    shared_airtime: float = 0.0
    """What it loses to the radios that it contends with."""
    load: float = 0.0
    """The airtime that it would take to give every station what it wants. It may be far above 1."""
    shared_load: float = 0.0
    """The part of `load` that comes from the radios that it contends with."""
    sure_load: float = 0.0
    """Without doubtful stations and background. A source is judged by this, and a target by `load`."""
    stations: int = 0
    active: int = 0
    measured: bool = True
    """False while its figures cannot be trusted. It then neither gives nor takes a station."""
    full: bool = False
    busy: bool = False
    was_full: bool = False
    """A moment ago. It may have room now, or its traffic may only have stalled."""
    may_contend_with: tuple[str, ...] = ()
    """The radios on its channel that nobody is known to hear together with it."""
    heard_with: Mapping[str, int] = field(default_factory=dict)
    """How many of its stations have heard each other radio."""

    @property
    def airtime(self) -> float:
        """The share of time that its channel is in use."""
        return min(self.own_airtime + self.shared_airtime + self.background, 1.0)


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
    """Why it is left where it is, if it is."""
    hungry: bool = False

    def load_on(self, radio: str) -> float:
        return self.demand_mbps / self.links[radio].rate_mbps


@dataclass
class Snapshot:
    at: float
    radios: dict[str, RadioLoad] = field(default_factory=dict)
    contention: Contention = field(default_factory=dict)
    """Among `radios`."""
    stations: dict[str, StationLoad] = field(default_factory=dict)

    @cached_property
    def _sharing(self) -> Sharing:
        return Sharing.of(self.contention, {name: number for number, name in enumerate(self.radios)})

    def lost(self, own: Mapping[str, float]) -> dict[str, float]:
        """What each radio loses to the others, when they use this much airtime themselves."""
        lost = self._sharing.lost(np.array([own.get(name, 0.0) for name in self.radios]))
        return dict(zip(self.radios, lost.tolist(), strict=True))

    @cached_property
    def disturbed_by(self) -> dict[str, dict[str, float]]:
        """For each radio, the share of its airtime that each radio loses: itself, all of it."""
        disturbed = {name: {name: 1.0} for name in self.radios}
        for name, others in self.contention.items():
            for other, share in others.items():
                disturbed[other][name] = share
        return disturbed

    def changes(self, station: StationLoad, target: str) -> dict[str, float]:
        """By how much the move would raise each load that it touches."""
        arrives, leaves = station.load_on(target), station.load_on(station.radio)
        changes = {name: share * arrives for name, share in self.disturbed_by[target].items()}
        for name, share in self.disturbed_by[station.radio].items():
            changes[name] = changes.get(name, 0.0) - share * leaves
        return changes

    def may_move(self, station: StationLoad) -> bool:
        radio = self.radios[station.radio]
        return radio.busy and not radio.was_full and not station.why_fixed

    @cached_property
    def _unchanged(self) -> "LoadForecast":
        return LoadForecast(self)

    def worthwhile(self, station: StationLoad) -> list[str]:
        """The radios to which a move of this station alone would be a clear gain."""
        if not self.may_move(station):
            return []
        return [radio for radio in station.links if self._unchanged.is_gain(station, radio)]


class LoadForecast:
    """The range in which each load lies after some requests to move, any of which may be refused."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self.lowest = {name: radio.sure_load for name, radio in snapshot.radios.items()}
        self.highest = {name: radio.load for name, radio in snapshot.radios.items()}

    def is_gain(self, station: StationLoad, target: str) -> bool:
        """The move must clearly lighten its source, and each load that it raises stay clearly below that."""
        source, changes = station.radio, self._snapshot.changes(station, target)
        # Within one channel the source loses to the target the airtime that the station takes there.
        return -changes[source] > MODEL_ERROR * station.load_on(source) and all(
            relieves(self.lowest[source], self.highest[name] + change)
            for name, change in changes.items()
            if change > 0
        )

    def add(self, station: StationLoad, target: str) -> None:
        for name, change in self._snapshot.changes(station, target).items():
            (self.highest if change > 0 else self.lowest)[name] += change


def relieves(source_before: float, target_after: float) -> bool:
    return target_after <= source_before * (1 - MARGIN)
