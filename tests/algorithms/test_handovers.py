"""Tolerance, pins, advice and traces."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from common.model.network import Network, Trace
from daa.results.result import count_handovers
from daa.scenario import generate, generate_trace
from daa.solver import settings_for, solve, starting_aps
from tests.algorithms.networks import as_matrix, side_by_side

NO = np.nan


def test_a_drifting_network_takes_few_handovers_for_little_load():
    trace = generate_trace("drift", 7, seed=7)
    live, afresh = solve(trace).slots, [solve(slot) for slot in trace.slots]
    moves = sum(count_handovers(one.association, other.association) for one, other in pairwise(afresh))
    assert sum(slot.handovers for slot in live[1:]) <= moves / 4
    for slot, best in zip(live, afresh, strict=True):
        assert slot.max_utilization <= 1.035 * best.max_utilization


@pytest.mark.parametrize("tolerance", [None, 0.0])
def test_an_unchanged_network_makes_no_handovers(tolerance):
    network = generate(6, 40, 1)
    slots = solve(Trace((network,) * 3), tolerance=tolerance).slots
    assert [slot.handovers for slot in slots[1:]] == [0, 0]
    assert solve(replace(network, current=slots[0].association), tolerance=tolerance).handovers == 0


def test_only_the_needed_move_is_made():
    # One client too many on ap1. Every other client would be a little better off elsewhere.
    matrix = [[0.101, 0.1]] * 11 + [[0.1, 0.101]] * 9
    current = {f"c{j}": "ap1" if j <= 11 else "ap2" for j in range(1, 21)}
    network = replace(Network.from_matrix(matrix), current=current)
    assert solve(network).handovers == 1
    assert solve(network, tolerance=0.0).handovers > 10


@pytest.mark.parametrize(("scale", "handovers"), [(1.0, 1), (0.5, 0)])
def test_the_tolerance_never_pays_for_an_overload(scale, handovers):
    matrix = np.array([[0.98, NO], [NO, 0.96], [0.03, 0.03]]) * scale
    network = replace(Network.from_matrix(matrix), current={"c3": "ap1"})
    network = replace(network, link_signal=np.array([1.0, 1.0, 2.0, 1.0]))
    assert solve(network, tolerance=0.2).handovers == handovers


def test_a_distant_hot_spot_is_no_excuse_for_an_overloaded_ap():
    rest = as_matrix(generate(4, 40, 2))
    result = solve(Network.from_matrix(side_by_side(rest, np.full((4, 1), 0.9))), tolerance=0.03)
    assert (
        max(list(result.utilization.values())[:4]) <= 1.035 * solve(Network.from_matrix(rest)).max_utilization
    )


def test_the_default_tolerance_depends_on_whether_clients_carry_traffic():
    network = generate(2, 4)
    assert settings_for(network).tolerance == 0
    assert settings_for(Trace((network,))).tolerance == 0.03
    assert settings_for(replace(network, current={"c1": "ap1"})).tolerance == 0.03


def test_a_client_starts_on_its_pin_or_where_it_was_or_on_its_strongest_link():
    network = replace(
        Network.from_matrix([[0.1, 0.2, NO]] * 4 + [[NO] * 3]),
        pinned={"c1": "ap2", "c2": "ap3"},
        current={"c1": "ap1", "c2": "ap2", "c3": "ap3"},
    )
    assert starting_aps(network) == {"c1": "ap2", "c2": "ap2", "c3": "ap1", "c4": "ap1"}
    assert starting_aps(network, {"c2": "ap1", "c4": "ap2"}) == {
        "c1": "ap2",
        "c2": "ap1",
        "c3": "ap1",
        "c4": "ap2",
    }


@pytest.mark.parametrize("algorithm", ["balanced", "paper", "rssi", "random", "exact"])
def test_pinned_clients_stay(algorithm):
    pinned = {"c1": "ap2", "c2": "ap2", "c3": "ap2"}
    network = replace(Network.from_matrix([[0.1, 0.2]] * 6), pinned=pinned)
    result = solve(network, algorithm=algorithm, rounds=20)
    assert pinned.items() <= result.association.items()
    if algorithm != "random":
        assert result.max_utilization == pytest.approx(0.6)


def test_advice_moves_nobody_and_would_gain_what_it_says():
    network = generate(4, 30, 0)
    result = solve(network, advisory=True)
    assert result.association == starting_aps(network)
    assert result.association | result.advice.moves == solve(network).association
    assert result.advice.max_utilization == solve(network).max_utilization < result.max_utilization


def test_a_blocked_client_falls_to_its_best_link_and_does_not_come_back_for_nothing():
    clear = Network.from_matrix([[0.1, 0.3, 0.2]])
    blocked = Network.from_matrix([[NO, 0.3, 0.2]])
    slots = solve(Trace((clear, blocked, clear)), advisory=True).slots
    assert [slot.association["c1"] for slot in slots] == ["ap1", "ap3", "ap3"]
    assert [slot.handovers for slot in slots] == [0, 1, 0]
