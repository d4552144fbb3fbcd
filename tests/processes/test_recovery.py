"""Faults on real processes."""

import math
from functools import cache

import pytest

import daa

NETWORK = daa.generate(5, 100)


@cache
def least_load(dead_aps):
    return daa.solve(NETWORK.without(dead_aps), algorithm="exact", gap=0.001, time_limit_s=60).solver_bound


@pytest.mark.parametrize("topology", ["coordinator", "ring"])
@pytest.mark.parametrize(
    ("drop", "kill"),
    [(0.2, []), (0, ["ap3@10"]), (0, ["ap2@10", "ap3@10"]), (0, ["leader@10"]), (0.2, ["ap4@10"])],
    ids=["loss", "an AP", "two neighbours", "the leader", "loss and an AP"],
)
def test_ends_within_1_percent_of_the_surviving_optimum(topology, drop, kill):
    result = daa.run(NETWORK, topology=topology, drop=drop, kill=kill)
    leader = "coordinator" if topology == "coordinator" else "ap1"
    assert list(result.failed) == [text.partition("@")[0].replace("leader", leader) for text in kill]
    assert daa.verify(NETWORK, result) == []
    assert result.max_utilization <= 1.01 * least_load(tuple(set(result.failed) & set(NETWORK.aps)))


@pytest.mark.parametrize("topology", ["coordinator", "ring"])
def test_every_other_kind_of_fault(topology):
    network = daa.generate(4, 12, 1)
    faults = [
        {"kind": "duplicate", "probability": 0.1},
        {"kind": "reorder", "probability": 0.05},
        {"kind": "delay", "delay_s": 0.001, "jitter_s": 0.002, "duration_s": 2},
        {"kind": "restart", "agent": "ap2", "phase": "exchange"},
        {"kind": "restart", "agent": "c3", "phase": "commit"},
        {"kind": "pause", "agent": "leader", "round": 3, "duration_s": 1.5},
        {
            "kind": "partition",
            "sides": [["ap3", "ap4"]],
            "one_way": True,
            "phase": "settled",
            "duration_s": 2,
        },
    ]
    result = daa.run(network, topology=topology, faults=faults, timeout_s=0.7, rounds=20)
    assert (daa.verify(network, result), result.failed) == ([], ())
    assert result.max_utilization <= 1.01 * daa.solve(network, algorithm="exact").max_utilization
    recovered = {event.text for event in result.events if event.recovery_s is not None}
    assert {"AP ap2 was restarted", "client c3 was restarted"} <= recovered


def test_a_client_that_is_paused_at_the_census_keeps_its_airtime():
    matrix = [[0.8, math.nan], [0.45, 0.4], [math.nan, 0.4]]
    network = daa.Network.from_matrix(matrix, ["A", "B"], ["big", "x", "y"])
    pause = {"kind": "pause", "agent": "big", "phase": "census", "duration_s": 3.5}
    result = daa.run(network, faults=[{"kind": "delay", "delay_s": 0.02}, pause], timeout_s=4)
    assert {commit.max_utilization for commit in result.commits} == {0.8}
