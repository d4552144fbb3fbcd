"""The last check before anyone moves."""

from dataclasses import replace

import pytest

import daa
from common.errors import BadReportError
from common.wire.orders import ConfirmRow
from coordinator.safety import judge
from coordinator.search.summary import NetworkSummary
from daa.solver.batch import Batch
from tests.simulation.rig import NO

TWO_ISLANDS = daa.Network.from_matrix([[0.5, 0.4, NO, NO], [0.4, 0.5, NO, NO], [NO, NO, 0.3, 0.3]])


def verdict(network, loads, gain=0.0):
    summary = NetworkSummary(Batch(network, network.strongest()).census())
    rows = [ConfirmRow(ap, planned, held, ()) for ap, (planned, held) in loads.items()]
    moves, ending = judge(summary, list(loads), rows, gain)
    return moves.tolist(), pytest.approx(ending.tolist())


def test_each_island_moves_unless_its_peak_would_rise():
    loads = {0: (0.4, 0.5), 1: (0.5, 0.5), 2: (0.0, 0.3), 3: (0.31, 0.0)}
    assert verdict(TWO_ISLANDS, loads) == ([True, True, False, False], [0.4, 0.5, 0.3, 0.0])
    assert verdict(TWO_ISLANDS, loads, None)[0] == [True] * 4


@pytest.mark.parametrize(("gain", "moves"), [(0.03, True), (0.05, False)])
def test_a_gain_may_be_required_and_a_lost_ap_counts_for_nothing(gain, moves):
    assert verdict(TWO_ISLANDS, {0: (0.5, 0.52), 2: (0.3, 0.3), 3: (0.0, 0.0)}, gain)[0][0] is moves


def test_shared_airtime_counts():
    network = replace(TWO_ISLANDS, contention={"ap1": {"ap4": 1.0}})
    loads = {0: (0.4, 0.5), 1: (0.4, 0.5), 2: (0.0, 0.3), 3: (0.3, 0.0)}
    assert verdict(network, loads) == ([False] * 4, [0.5, 0.5, 0.3, 0.0])


def test_a_senseless_load_is_a_bad_report():
    with pytest.raises(BadReportError):
        verdict(TWO_ISLANDS, {0: (1e99, 0.5)})
