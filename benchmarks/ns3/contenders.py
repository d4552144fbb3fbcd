"""The associations that are played: each station's AP, and the capacity that its author expects."""

import json
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

import daa
from benchmarks import release
from benchmarks.ns3.office import Office
from benchmarks.radio import USABLE_DBM, fewest_stations


class Claim(NamedTuple):
    association: list[int]
    capacity_mbps: float


def strongest(office: Office) -> list[int]:
    return office.survey_dbm.argmax(axis=1).tolist()


def fewest(office: Office) -> list[int]:
    """Among the links that a steering daemon would use, and each station's strongest."""
    levels = office.survey_dbm
    best = levels == levels.max(axis=1, keepdims=True)
    return fewest_stations(np.where(best, np.maximum(levels, USABLE_DBM), levels).tolist())


def ours(office: Office) -> Claim:
    """As a user would get it: from the survey and the inventory, with the solver's defaults."""
    with tempfile.TemporaryDirectory() as folder:
        survey, inventory = office.write(Path(folder))
        network = daa.load(
            survey, inventory=inventory, radio=office.radio, streams=office.streams, demand_mbps=1
        )
    result = daa.solve(network)
    return _claim(office, result.association, result.max_utilization)


def released(office: Office) -> Claim:
    with tempfile.TemporaryDirectory() as folder:
        survey, _ = office.write(Path(folder))
        printed = release.install().run(
            "-m", "daa", "solve", survey, "--demand-mbps", "1", "--json", stderr=subprocess.DEVNULL
        )
    result = json.loads(printed)
    return _claim(office, result["association"], result["max_utilization"])


def _claim(office: Office, association: Mapping[str, str], load_at_1_mbps: float) -> Claim:
    return Claim([office.aps.index(association[station]) for station in office.stations], 1 / load_at_1_mbps)
