"""Generated offices: what ns-3 is given of one, and the files that a survey of it would leave."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from common.model.radio import RADIOS, WEAKEST_USABLE_DBM
from common.model.spectrum import Span, primary_mhz, span_of

COLUMNS, ROWS, STATIONS = 4, 2, 32
SHADOWING_DB = 4
FAINTEST_SURVEYED_DBM = -95


@dataclass(frozen=True, eq=False, kw_only=True)
class Office:
    """`dataclasses.replace` gives the same place with other channels or powers."""

    radio: str
    streams: int = 1
    channels: tuple[int, ...]
    """Each AP's primary one."""
    widths_mhz: tuple[int, ...]
    power_db: tuple[float, ...]
    """Each AP's, against the 16 dBm at which the stations send."""
    path_dbm: np.ndarray
    """The level between any two radios when both send at 16 dBm. The APs come first."""
    uplink: float = 0.0
    """The share of each station's demand that it sends itself."""

    @property
    def generation(self) -> int:
        return RADIOS[self.radio].generation

    @property
    def aps(self) -> list[str]:
        return [f"ap{i + 1}" for i in range(len(self.channels))]

    @property
    def stations(self) -> list[str]:
        return [f"c{j + 1}" for j in range(len(self.path_dbm) - len(self.channels))]

    @property
    def spans(self) -> list[Span]:
        return list(map(span_of, map(primary_mhz, self.channels), self.widths_mhz))

    @property
    def levels_dbm(self) -> np.ndarray:
        """By sender, then receiver."""
        return self.path_dbm + np.append(self.power_db, np.zeros(len(self.stations)))[:, None]

    @property
    def survey_dbm(self) -> np.ndarray:
        """A row for each station, and a column for each AP."""
        return self.levels_dbm[: len(self.aps), len(self.aps) :].T

    def write(self, folder: Path) -> tuple[Path, Path]:
        """The survey and the inventory. They leave out what APs, and what stations, hear of each other."""
        survey, inventory = folder / "survey.csv", folder / "aps.csv"
        readings = [
            f"{station},{ap},{level:g}\n"
            for station, levels in zip(self.stations, self.survey_dbm, strict=True)
            for ap, level in zip(self.aps, levels, strict=True)
            if level >= FAINTEST_SURVEYED_DBM
        ]
        survey.write_text("client,ap,rssi_dbm\n" + "".join(readings))
        rows = zip(self.aps, self.channels, self.widths_mhz, strict=True)
        inventory.write_text("ap,channel,width_mhz\n" + "".join(f"{a},{c},{w}\n" for a, c, w in rows))
        return survey, inventory


def generate(
    seed: int,
    spacing_m: float,
    channels: Sequence[int],
    radio: str = "80211n",
    widths_mhz: tuple[int, ...] = (20,),
    uplink: float = 0.0,
    crowded: float = 0.45,
    crowd: Literal["first", "fresh", "moved"] = "first",
) -> Office:
    """APs on a grid, with these channels in a regular pattern, and widths drawn from these.

    `crowded` is the share of the stations that gather round one AP. A fresh crowd is other stations in the
    same office that gather round the same AP, and a moved one gathers round another.
    """
    rng = np.random.default_rng(seed)
    grid = [(column, row) for row in range(ROWS) for column in range(COLUMNS)]
    aps = (np.array(grid) + 0.5 + rng.uniform(-0.15, 0.15, (len(grid), 2))) * spacing_m
    centre = rng.integers(len(aps))
    path_dbm = _paths(rng, aps, centre, spacing_m, crowded)
    widths = tuple(rng.choice(widths_mhz, len(aps)).tolist())
    if crowd != "first":
        centre = (centre + rng.integers(1, len(aps))) % len(aps) if crowd == "moved" else centre
        between_aps = path_dbm[: len(aps), : len(aps)]
        path_dbm = _paths(rng, aps, centre, spacing_m, crowded)
        path_dbm[: len(aps), : len(aps)] = between_aps
    shift = math.ceil(len(channels) / 2)
    return Office(
        radio=radio,
        channels=tuple(channels[(column + row * shift) % len(channels)] for column, row in grid),
        widths_mhz=widths,
        power_db=(0.0,) * len(aps),
        path_dbm=path_dbm,
        uplink=uplink,
    )


def _paths(rng: np.random.Generator, aps: np.ndarray, centre: int, spacing_m: float, crowded: float):
    crowd = round(crowded * STATIONS)
    gathered = rng.normal(aps[centre], spacing_m / 4, (crowd, 2))
    scattered = rng.uniform(0, (COLUMNS * spacing_m, ROWS * spacing_m), (STATIONS - crowd, 2))
    places = np.vstack((aps, gathered, scattered))
    distance_m = np.maximum(np.linalg.norm(places[:, None] - places, axis=2), 1)
    while True:
        shadowing = np.triu(rng.normal(0, SHADOWING_DB, distance_m.shape), 1)
        # The defaults of ns-3's log-distance model.
        path_dbm = np.round(16 - 46.68 - 30 * np.log10(distance_m) + shadowing + shadowing.T)
        if path_dbm[: len(aps), len(aps) :].max(axis=0).min() >= WEAKEST_USABLE_DBM:
            return path_dbm


def one_link(radio: str, width_mhz: int, streams: int, level_dbm: float) -> Office:
    return Office(
        radio=radio,
        streams=streams,
        channels=(36,),
        widths_mhz=(width_mhz,),
        power_db=(0.0,),
        path_dbm=np.full((2, 2), level_dbm),
    )
