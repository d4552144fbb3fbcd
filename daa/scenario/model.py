"""The paper's model: circular cells on a hexagonal grid, Friis gain, Rayleigh fading, Shannon rate."""

import math
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

import numpy as np

from common.errors import InputError
from common.model.network import Floats, Ints, Network, Positions
from common.model.radio import RADIOS, link_utilization
from daa.limits import MAX_LINKS

POSITION_DIGITS = 3
"""Positions are for maps, so they are given out to the millimetre."""


def _constant(default: float, meaning: str, low: float, high: float, kind: str | None = None) -> Any:
    """`kind` is the one kind of trace that the constant affects."""
    return field(default=default, metadata={"meaning": meaning, "range": (low, high), "kind": kind})


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Every constant of a generated network. The radio's defaults are the paper's."""

    power_mw: float = _constant(0.1, "transmit power", 1e-9, 1e9)
    wavelength_mm: float = _constant(5.0, "carrier wavelength", 1e-3, 1e6)
    bandwidth_mhz: float = _constant(1200.0, "channel width", 1e-3, 1e6)
    noise_dbm_per_mhz: float = _constant(-134.0, "noise density", -300, 100)
    interference_mw_per_mhz: float = _constant(0.0, "interference density", 0, 1e9)
    tx_gain: float = _constant(1.0, "transmit antenna gain, as a ratio", 1e-9, 1e9)
    rx_gain: float = _constant(1.0, "receive antenna gain, as a ratio", 1e-9, 1e9)
    reference_m: float = _constant(1.0, "far-field reference distance", 1e-3, 1e6)
    path_loss_exponent: float = _constant(2.0, "path-loss exponent", 1, 10)
    edge_snr_db: float = _constant(10.0, "SNR without fading at the edge of a cell", -100, 200)
    spacing: float = _constant(1.1, "distance between neighbouring APs, in cell radii", 0.01, 100)
    aps_per_row: int = _constant(0, "APs in a row of the grid; 0 makes it about square", 0, 1e9)
    fading: float = _constant(1.0, "share of the power that fades: 1 is Rayleigh fading, 0 none", 0, 1)
    min_demand_mbps: float = _constant(0.0, "lowest demand", 0, 1e9)
    max_demand_mbps: float = _constant(400.0, "highest demand", 0, 1e9)
    drift: float = _constant(0.05, "standard deviation of a slot's relative change in a link", 0, 1, "drift")
    step_m: float = _constant(0.5, "distance covered in a slot", 0, 1e6, "walking")
    churn: float = _constant(0.0, "share of clients replaced by newcomers in a slot", 0, 1, "walking")
    blockage_chance: float = _constant(0.02, "chance that a link's dip starts in a slot", 0, 1, "blockage")
    blockage_db: float = _constant(25.0, "depth of a dip", 0, 200, "blockage")
    blockage_slots: int = _constant(3, "length of a dip", 1, 1e6, "blockage")

    def __post_init__(self) -> None:
        for constant in fields(self):
            value = getattr(self, constant.name)
            low, high = constant.metadata["range"]
            if not isinstance(value, Real) or not low <= value <= high:
                raise InputError(f"{constant.name} must be from {low:g} to {high:g}, not {value!r}")
        if self.min_demand_mbps > self.max_demand_mbps:
            raise InputError("min_demand_mbps is above max_demand_mbps")
        if self.radius_m < self.reference_m:
            raise InputError(
                f"no point reaches edge_snr_db {self.edge_snr_db:g}: "
                f"the SNR beside an AP is {10 * math.log10(self.peak_snr):.1f} dB"
            )

    @property
    def peak_snr(self) -> float:
        """The SNR without fading within the reference distance, as a ratio."""
        gain = self.tx_gain * self.rx_gain * (self.wavelength_mm / 1000 / (4 * math.pi)) ** 2
        density_mw = 10 ** (self.noise_dbm_per_mhz / 10) + self.interference_mw_per_mhz
        return self.power_mw * gain / (density_mw * self.bandwidth_mhz)

    @property
    def radius_m(self) -> float:
        headroom = self.peak_snr / 10 ** (self.edge_snr_db / 10)
        return float(self.reference_m * headroom ** (1 / self.path_loss_exponent))

    def snr(self, distance_m: Floats) -> Floats:
        return self.peak_snr * np.maximum(distance_m / self.reference_m, 1) ** -self.path_loss_exponent

    def rate_mbps(self, snr: Floats) -> Floats:
        return self.bandwidth_mhz / math.log(2) * np.log1p(snr)

    def draw_fading(self, rng: np.random.Generator, count: int) -> Floats:
        return 1 - self.fading + self.fading * rng.exponential(size=count)

    def draw_demand(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.uniform(self.min_demand_mbps, self.max_demand_mbps, count)


class Grid:
    """Cells in rows, every other row shifted by half the spacing."""

    def __init__(self, scenario: Scenario, cells: int) -> None:
        self.radius_m = scenario.radius_m
        self.columns = min(int(scenario.aps_per_row), cells) or math.isqrt(cells - 1) + 1
        self.dx = scenario.spacing * self.radius_m
        self.dy = self.dx * math.sqrt(3) / 2
        row, column = np.divmod(np.arange(cells), self.columns)
        self.centres = np.column_stack(((column + row % 2 / 2) * self.dx, row * self.dy))

    def scatter(self, rng: np.random.Generator, count: int) -> Floats:
        """Points that each pick a cell, then a place in it, uniformly."""
        cell = rng.integers(len(self.centres), size=count)
        distance = self.radius_m * np.sqrt(rng.random(count))
        return np.asarray(self.centres[cell] + distance[:, None] * directions(rng, count))

    def in_range(self, points: Floats) -> tuple[Ints, Ints, Floats]:
        """The point, the cell and their distance, wherever a point lies in a cell."""
        rows = -(-len(self.centres) // self.columns)
        # Only a small window of the grid can hold a point, so no distance matrix is needed.
        window_rows = min(int(2 * self.radius_m / self.dy) + 1, rows)
        window_columns = min(int(2 * self.radius_m / self.dx) + 1, self.columns)
        if len(points) * window_rows * window_columns > 4 * MAX_LINKS:
            raise InputError(f"the scenario would have more than {MAX_LINKS:,} links")
        x, y = points.T
        first_row = np.maximum(np.ceil((y - self.radius_m) / self.dy), 0).astype(np.int64)
        found = []
        for row in (first_row + k for k in range(window_rows)):
            left = np.ceil((x - self.radius_m) / self.dx - row % 2 / 2)
            first_column = np.maximum(left, 0).astype(np.int64)
            for column in (first_column + k for k in range(window_columns)):
                cell = row * self.columns + column
                distance = np.hypot(x - (column + row % 2 / 2) * self.dx, y - row * self.dy)
                exists = (column < self.columns) & (cell < len(self.centres))
                point = np.flatnonzero(exists & (distance <= self.radius_m))
                found.append((point, cell[point], distance[point]))
        point, cell, distance = (np.concatenate(part) for part in zip(*found, strict=True))
        order = np.argsort(point, kind="stable")
        return point[order], cell[order], distance[order]


def directions(rng: np.random.Generator, count: int) -> Floats:
    angle = rng.uniform(0, 2 * math.pi, count)
    return np.column_stack((np.cos(angle), np.sin(angle)))


@dataclass(frozen=True, kw_only=True)
class Slot:
    """One moment of a scenario, as a links file holds it: rates and demands, unusable links too."""

    aps: tuple[str, ...]
    ap_xy: Floats
    clients: tuple[str, ...]
    client_xy: Floats
    demand_mbps: Floats
    link_client: Ints
    link_ap: Ints
    rate_mbps: Floats

    def network(self) -> Network:
        demand_mbps = self.demand_mbps[self.link_client]
        return Network.from_links(
            self.aps,
            self.clients,
            self.link_client,
            self.link_ap,
            link_utilization("rate_mbps", self.rate_mbps, demand_mbps, RADIOS["60ghz"]),
            self.rate_mbps,
            ap_positions=Positions(self.aps, self.ap_xy.round(POSITION_DIGITS)),
            client_positions=Positions(self.clients, self.client_xy.round(POSITION_DIGITS)),
        )
