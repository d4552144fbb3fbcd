"""Each island is its own problem: what else the network holds changes nothing on it."""

from dataclasses import replace

import numpy as np
import pytest

import daa
from tests.algorithms.networks import joined, on_channels

FAR = {
    "one AP, far overloaded": daa.Network.from_matrix([[0.9]] * 5),
    "tiny": daa.generate(2, 3, 1),
    "alike": daa.generate(5, 60, 1),
    "contending": on_channels(daa.generate(9, 50, 2), 3),
    "wide": daa.generate(70, 500, 3, fading=0),
}


def island(seed):
    rng = np.random.default_rng(seed)
    network = daa.generate(int(rng.integers(2, 14)), int(rng.integers(8, 120)), seed)
    return on_channels(network, 3, seed) if seed % 3 == 0 else network


def part(result, network):
    return {client: result.association.get(client) for client in network.clients}


@pytest.mark.parametrize("far", FAR)
@pytest.mark.parametrize("tolerance", [0.0, 0.03])
def test_an_appended_island_changes_nothing(far, tolerance):
    for seed in range(12):
        network = island(seed)
        if seed % 2:
            # A good start, which the search may prefer to its own result.
            network = replace(network, current=daa.solve(network, exchanges=seed * 9).association)
        alone, together = (
            daa.solve(each, tolerance=tolerance) for each in (network, joined(network, FAR[far]))
        )
        assert part(together, network) == part(alone, network), f"seed {seed}"


@pytest.mark.parametrize("far", FAR)
@pytest.mark.parametrize("drift", [0.0, 0.05])
def test_nor_does_it_in_warm_epochs_of_any_effort(far, drift):
    other, rng = FAR[far], np.random.default_rng(0)
    noise = [np.exp(-drift * rng.random(len(other.link_ap))) for _ in range(4)]
    others = [replace(other, link_utilization=other.link_utilization * each) for each in noise]
    for seed in range(4):
        network = island(seed)
        slots = [network.without(clients=network.clients[:gone]) for gone in (0, 1, 6, 5)]
        alone = daa.solve(daa.Trace(tuple(slots))).slots
        together = daa.solve(daa.Trace(tuple(map(joined, slots, others)))).slots
        assert list(map(part, together, slots)) == list(map(part, alone, slots)), f"seed {seed}"


def test_only_the_bias_depends_on_where_an_island_stands_in_the_input():
    for seed in range(6):
        # Neither of two rounds has a bias.
        alone, behind = (
            daa.solve(each, rounds=2) for each in (island(seed), joined(FAR["alike"], island(seed)))
        )
        assert {
            f"far {client}": f"far {ap}" for client, ap in alone.association.items()
        }.items() <= behind.association.items()


@pytest.mark.parametrize("topology", ["coordinator", "ring"])
def test_the_agents_give_each_island_its_own_schedule_too(topology):
    network = joined(daa.generate(2, 9, 1), daa.generate(6, 20, 2))
    assert daa.simulate(network, topology=topology).association == daa.solve(network).association
