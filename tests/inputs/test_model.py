"""The network model and the radios."""

import math
import subprocess
import sys

import numpy as np
import pytest

from common.errors import InputError
from common.model.network import APS_DEAD, OUT_OF_RANGE, TOO_DEMANDING, Network
from common.model.radio import MEASURES, RADIOS, link_utilization
from tests.inputs.samples import betas

MATRIX = [[0.2, 0.2, 0.3], [np.nan, np.inf, np.nan], [1.5, 1.0, np.nan], [2, 3, 4], [0.4, np.nan, 0.0]]


def test_from_matrix():
    network = Network.from_matrix(MATRIX)
    assert betas(network)["c3"] == {"ap2": 1.0}
    assert network.unserved == {"c2": OUT_OF_RANGE, "c4": TOO_DEMANDING}
    assert network.strongest().tolist() == [0, -1, 3, -1, 5]
    assert network.loads(network.strongest()).tolist() == [0.2, 1.0, 0.0]


@pytest.mark.parametrize(
    ("matrix", "names", "message"),
    [
        ([0.1, 0.2], {}, "shape"),
        ([[0.1], [0.1, 0.2]], {}, "matrix of numbers"),
        ([[0.1, -0.2]], {}, r"\[0, 1\] is negative"),
        ([[0.1, 0.2]], {"aps": ["a"]}, "2 APs, but 1"),
        ([[0.1, 0.2]], {"aps": ["a", "a"]}, "used twice"),
        ([[0.1]], {"clients": ["a\n"]}, "control character"),
    ],
)
def test_bad_matrices(matrix, names, message):
    with pytest.raises(InputError, match=message):
        Network.from_matrix(matrix, **names)


def test_without():
    network = Network.from_matrix(MATRIX).without(aps=["ap2"], clients=["c2"])
    assert betas(network) == {
        "c1": {"ap1": 0.2, "ap3": 0.3},
        "c3": {},
        "c4": {},
        "c5": {"ap1": 0.4, "ap3": 0},
    }
    assert network.unserved == {"c3": APS_DEAD, "c4": TOO_DEMANDING}
    assert network.without(aps=network.aps).strongest().tolist() == [-1] * 4


@pytest.mark.parametrize(
    ("radio", "rssi_dbm", "rate_mbps"),
    [
        ("wifi", -82, 20 * math.log2(1 + 10**1.3)),
        ("wifi", -82.01, 0),
        ("60ghz", -134 + 10 * math.log10(1200), 1200),
        ("80211ad", -68.01, 0),
        ("80211ad", -68, 385),
        ("80211ad", -62.5, 1540),
        ("80211ad", -62, 1925),
        ("80211ad", -20, 4620),
    ],
)
def test_rates(radio, rssi_dbm, rate_mbps):
    assert RADIOS[radio].rate_from_rssi(rssi_dbm) == pytest.approx(rate_mbps)


@pytest.mark.parametrize("radio", RADIOS.values(), ids=RADIOS)
@pytest.mark.parametrize("measure", MEASURES)
def test_one_measurement_converts_like_an_array(radio, measure):
    values = np.array([-5000, -100, -82, -63, -1, 0, 13, 40, 5000.0])
    one_by_one = [link_utilization(measure, value, 7.0, radio) for value in values.tolist()]
    assert link_utilization(measure, values, np.full(len(values), 7.0), radio) == pytest.approx(one_by_one)


def test_a_client_converts_measurements_without_numpy():
    code = (
        "import sys; from common.model.radio import *\n"
        "for radio in RADIOS.values(): link_utilization('rssi_dbm', -60, 2.0, radio)\n"
        "sys.exit('numpy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
