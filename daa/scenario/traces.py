"""The paper's scenario, and the ways in which it changes from slot to slot."""

from collections.abc import Iterator
from dataclasses import fields, replace
from itertools import count, islice
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from common.errors import InputError
from common.model.network import Floats, Ints, Network, Trace
from daa.limits import MAX_APS, MAX_CLIENTS, MAX_SLOTS
from daa.scenario.model import Grid, Scenario, Slot, directions

KINDS = ("independent", "drift", "walking", "blockage")


def generate(aps: int = 5, clients: int = 100, seed: int = 0, **constants: float) -> Network:
    """The paper's scenario. `constants` are fields of `Scenario`."""
    return next(generate_slots("independent", 1, aps, clients, seed, None, **constants)).network()


def generate_trace(
    kind: str = "independent",
    slots: int = 20,
    aps: int = 5,
    clients: int = 100,
    seed: int = 0,
    dips_db: ArrayLike | None = None,
    **constants: float,
) -> Trace:
    """A trace of one of KINDS, which starts from `generate` with the same arguments.

    For `blockage`, `dips_db` replaces the synthetic dips by measured ones: a series of losses in
    dB, one a slot, or several such series as rows. Each link plays one of them in a loop from a
    random start, in the first slot too; nan is no loss.
    """
    series = generate_slots(kind, slots, aps, clients, seed, dips_db, **constants)
    return Trace(tuple(slot.network() for slot in series))


def generate_slots(
    kind: str, slots: int, aps: int, clients: int, seed: int, dips_db: ArrayLike | None, **constants: float
) -> Iterator[Slot]:
    if kind not in KINDS:
        raise InputError(f"unknown scenario {kind!r}; choose from {', '.join(KINDS)}")
    for name, value, low, high in (
        ("aps", aps, 1, MAX_APS),
        ("clients", clients, 1, MAX_CLIENTS),
        ("slots", slots, 1, MAX_SLOTS),
        ("seed", seed, 0, 2**128),
    ):
        if not isinstance(value, Integral) or not low <= value <= high:
            limits = f"from {low} to {high:,}" if low else "of 0 or more"
            raise InputError(f"{name} must be a whole number {limits}, not {value!r}")
    if slots * clients > MAX_CLIENTS:
        raise InputError(f"slots times clients must be at most {MAX_CLIENTS:,}, not {slots * clients:,}")
    if unknown := constants.keys() - {constant.name for constant in fields(Scenario)}:
        raise InputError(f"unknown scenario constant {min(unknown)!r}")
    if dips_db is not None and kind != "blockage":
        raise InputError("dips_db applies only to the blockage scenario")
    world = _World(Scenario(**constants), aps, clients, seed)  # type: ignore[arg-type]
    series: Iterator[Slot] = getattr(world, kind)() if dips_db is None else world.measured_blockage(dips_db)
    return islice(series, slots)


