"""Will they fit? The site at one choice of channels and powers, left alone and steered."""

import math
from dataclasses import dataclass

import numpy as np

from common.model.network import TOO_DEMANDING, Floats, Ints, Network
from daa.inputs.building.people import crowd_at
from daa.planning.site import Site, SiteModel, Tuning, best_levels_dbm, left_alone
from daa.results.sharing import contenders
from daa.solver import solve

SAFE_LOAD = 0.8
"""The model may claim 25% more capacity than there is, so a higher load may not fit."""


@dataclass(frozen=True, kw_only=True)
class Capacity:
    load: float
    """Of the busiest radio."""
    busiest: str | None
    fits: bool
    """For the clients that have coverage."""
    growth: float | None
    """The factor on all demand at which a radio is full. None if there is no demand."""
    people: int | None
    demand_mbps: float | None
    """For each of today's clients, on average. None if the input gives utilizations."""
    runs_out_at: str | None
    shares_with: list[str]
    """The radios to which that one loses airtime, the costliest first."""
    on_2_4_ghz: float
    """The share of the served clients."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment:
    tuning: Tuning
    model: SiteModel
    alone: Capacity
    steered: Capacity
    alone_links: Ints
    steered_links: Ints
    uncovered_places: int
    uncovered_clients: int
    too_demanding_clients: int
    weak_places: int | None
    """With coverage, but below the wanted level. None unless the input has levels."""


def assess(site: Site, tuning: Tuning, coverage_dbm: float) -> Assessment:
    model = site.model(tuning)
    network, covered = model.network, model.covered()
    alone, steered = left_alone(network), steered_links(network)
    too_demanding = sum(reason == TOO_DEMANDING for reason in network.unserved.values())
    # A client that no link can carry is in no load, so capacity is found at a demand that every link carries.
    share, light, light_steered = 1.0, model, steered
    if TOO_DEMANDING in model.places.unserved.values():
        share = 0.5 / float(model.links.utilization[np.isfinite(model.links.utilization)].max())
        light = site.model(tuning, demand=share)
        light_steered = steered_links(light.network)

    def capacity(links: Ints, light_links: Ints, fewest_people: int | None) -> Capacity:
        loads, own = network.loads(links), light.network.airtime(light_links)
        room = _room(light.network, own) * share
        first, growth = int(room.argmin()), float(room.min())
        is_full, fits = math.isfinite(growth), bool(loads.max() <= 1 and not too_demanding)
        clients, people = len(network.clients), None
        if is_full:
            people = (
                _people_left_alone(light.places, share) if fewest_people is None else int(growth * clients)
            )
            people = max(people, fewest_people or 0, clients * fits)
        served = network.link_ap[links[links >= 0]]
        is_low = np.array([channel.band_ghz == 2.4 and site.is_wifi for channel in tuning.channels])
        return Capacity(
            load=float(loads.max()),
            busiest=network.aps[loads.argmax()] if loads.any() else None,
            fits=fits,
            growth=growth if is_full else None,
            people=people if fits or people is None else min(people, clients - 1),
            demand_mbps=growth * site.mean_demand_mbps if is_full and site.mean_demand_mbps else None,
            runs_out_at=network.aps[first] if is_full else None,
            shares_with=[other.ap for other in contenders(light.network, own, network.aps[first])],
            on_2_4_ghz=float(is_low[served].mean()) if len(served) else 0.0,
        )

    levels = best_levels_dbm(model)
    left = capacity(alone, left_alone(light.network), None)
    return Assessment(
        tuning=tuning,
        model=model,
        alone=left,
        steered=capacity(steered, light_steered, left.people or 0),
        alone_links=alone,
        steered_links=steered,
        uncovered_places=int((~covered).sum()),
        uncovered_clients=int(site.crowd[~covered].sum()),
        too_demanding_clients=too_demanding,
        weak_places=None if levels is None else int((covered & (levels < coverage_dbm)).sum()),
    )


def steered_links(network: Network, gap: float = 0.0) -> Ints:
    return network.links_for(solve(network, gap=gap).association)


def _room(network: Network, own: Floats) -> Floats:
    """For each radio, the factor on this airtime at which it is full. Background load does not grow."""
    needed, free = own + network.sharing.lost(own), np.maximum(1 - network.background_loads, 0)
    room = np.divide(free, needed, out=np.full(len(own), np.inf), where=needed > 0)
    return np.where(network.background_loads > 1, 0.0, room)


def _people_left_alone(places: Network, share: float) -> int:
    """A number that `--people` would find to fit. `places` has that share of the demand."""
    links, count = left_alone(places), len(places.clients)
    served = np.flatnonzero(links >= 0)
    ap, airtime = places.link_ap[links[served]], places.link_utilization[links[served]] / share

    def room(crowd: Ints) -> float:
        own = np.bincount(ap, airtime * crowd[served], len(places.aps)).astype(np.float64)
        return float(_room(places, own).min())

    # People come whole, so some places have one more than their share.
    people = int(min(room(np.ones(count, dtype=np.int64)) * count, 1e12))
    while people and room(crowd_at(people, count)) < 1:
        people -= 1 + people // 1000
    return people
