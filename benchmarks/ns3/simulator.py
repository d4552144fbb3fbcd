"""Builds play.cc, and runs it. The program and every run are kept under ~/.cache/daa/ns3."""

import hashlib
import math
import os
import subprocess
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.ns3.office import Office
from benchmarks.release import cache_folder
from common.model.radio import WEAKEST_USABLE_DBM
from common.model.spectrum import primary_mhz
from daa.files import write_atomically

WINDOW_S = 1.0
WARM_UP = 0.5
"""The traffic starts this share of the window before it."""
_SOURCE = Path(__file__).with_name("play.cc")
_MODULES = ("core", "network", "mobility", "propagation", "spectrum", "wifi")
_TRIES = 4


class SimulatorError(Exception):
    """ns-3 is missing, or gave no result."""


@cache
def program() -> Path:
    path = cache_folder() / "ns3" / _digest(_SOURCE.read_text()) / "play"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(f".{os.getpid()}")
        command = [
            "g++",
            "-O2",
            "-std=c++17",
            "-fno-access-control",
            _SOURCE,
            "-o",
            unfinished,
            *(f"-lns3-{m}" for m in _MODULES),
        ]
        try:
            subprocess.run(command, check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            raise SimulatorError("this needs g++ and ns-3 3.37: apt-get install g++ libns3-dev") from error
        unfinished.replace(path)
    return path


def play(
    office: Office, association: Mapping[int, int], demand_mbps: float, window_s: float = WINDOW_S
) -> np.ndarray:
    """What each of these stations carries on its AP, in Mbit/s. The other APs and stations are off."""
    for seed in range(1, _TRIES + 1):
        scene = _scene(office, association, demand_mbps, window_s, seed)
        kept = program().with_name(_digest(scene))
        if not kept.exists():
            run = subprocess.run([program()], input=scene, capture_output=True, text=True)
            # ns-3 3.37 aborts now and then. That is no result, and another seed gets past it.
            if run.returncode:
                continue
            write_atomically(kept, run.stdout)
        return np.array(kept.read_text().split(), dtype=float)
    raise SimulatorError(f"ns-3 failed on {_TRIES} seeds, last with status {run.returncode}: {run.stderr}")


def _scene(
    office: Office, association: Mapping[int, int], demand_mbps: float, window_s: float, seed: int
) -> str:
    aps = sorted(set(association.values()))
    radios = aps + [len(office.aps) + station for station in association]
    # The Yans PHY is faster, and knows only of channels that are the same or apart.
    spectrum = len({(office.channels[ap], office.widths_mhz[ap]) for ap in aps}) > 1
    times = f"{WARM_UP * window_s} {window_s}"
    lines = [f"{office.generation} {office.streams} {spectrum:d} {seed} {times} {len(radios)}"]
    for k, ap in enumerate([*aps, *association.values()]):
        low, high = office.spans[ap]
        width, index = office.widths_mhz[ap], int((primary_mhz(office.channels[ap]) - low) // 20)
        zero_mhz, band = (2407, "BAND_2_4GHZ") if high < 2500 else (5000, "BAND_5GHZ")
        channel = f"{{{((low + high) / 2 - zero_mhz) / 5:g},{width},{band},{index}}}"
        # ns-3 measures an 802.11ax preamble on 20 MHz alone, and its rate control never narrows a link.
        # A wide link would be dead at levels where a real one works. The mask loses a little, too.
        spread_db = 10 * math.log10(width / 20) if spectrum and office.generation >= 6 else 0
        mbps = demand_mbps if k >= len(aps) else 0
        down, up = mbps * (1 - office.uplink), mbps * office.uplink
        lines.append(f"{aps.index(ap)} {channel} {WEAKEST_USABLE_DBM - spread_db - 0.5:.2f} {down:g} {up:g}")
    lines += [" ".join(f"{level:g}" for level in row) for row in office.levels_dbm[np.ix_(radios, radios)]]
    return "\n".join(lines)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]
