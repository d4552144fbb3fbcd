"""What the agents reach without faults."""

from dataclasses import replace

import numpy as np
import pytest

import daa
from common.wire.messages import Enrol, Hello
from common.wire.orders import Offer
from tests.simulation.rig import NO, Rig, two_rooms

TOPOLOGIES = pytest.mark.parametrize("topology", ["coordinator", "ring"])


def outcome(result):
    return (result.association, result.utilization, result.prices, result.lower_bound, result.rounds)


@TOPOLOGIES
@pytest.mark.parametrize("options", [{}, {"algorithm": "paper", "rounds": 40}], ids=["balanced", "paper"])
@pytest.mark.parametrize("size", [(1, 3), (2, 8), (7, 30)])
def test_the_agents_reach_exactly_what_solve_does(topology, options, size):
    network = daa.generate(*size, seed=3)
    assert outcome(daa.simulate(network, topology=topology, **options)) == outcome(
        daa.solve(network, **options)
    )


@TOPOLOGIES
def test_faults_in_messages_change_the_cost_and_not_the_result(topology):
    network = daa.generate(4, 20, 2)
    faults = [
        {"kind": "duplicate", "probability": 0.2},
        {"kind": "reorder", "probability": 0.2},
        {"kind": "delay", "delay_s": 0.001, "jitter_s": 0.002},
    ]
    rough = daa.simulate(network, topology=topology, drop=0.3, faults=faults, rounds=30, exchanges=30)
    calm = daa.simulate(network, topology=topology, rounds=30, exchanges=30)
    assert outcome(rough) == outcome(calm)
    assert rough.messages > calm.messages


def test_a_seed_fixes_the_whole_run():
    network = daa.generate(3, 12)
    first, again, other = (
        daa.simulate(network, drop=0.2, kill=["ap2@2"], rounds=5, seed=s) for s in (1, 1, 2)
    )
    assert first.to_json() == again.to_json() != other.to_json()


@TOPOLOGIES
@pytest.mark.parametrize("matrix", [[[2.0, NO]], [[0.0, 0.0], [0.0, NO]], [[0.5, NO, NO], [NO, NO, 0.25]]])
def test_idle_aps_and_unserved_clients(topology, matrix):
    network = daa.Network.from_matrix(matrix)
    result = daa.simulate(network, topology=topology)
    assert daa.verify(network, result) == []
    assert result.association == daa.solve(network).association


def test_an_ap_and_a_client_may_share_a_name():
    network = daa.Network.from_matrix([[0.4, 0.5], [0.3, 0.6]], ["1", "2"], ["1", "2"])
    result = daa.simulate(network, kill=["client:1@1", "2@1"])
    assert (result.association, result.utilization) == ({"2": "1"}, {"1": 0.3})
    assert daa.verify(network, result) == []


def test_a_time_limit_ends_the_search_with_a_true_certificate():
    network = daa.generate(5, 40)
    result = daa.simulate(network, time_limit_s=0.02)
    assert result.status == "time limit"
    assert 0 < result.rounds < 20
    assert daa.verify(network, result) == []


def test_knowledge_stays_local():
    matrix = np.random.default_rng(0).uniform(0.01, 0.1, (12, 4))
    rig = Rig(daa.Network.from_matrix(matrix), rounds=5, exchanges=10)
    rig.settle()
    for _, sender, receiver, message, _, _ in rig.world.sent:
        if isinstance(message, Enrol | Hello):
            assert message.utilization == matrix[int(sender[8:]) - 1, int(receiver[5:]) - 1]
            assert type(message) is Enrol or message.home or not message.utilizations
        elif isinstance(message, Offer):
            assert set(np.frombuffer(message.shares[-1].utilizations)) <= set(matrix[:, int(sender[5:]) - 1])
        elif receiver == "coordinator":
            assert sender.startswith("ap:")
    assert any(isinstance(sent[3], Offer) for sent in rig.world.sent)


@pytest.mark.parametrize("topology", ["coordinator", "ring"])
@pytest.mark.parametrize("algorithm", ["balanced", "paper"])
def test_agents_count_background_load_as_solve_does(algorithm, topology):
    # Without it, b would move to west.
    network = replace(two_rooms(), background={"west": 0.25})
    result = daa.simulate(network, algorithm=algorithm, topology=topology, rounds=20)
    solved = daa.solve(network, algorithm=algorithm, rounds=20)
    assert result.utilization == pytest.approx({"east": 0.7, "west": 0.45})
    assert (result.association, result.prices) == (solved.association, solved.prices)
    assert daa.verify(network, result) == []
