"""The site under the real model, at any channels, powers and demand. A plan's figures come from here."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from common.errors import InputError
from common.model.channel import Channel
from common.model.network import Floats, Ints, Network, Trace
from daa.inputs.building.measured_site import MeasuredSite, RatedLinks
from daa.inputs.building.people import crowd_at, with_people
from daa.inputs.parsing.table import listed, shown
from daa.inputs.reading import LoadedFile
from daa.inputs.site.changes import ApNames
from daa.limits import MAX_PLANNED_PLACES, MAX_PLANNED_RADIOS, check_limit
from daa.solver.setup import with_pins


class Tuning(NamedTuple):
    """For each radio, as an inventory states them."""

    channels: tuple[Channel, ...]
    power_db: tuple[float, ...]


class SiteModel(NamedTuple):
    measured: MeasuredSite
    links: RatedLinks
    places: Network
    """With a client at each surveyed place."""
    network: Network
    """With the people, if their number is given."""

    def covered(self) -> NDArray[np.bool_]:
        """Which places have a link, even if one too slow for their demand."""
        linked = self.measured.member[np.isfinite(self.links.utilization)]
        return np.bincount(linked, minlength=len(self.places.clients)) > 0


class Site:
    def __init__(self, loaded: LoadedFile) -> None:
        if isinstance(loaded.network, Trace):
            raise InputError("a plan is for one moment, and this file has slots; keep the busiest one's rows")
        self.measured = measured = loaded.measured
        check_limit(len(measured.aps), MAX_PLANNED_RADIOS, "radios to plan")
        check_limit(len(measured.clients), MAX_PLANNED_PLACES, "places to plan for")
        self.aps, self.inventory, self.notes = measured.aps, loaded.inventory, loaded.network.notes
        self.as_read = loaded.network
        self.people: int | None = measured.options.get("people")
        self.today = Tuning(
            tuple(measured.radios.channels.get(ap, Channel()) for ap in self.aps),
            tuple(measured.radios.power_db.get(ap, 0.0) for ap in self.aps),
        )
        # A file of rates names no radio.
        self.is_wifi = measured.radio.is_wifi or measured.can_share(self.today.channels, [])
        self.shares_by_channel = self.is_wifi and measured.options.get("contention", "auto") == "auto"

    @cached_property
    def crowd(self) -> Ints:
        """How many clients each place has."""
        places = len(self.measured.clients)
        return crowd_at(self.people or places, places)

    @cached_property
    def mean_demand_mbps(self) -> float | None:
        """None if the input gives utilizations."""
        is_known = self.measured.measure != "utilization"
        return float(np.average(self.measured.demand_mbps, weights=self.crowd)) if is_known else None

    @cached_property
    def devices(self) -> dict[str, list[int]]:
        """The radios that fail together."""
        found: dict[str, list[int]] = {}
        for i, ap in enumerate(self.aps):
            found.setdefault(self.measured.radios.devices.get(ap, ap), []).append(i)
        return found

    @cached_property
    def unidentified(self) -> set[str]:
        """The APs that may be any of a box's radios in the inventory, so that no advice can name one."""
        known = set(self.inventory.aps if self.inventory else ())
        return {ap for ap, found in self.measured.radios.listed.items() if not known.issuperset(found)}

    def named(self, names: Iterable[str]) -> set[str]:
        """The radios that these names of APs or devices mean."""
        parts = self.measured.radios.parts
        lookup = ApNames(
            self.aps, {part: i for i, ap in enumerate(self.aps) for part in parts.get(ap, ())}, self.inventory
        )
        found: set[str] = set()
        for name in names:
            if (aps := lookup(name)) is None:
                raise InputError(
                    f"--keep: there is no AP or device '{shown(name)}'; the APs are {listed(self.aps, 6)}"
                )
            found.update(aps)
        return found

    def tuned(self, tuning: Tuning) -> MeasuredSite:
        radios = replace(
            self.measured.radios,
            channels={ap: c for ap, c in zip(self.aps, tuning.channels, strict=True) if any(c)},
            power_db={ap: db for ap, db in zip(self.aps, tuning.power_db, strict=True) if db},
        )
        return replace(self.measured, radios=radios, options=dict(self.measured.options))

    def model(self, tuning: Tuning, off: Collection[int] = (), demand: float = 1.0) -> SiteModel:
        """What `daa.load` gives for such an inventory, `without` those radios, at that share of demand."""
        measured = self.tuned(tuning)
        if off:
            measured = _only(measured, np.flatnonzero(~np.isin(measured.ap, list(off))))
        if measured.measure == "utilization":
            measured = replace(measured, values=measured.values * demand)
        measured = replace(measured, demand_mbps=measured.demand_mbps * demand)
        return self.assembled(measured, measured.rated([]), off)

    def assembled(self, measured: MeasuredSite, links: RatedLinks, off: Collection[int]) -> SiteModel:
        places = measured.networks(links, self.notes)[0].without(self.aps[i] for i in off)
        return SiteModel(
            measured, links, places, with_people([places], self.people)[0] if self.people else places
        )


def _only(measured: MeasuredSite, readings: Ints) -> MeasuredSite:
    arrays = {name: getattr(measured, name)[readings] for name in ("member", "ap", "values", "signal")}
    return replace(measured, **arrays)


def left_alone(network: Network) -> Ints:
    """Each client's link if nobody steers it."""
    return with_pins(network, network.strongest())


def best_levels_dbm(model: SiteModel) -> Floats | None:
    """The strongest signal at each place. None unless the file has levels of Wi-Fi."""
    levels = model.measured.levels_dbm(model.links.signal)
    if levels is None or not model.measured.radio.is_wifi:
        return None
    best = np.full(len(model.places.clients), -np.inf)
    np.maximum.at(best, model.measured.member, levels)
    return best
