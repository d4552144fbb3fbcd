"""What the benchmarks of the search solve. docs/quality.md credits the authors of the public data."""

import argparse
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

import daa
from common.model.contention import interference
from common.model.radio import RADIOS, link_utilization
from common.model.spectrum import Span

SURVEYS = (
    "Training_HCXY_AP_Avg.csv",
    "Training_SYL_AP_Avg.csv",
    "wifi_localization.txt",
    "validationData.csv",
)
MAKESPAN_OPTIMA = {"111": 117, "221": 55, "511": 501, "531": 62, "1011": 977}
SCENARIO = ((5, 100), (10, 100))
SMALL = ((3, 10), (4, 10), (4, 16), (6, 20))
OTHER_SIZES = ((10, 20), (3, 40), (5, 40), (10, 40), (10, 300))
FIRST_SEED = 6000
"""No constant was chosen with the seeds from here on."""
SAMPLES_A_SLOT = 40


def add_data_argument(parser: argparse.ArgumentParser) -> None:
    default = os.environ.get("DAA_DATA", Path(__file__).parents[2] / "shared" / "data")
    parser.add_argument(
        "--data", type=Path, default=default, help="the folder of public data (or set DAA_DATA)"
    )


def data_file(data: Path, name: str) -> Path:
    if not (data / name).exists():
        raise SystemExit(f"there is no {name} in {data}; give the folder of public data with --data")
    return data / name


def survey(data: Path, name: str, **options) -> daa.Network:
    return daa.load(data_file(data, f"surveys/{name}"), **options)


def surveys(data: Path) -> dict[str, daa.Network]:
    return {name: survey(data, name) for name in SURVEYS} | {"1,000 APs, generated": campus()}


def surveys_with_channels(data: Path) -> dict[str, daa.Network]:
    """The two sites whose authors list each AP's channel."""
    return {
        f"{site}, `{radio}`": survey(
            data, name, inventory=data_file(data, f"surveys/{site}_aps.csv"), radio=radio
        )
        for site, name in zip(("HCXY", "SYL"), SURVEYS, strict=False)
        for radio in ("wifi", "80211n")
    }


def generated(aps: int, clients: int, seeds: int, first_seed: int = FIRST_SEED) -> list[daa.Network]:
    return [daa.generate(aps, clients, first_seed + seed) for seed in range(seeds)]


def bereaved(networks: list[daa.Network], dead: int) -> list[daa.Trace]:
    """Each network, and then what is left of it when some of its APs have died."""
    traces = []
    for number, network in enumerate(networks):
        left = network.without(aps=[network.aps[(number + k) % len(network.aps)] for k in range(dead)])
        # A trace keeps its APs, so the dead ones stay as names without links.
        positions = np.array([network.ap_index[ap] for ap in left.aps])
        traces.append(daa.Trace((network, replace(left, aps=network.aps, link_ap=positions[left.link_ap]))))
    return traces


def drifting(seeds: int = 5, slots: int = 15) -> list[daa.Trace]:
    return [daa.generate_trace("drift", slots, 5, 100, seed) for seed in range(seeds)]


def blocked(data: Path, seeds: int = 5, slots: int = 25) -> list[daa.Trace]:
    dips = dips_db(data)[:, ::SAMPLES_A_SLOT]
    return [daa.generate_trace("blockage", slots, 5, 100, seed, dips) for seed in range(seeds)]


def others(data: Path, seed: int = FIRST_SEED) -> dict[str, daa.Network]:
    rng = np.random.default_rng(seed)
    machines = rng.integers(1, 101, (1, 15)) + rng.integers(1, 21, (300, 15))
    return {f"100 × 2,000, seed {each}": daa.generate(100, 2000, each) for each in range(3)} | {
        "100 × 2,000 without fading": daa.generate(100, 2000, seed, fading=0),
        "40 × 600 in a line, exponent 3": daa.generate(40, 600, seed, aps_per_row=40, path_loss_exponent=3),
        "HCXY with 802.11ad rates": survey(data, SURVEYS[0], radio="80211ad", demand_mbps=20),
        "300 jobs on 15 fast and slow machines": daa.Network.from_matrix(machines / 1000),
        "800 jobs on 40 machines, U(10, 100)": daa.Network.from_matrix(rng.uniform(0.01, 0.1, (800, 40))),
    }


def makespan(data: Path, name: str) -> daa.Network:
    """A job is a client, a machine is an AP, and a hundredth of the time is the utilization."""
    pairs = np.loadtxt(data_file(data, f"makespan/{name}.txt"), skiprows=2)
    times = np.take_along_axis(pairs[:, 1::2], np.argsort(pairs[:, ::2], axis=1), axis=1)
    return daa.Network.from_matrix(times / 100)


