"""What if a device fails? Each in turn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from common.model.network import Floats, Ints, Network
from daa.planning.capacity import Assessment, steered_links
from daa.planning.extras import level_index, tabulate_extras
from daa.planning.site import Site, left_alone
from daa.solver.epochs import Progress

STEERED_GAP = 0.01
"""The many solutions for failures and for sleep stop this close to their bound."""
_STEERED_LINKS, _LEAST_STEERED = 8_000_000, 15
"""Steering is worked out for the worst failures, as many as this many links and readings allow."""


@dataclass(frozen=True, kw_only=True)
class DeviceFailure:
    device: str
    places_lost: int
    """That have coverage, and would have none."""
    clients_displaced: int
    hardest_hit: str | None
    """The busiest of the radios whose load rises, with clients left alone."""
    its_load: float | None
    load: float
    """Of the site's busiest radio, with clients left alone."""
    steered_load: float | None = None


def rank_failures(
    site: Site, state: Assessment, progress: Progress, most_steered: int | None = None
) -> list[DeviceFailure]:
    """The worst first: by lost coverage, and then by load."""
    outage = _Outage(site, state)
    found: list[DeviceFailure] = []
    for device, radios in site.devices.items():
        progress("failing each device", len(found), len(site.devices))
        found.append(outage.of(device, radios))
    found.sort(key=lambda each: (-each.places_lost, -(each.its_load or 0), -each.clients_displaced))
    size = len(site.measured.ap) + len(state.model.network.link_ap) + 20_000
    worst = found[: most_steered or max(_STEERED_LINKS // size, _LEAST_STEERED)]
    for k, failure in enumerate(worst):
        progress("steering around the worst failures", k, len(worst))
        found[k] = replace(failure, steered_load=outage.steered_load(site.devices[failure.device]))
    return found


class _Outage:
    """Without a device, the other radios share as before, and only the links that it slowed change."""

    def __init__(self, site: Site, state: Assessment) -> None:
        self._site, self._model = site, state.model
        measured, links = state.model.measured, state.model.links
        distinct = list(dict.fromkeys(state.tuning.channels))
        self._table = tabulate_extras(site, distinct)
        self._channel = np.array([distinct.index(channel) for channel in state.tuning.channels])
        levels = measured.levels_dbm(links.signal)
        self._level = level_index(np.zeros(len(measured.ap)) if levels is None else levels)
        self._undisturbed = measured.undisturbed().utilization
        self._linked = np.flatnonzero(np.isfinite(links.utilization))
        self._starts = np.searchsorted(measured.member[self._linked], np.arange(len(measured.clients) + 1))
        order = np.argsort(measured.ap, kind="stable")
        self._readings_of = np.split(order, np.searchsorted(measured.ap[order], np.arange(1, len(site.aps))))

    @cached_property
    def _before(self) -> tuple[Ints, Floats, Floats]:
        """Each place's link, and each radio's own airtime and load."""
        links = left_alone(self._model.places)
        own = self._airtime(self._model.places, links, self._site.crowd)
        return links, own, self._loads(own, [])

    def of(self, device: str, radios: list[int]) -> DeviceFailure:
        measured, whole, crowd = self._model.measured, self._model.places, self._site.crowd
        places, readings, utilization = self._links_without(radios)
        names = [whole.clients[j] for j in places.tolist()]
        local = Network.from_links(
            whole.aps,
            names,
            np.searchsorted(places, measured.member[readings]),
            measured.ap[readings],
            utilization,
            self._model.links.signal[readings],
            pinned={name: whole.pinned[name] for name in names if name in whole.pinned},
        )
        links, own, before = self._before
        own = own - self._airtime(whole, links[places], crowd[places])
        loads = self._loads(own + self._airtime(local, left_alone(local), crowd[places]), radios)
        risen = np.flatnonzero(loads > before + 1e-9)
        hit = int(risen[loads[risen].argmax()]) if len(risen) else None
        served = places[links[places] >= 0]
        surviving = measured.member[readings[np.isfinite(utilization)]]
        return DeviceFailure(
            device=device,
            places_lost=len(np.setdiff1d(measured.member[readings], surviving)),
            clients_displaced=int(crowd[served[np.isin(whole.link_ap[links[served]], radios)]].sum()),
            hardest_hit=None if hit is None else whole.aps[hit],
            its_load=None if hit is None else float(loads[hit]),
            load=float(loads.max()),
        )

    def steered_load(self, radios: list[int]) -> float:
        if len(radios) == len(self._site.aps):
            return 0.0
        _, readings, changed = self._links_without(radios)
        utilization = self._model.links.utilization.copy()
        utilization[readings] = changed
        links = self._model.links._replace(utilization=utilization)
        network = self._site.assembled(self._model.measured, links, radios).network
        return float(network.loads(steered_links(network, STEERED_GAP)).max())

    def _links_without(self, radios: Sequence[int]) -> tuple[Ints, Ints, Floats]:
        """The places that hear these radios, the readings there that are links, and their new utilization."""
        member, ap = self._model.measured.member, self._model.measured.ap
        places = np.unique(np.concatenate([member[self._readings_of[radio]] for radio in radios]))
        counts = np.diff(self._starts)[places]
        firsts = np.repeat(self._starts[places] - (np.cumsum(counts) - counts), counts)
        readings = self._linked[firsts + np.arange(len(firsts))]
        extra = np.zeros(len(readings))
        for radio in radios:
            heard, level = self._readings_of[radio], np.zeros(len(places), dtype=np.uint8)
            level[np.searchsorted(places, member[heard])] = self._level[heard]
            shapes = self._table.shape[self._channel, self._channel[radio]][ap[readings]]
            extra += self._table.extras[shapes, self._level[readings], np.repeat(level, counts)]
        least = self._undisturbed[readings]
        utilization = np.maximum(self._model.links.utilization[readings] - least * extra, least)
        return places, readings, np.where(np.isin(ap[readings], radios), np.inf, utilization)

    @staticmethod
    def _airtime(network: Network, links: Ints, crowd: Ints) -> Floats:
        used, clients = links[links >= 0], crowd[links >= 0]
        own = np.bincount(network.link_ap[used], network.link_utilization[used] * clients, len(network.aps))
        return own.astype(np.float64)

    def _loads(self, own: Floats, off: list[int]) -> Floats:
        network = self._model.places
        loads = network.background_loads + own + network.sharing.lost(own)
        loads[off] = 0
        return loads
