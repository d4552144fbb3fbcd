"""The public data sets, as the benchmarks use them. docs/quality.md credits their authors."""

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


def campus(seed: int = 0) -> daa.Network:
    """A made-up survey of 1,000 APs, in which each of 3,000 points hears its 30 strongest."""
    rng = np.random.default_rng(seed)
    aps, clients, heard = 1000, 3000, 30
    ap_xy, client_xy = rng.uniform(0, 400, (aps, 2)), rng.uniform(0, 400, (clients, 2))
    distance_m = np.linalg.norm(client_xy[:, None] - ap_xy, axis=2) + 1
    signal_dbm = np.rint(-30 - 30 * np.log10(distance_m) + rng.normal(0, 4, distance_m.shape))
    link_ap = np.argsort(-signal_dbm, axis=1, kind="stable")[:, :heard].ravel()
    link_client = np.repeat(np.arange(clients), heard)
    signal_dbm = signal_dbm[link_client, link_ap]
    return daa.Network.from_links(
        [f"ap{i}" for i in range(aps)],
        [f"c{j}" for j in range(clients)],
        link_client,
        link_ap,
        link_utilization("rssi_dbm", signal_dbm, np.full(len(link_ap), 2.0), RADIOS["wifi"]),
        signal_dbm,
    )


def on_channels(network: daa.Network, channels: np.ndarray, *readings: np.ndarray | None) -> daa.Network:
    """With each AP on one of some channels that do not overlap. `readings` are those of `interference`."""
    spans = [Span(100 * channel, 100 * channel + 20) for channel in channels.tolist()]
    readings = readings or (network.link_client, network.link_ap, None)
    return replace(network, contention=interference(network.aps, spans, *readings).contention)


def office(seed: int) -> daa.Network:
    """8 APs 14 to 40 m apart on 3 to 6 channels, and 32 clients of 802.11n, 14 of them around one AP."""
    rng = np.random.default_rng(seed)
    spacing_m, channels = rng.uniform(14, 40), rng.integers(3, 7)
    ap_xy = spacing_m * np.array([(ap % 4, ap // 4) for ap in range(8)])
    client_xy = spacing_m * rng.uniform(-0.5, [3.5, 1.5], (32, 2))
    client_xy[:14] = rng.normal(rng.choice(ap_xy), spacing_m / 4, (14, 2))
    distance_m = np.linalg.norm(client_xy[:, None] - ap_xy, axis=2) + 1
    signal_dbm = np.rint(-30 - 33 * np.log10(distance_m) + rng.normal(0, 4, distance_m.shape)).ravel()
    client, ap = np.divmod(np.arange(len(signal_dbm)), 8)
    network = daa.Network.from_links(
        [f"ap{i}" for i in range(8)],
        [f"c{j}" for j in range(32)],
        client,
        ap,
        link_utilization("rssi_dbm", signal_dbm, np.full(len(ap), 2.0), RADIOS["80211n"]),
        signal_dbm,
    )
    return on_channels(network, rng.permutation(8) % channels, client, ap, signal_dbm)
