"""A site as it was measured, from which its network follows at any channels and powers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from common.model.channel import Channel
from common.model.network import Floats, Ints, Network, Positions
from common.model.radio import RADIOS, Radio
from common.model.sharing import Contention
from daa.inputs.building.current_and_pinned import ANY_AP, NONE
from daa.inputs.building.link_rates import as_used, utilizations
from daa.inputs.building.links import LEVELS
from daa.inputs.building.pins import settle_pins
from daa.inputs.building.shared_airtime import Heard, can_share, share_by_channel
from daa.inputs.site.own_radios import OwnRadios

T = TypeVar("T")


class RatedLinks(NamedTuple):
    channels: list[Channel]
    """Each AP's, at the width that it uses."""
    utilization: Floats
    signal: Floats
    contention: Contention


@dataclass(frozen=True, eq=False, kw_only=True)
class MeasuredSite:
    """`member`, `ap`, `values` and `signal` are parallel: each reading, however weak, in order of member."""

    aps: tuple[str, ...]
    radios: OwnRadios
    radio: Radio
    contention: Contention
    """That of a contention file."""
    ap_positions: Mapping[str, tuple[float, float]]
    options: dict[str, Any]
    """The arguments of `load`."""

    clients: tuple[str, ...]
    """Each member's name. Those of slot t are `starts[t]:starts[t + 1]`."""
    starts: Ints
    demand_mbps: Floats
    current: Ints
    pinned: Ints
    client_xy: Floats
    client_floors: Mapping[str, str]

    member: Ints
    ap: Ints
    measure: str
    values: Floats
    """In `measure`, at the power at which they were measured."""
    signal_measure: str
    signal: Floats

    def rated(self, notes: list[str]) -> RatedLinks:
        """Every reading as a link. What has to be assumed is added to `notes` and to the options."""
        links = self.undisturbed()
        if not self.can_share(links.channels, notes):
            return links
        if (level_dbm := self.levels_dbm(links.signal)) is not None:
            heard = Heard(self.member, self.ap, level_dbm)
        else:
            usable = links.utilization <= 1
            heard = Heard(self.member[usable], self.ap[usable], None)
        contention, slowdown = share_by_channel(
            self.aps, links.channels, heard, self.radio, self.options, notes
        )
        # The rates that a file gives are what they are.
        if self.measure in LEVELS and (slowdown > 1).any():
            np.multiply(links.utilization, slowdown, out=links.utilization)
            self.options["contention"] = "auto"
        return links._replace(contention=contention)

    def can_share(self, channels: Sequence[Channel], notes: list[str]) -> bool:
        fastest_mbps = self.values.max(initial=0) if self.measure == "rate_mbps" else 0
        return can_share(self.aps, channels, self.radio, fastest_mbps, self.options, notes)

    def undisturbed(self) -> RatedLinks:
        """As if no channel were shared."""
        values, signal, unknown = self.values, self.signal, Channel()
        if self.radios.power_db and self.measure in LEVELS:
            change_db = np.array([self.radios.power_db.get(ap, 0.0) for ap in self.aps])[self.ap]
            values, signal = values + change_db, signal + change_db
        channels = as_used([self.radios.channels.get(ap, unknown) for ap in self.aps], self.radio)
        demand_mbps = self.demand_mbps[self.member]
        utilization = utilizations(self.measure, values, demand_mbps, self.radio, channels, self.ap)
        return RatedLinks(channels, utilization, signal, self.contention)

    def levels_dbm(self, signal: Floats) -> Floats | None:
        """None if the file has no levels."""
        if self.signal_measure not in LEVELS:
            return None
        return signal if self.signal_measure == "rssi_dbm" else signal + RADIOS["wifi"].noise_dbm

    def networks(self, links: RatedLinks, notes: Sequence[str]) -> tuple[Network, ...]:
        """One for each slot, with a client at each point."""
        aps, radios = self.aps, self.radios
        site = {
            "background": of_aps(aps, radios.background),
            "contention": links.contention,
            "channels": {ap: c for ap, c in zip(aps, links.channels, strict=True) if ap in radios.channels},
            "devices": of_aps(aps, radios.devices),
            "ap_floors": of_aps(aps, radios.floors),
            "ap_positions": self.ap_positions,
            "client_floors": self.client_floors,
            "notes": tuple(notes),
            "input_options": self.options,
        }
        networks, pins = [], []
        link_starts = np.searchsorted(self.member, self.starts)
        for t in range(len(self.starts) - 1):
            here, linked = slice(*self.starts[t : t + 2]), slice(*link_starts[t : t + 2])
            names = self.clients[here]
            networks.append(
                Network.from_links(
                    aps,
                    names,
                    self.member[linked] - here.start if t else self.member[linked],
                    self.ap[linked],
                    links.utilization[linked],
                    links.signal[linked],
                    current={names[j]: aps[i] for j, i in _chosen(self.current[here])},
                    client_positions=positions(names, self.client_xy[here]),
                    **site,
                )
            )
            pins.append({names[j]: None if i == ANY_AP else aps[i] for j, i in _chosen(self.pinned[here])})
        return settle_pins(networks, pins)


def of_aps(aps: Sequence[str], known: Mapping[str, T]) -> dict[str, T]:
    return {ap: known[ap] for ap in aps if ap in known} if known else {}


def positions(names: Sequence[str], xy: Floats) -> Mapping[str, tuple[float, float]]:
    placed = np.flatnonzero(~np.isnan(xy[:, 0]))
    if len(placed) == len(names):
        return Positions(names, xy)
    return Positions([names[k] for k in placed.tolist()], xy[placed])


def _chosen(choices: Ints) -> list[tuple[int, int]]:
    clients = np.flatnonzero(choices != NONE)
    return list(zip(clients.tolist(), choices[clients].tolist(), strict=True))