class _World:
    """The first slot, and for each kind of trace an endless series that starts from it."""

    def __init__(self, scenario: Scenario, aps: int, clients: int, seed: int) -> None:
        self.scenario = scenario
        self.rng = np.random.default_rng(seed)
        self.grid = Grid(scenario, aps)
        points = self.grid.scatter(self.rng, clients)
        link_client, cell, distance_m = self.grid.in_range(points)
        # A links file orders APs by first appearance. Numbering them so makes it read back the same.
        first_seen = np.full(aps, len(cell))
        np.minimum.at(first_seen, cell, np.arange(len(cell)))
        cells = np.argsort(first_seen, kind="stable")
        self.ap_of_cell = np.argsort(cells)
        self.clear_snr = scenario.snr(distance_m)
        self.fading = scenario.draw_fading(self.rng, len(cell))
        self.first = Slot(
            aps=tuple(f"ap{i}" for i in range(1, aps + 1)),
            ap_xy=self.grid.centres[cells],
            clients=tuple(f"c{j}" for j in range(1, clients + 1)),
            client_xy=points,
            demand_mbps=scenario.draw_demand(self.rng, clients),
            link_client=link_client,
            link_ap=self.ap_of_cell[cell],
            rate_mbps=scenario.rate_mbps(self.clear_snr * self.fading),
        )

    def independent(self) -> Iterator[Slot]:
        yield self.first
        while True:
            fading = self.scenario.draw_fading(self.rng, len(self.fading))
            yield replace(
                self.first,
                rate_mbps=self.scenario.rate_mbps(self.clear_snr * fading),
                demand_mbps=self.scenario.draw_demand(self.rng, len(self.first.clients)),
            )

    def drift(self) -> Iterator[Slot]:
        slot = self.first
        while True:
            yield slot
            change = self.rng.lognormal(0, self.scenario.drift, len(self.fading))
            # A long random walk would otherwise overflow.
            slot = replace(slot, rate_mbps=np.minimum(slot.rate_mbps * change, 1e12))

    def blockage(self) -> Iterator[Slot]:
        slots_left = np.zeros(len(self.fading))
        while True:
            yield self._dimmed(np.where(slots_left > 0, self.scenario.blockage_db, 0.0))
            starts = self.rng.random(len(slots_left)) < self.scenario.blockage_chance
            slots_left = np.where(starts & (slots_left <= 0), self.scenario.blockage_slots, slots_left - 1)

    def measured_blockage(self, dips_db: ArrayLike) -> Iterator[Slot]:
        try:
            dips = np.atleast_2d(np.asarray(dips_db, dtype=np.float64))
        except (TypeError, ValueError):
            dips = np.empty(0)
        if dips.ndim != 2 or dips.size == 0:
            raise InputError("dips_db must be a series of losses in dB, or rows of equal length")
        dips = np.clip(np.nan_to_num(dips), -200, 200)
        series = self.rng.integers(dips.shape[0], size=len(self.fading))
        start = self.rng.integers(dips.shape[1], size=len(self.fading))
        return (self._dimmed(dips[series, (start + t) % dips.shape[1]]) for t in count())

    def _dimmed(self, loss_db: Floats) -> Slot:
        snr = self.clear_snr * self.fading * 10 ** (-loss_db / 10)
        return replace(self.first, rate_mbps=self.scenario.rate_mbps(snr))

    def walking(self) -> Iterator[Slot]:
        """Clients walk straight, and turn where coverage ends. A link keeps its fading while it lasts."""
        slot, fading, rng = self.first, self.fading, self.rng
        clients = len(slot.clients)
        heading = directions(rng, clients)
        numbers = count(clients + 1)
        while True:
            yield slot
            ahead = slot.client_xy + self.scenario.step_m * heading
            covered = np.bincount(self.grid.in_range(ahead)[0], minlength=clients) > 0
            points = np.where(covered[:, None], ahead, slot.client_xy)
            heading = np.where(covered[:, None], heading, directions(rng, clients))

            leaves = rng.random(clients) < self.scenario.churn
            points[leaves] = self.grid.scatter(rng, int(leaves.sum()))
            names = (f"c{next(numbers)}" if left else c for c, left in zip(slot.clients, leaves, strict=True))

            link_client, cell, distance_m = self.grid.in_range(points)
            link_ap = self.ap_of_cell[cell]
            before = self._find(slot, link_client, link_ap)
            lasts = (before >= 0) & ~leaves[link_client]
            fading = np.where(lasts, fading[before], self.scenario.draw_fading(rng, len(cell)))
            slot = replace(
                slot,
                clients=tuple(names),
                client_xy=points,
                demand_mbps=np.where(leaves, self.scenario.draw_demand(rng, clients), slot.demand_mbps),
                link_client=link_client,
                link_ap=link_ap,
                rate_mbps=self.scenario.rate_mbps(self.scenario.snr(distance_m) * fading),
            )

    @staticmethod
    def _find(slot: Slot, link_client: Ints, link_ap: Ints) -> Ints:
        """Where each of these links is in the slot, or -1."""
        keys = link_client * len(slot.aps) + link_ap
        old_keys = slot.link_client * len(slot.aps) + slot.link_ap
        _, new, old = np.intersect1d(keys, old_keys, assume_unique=True, return_indices=True)
        found = np.full(len(keys), -1, dtype=np.int64)
        found[new] = old
        return found
