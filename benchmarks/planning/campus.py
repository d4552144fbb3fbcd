"""A generated building of many floors: the survey and the inventory that its engineer would have."""

from pathlib import Path

import numpy as np

from benchmarks.ns3.office import FAINTEST_SURVEYED_DBM, SHADOWING_DB

SPACING_M = 15
FLOOR_DB = 18
# For each band: the channels of the regular pattern, and the level at 1 m.
BANDS = {"2g": ((1, 6, 11), -32), "5g": ((36, 44, 52, 60, 100, 108), -30)}


def write(folder: Path, floors: int, columns: int, rows: int, places: int, seed: int) -> tuple[Path, Path]:
    """Each device has a radio in each band. A third of the places are in meeting rooms."""
    rng = np.random.default_rng(seed)
    floor, row, column = np.indices((floors, rows, columns)).reshape(3, -1)
    devices = (np.column_stack((column, row)) + rng.uniform(0.3, 0.7, (len(floor), 2))) * SPACING_M
    size = np.array([columns, rows]) * SPACING_M
    at, storey = rng.uniform(0, size, (places, 2)), rng.integers(floors, size=places)
    rooms = rng.integers(places, size=len(floor) // 4 + 1)
    gathered = rng.choice(rooms, places // 3)
    at[: len(gathered)] = np.clip(rng.normal(at[gathered], 3), 0, size)
    storey[: len(gathered)] = storey[gathered]

    survey, inventory = folder / "survey.csv", folder / "aps.csv"
    names = [f"f{f + 1}-{r + 1}-{c + 1}" for f, r, c in zip(floor, row, column, strict=True)]
    with inventory.open("w") as file:
        file.write("ap,device,channel,x,y,floor\n")
        for i, (name, (x, y)) in enumerate(zip(names, devices, strict=True)):
            for band, (channels, _) in BANDS.items():
                channel = channels[
                    (column[i] + (row[i] + floor[i]) * (len(channels) // 2 + 1)) % len(channels)
                ]
                file.write(f"{name}-{band},{name},{channel},{x:.1f},{y:.1f},{floor[i] + 1}\n")
    with survey.open("w") as file:
        file.write("location,x,y,floor,ap,rssi_dbm\n")
        for j, (x, y) in enumerate(at):
            apart = np.abs(floor - storey[j])
            distance_m = np.hypot(np.linalg.norm(devices - at[j], axis=1), 2 + 3 * apart)
            lost_db = 35 * np.log10(distance_m) + FLOOR_DB * apart + rng.normal(0, SHADOWING_DB, len(floor))
            for band, (_, near_dbm) in BANDS.items():
                levels = np.rint(near_dbm - lost_db + rng.normal(0, 2, len(floor)))
                file.writelines(
                    f"p{j + 1},{x:.1f},{y:.1f},{storey[j] + 1},{names[i]}-{band},{levels[i]:.0f}\n"
                    for i in np.flatnonzero(levels >= FAINTEST_SURVEYED_DBM)
                )
    return survey, inventory