def dips_db(data: Path) -> np.ndarray:
    """For each measured link that people walk through, how far each sample lies below its median."""
    paths = sorted(data_file(data, "blockage").glob("pedestrian*.csv"))
    power_dbm = np.array([np.loadtxt(path, delimiter=",") for path in paths])
    return np.maximum(np.nanmedian(power_dbm, axis=1, keepdims=True) - power_dbm, 0)


def _level_dbm(rng: np.random.Generator, offset_m: np.ndarray, exponent: float) -> np.ndarray:
    distance_m = np.linalg.norm(offset_m, axis=2) + 1
    return np.rint(-30 - 10 * exponent * np.log10(distance_m) + rng.normal(0, 4, distance_m.shape))


def _surveyed(
    heard: np.ndarray, level_dbm: np.ndarray, radio: str, channels: np.ndarray | None
) -> daa.Network:
    """From a row for each client of the APs that it hears, and their levels. Channels do not overlap."""
    aps, clients = [f"ap{i}" for i in range(heard.max() + 1)], [f"c{j}" for j in range(len(heard))]
    readings = (np.repeat(np.arange(len(heard)), heard.shape[1]), heard.ravel(), level_dbm.ravel())
    utilization = link_utilization("rssi_dbm", readings[2], np.full(heard.size, 2.0), RADIOS[radio])
    spans = [None] * len(aps) if channels is None else _spans(channels)
    contention, slowdown = interference(aps, spans, *readings, RADIOS[radio])
    return daa.Network.from_links(
        aps, clients, *readings[:2], utilization * slowdown, readings[2], contention=contention
    )


def _spans(channels: np.ndarray) -> list[Span]:
    return [Span(100 * channel, 100 * channel + 20) for channel in channels.tolist()]


def campus(seed: int = 0) -> daa.Network:
    """A made-up survey of 1,000 APs, in which each of 3,000 points hears its 30 strongest."""
    rng = np.random.default_rng(seed)
    ap_xy, client_xy = rng.uniform(0, 400, (1000, 2)), rng.uniform(0, 400, (3000, 2))
    level_dbm = _level_dbm(rng, client_xy[:, None] - ap_xy, 3)
    heard = np.argsort(-level_dbm, axis=1, kind="stable")[:, :30]
    return _surveyed(heard, np.take_along_axis(level_dbm, heard, axis=1), "wifi", None)


def office(seed: int) -> daa.Network:
    """8 APs 14 to 40 m apart on 3 to 6 channels, and 32 clients of 802.11n, 14 of them around one AP."""
    rng = np.random.default_rng(seed)
    spacing_m, channels = rng.uniform(14, 40), rng.integers(3, 7)
    ap_xy = spacing_m * np.array([(ap % 4, ap // 4) for ap in range(8)])
    client_xy = spacing_m * rng.uniform(-0.5, [3.5, 1.5], (32, 2))
    client_xy[:14] = rng.normal(rng.choice(ap_xy), spacing_m / 4, (14, 2))
    level_dbm = _level_dbm(rng, client_xy[:, None] - ap_xy, 3.3)
    return _surveyed(np.tile(np.arange(8), (32, 1)), level_dbm, "80211n", rng.permutation(8) % channels)


def halls(rows: int, columns: int, clients: int, seed: int = 0) -> daa.Network:
    """APs on a grid of 20 m, on three channels in turn. A client of 802.11n hears the nearest 5 × 5."""
    rng = np.random.default_rng(seed)
    client_xy = rng.uniform(0, [rows, columns], (clients, 2))
    corners = np.clip(client_xy.astype(int) - 2, 0, [rows - 5, columns - 5])
    cells = corners[:, None] + np.indices((5, 5)).reshape(2, -1).T
    level_dbm = _level_dbm(rng, 20 * (cells + 0.5 - client_xy[:, None]), 3.3)
    row, column = np.divmod(np.arange(rows * columns), columns)
    return _surveyed(cells @ [columns, 1], level_dbm, "80211n", (row + 2 * column) % 3)


def on_three_channels(network: daa.Network, seed: int = 0) -> daa.Network:
    """Each AP takes one at random, and contends with those on it that share its clients."""
    spans = _spans(np.random.default_rng(seed).integers(3, size=len(network.aps)))
    found = interference(network.aps, spans, network.link_client, network.link_ap, None)
    return replace(network, contention=found.contention)
