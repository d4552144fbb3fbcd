"""In a ring the loads go round, and every AP works out each step for itself."""

import random

import numpy as np
import pytest

import daa
from common.wire.messages import Price
from common.wire.orders import Census, Exchange, ExchangeReport, Loads, Poll
from coordinator.relay import _hops
from tests.simulation.rig import Rig

NETWORK = daa.generate(7, 20)


class Counting:
    calls = 0

    def next_prices(self, prices, loads, round_number):
        Counting.calls += 1
        return prices * np.exp(loads / round_number)


class Erratic:
    noise = random.Random(0)

    def next_prices(self, prices, loads, round_number):
        return prices * np.exp(loads / round_number) * [1 + self.noise.random() / 100 for _ in prices]


def sent(rig, kind):
    return [(sender, receiver) for _, sender, receiver, m, _, _ in rig.world.sent if isinstance(m, kind)]


@pytest.mark.parametrize("algorithm", ["balanced", "paper", f"{__name__}:Counting"])
def test_no_ap_is_told_a_price_and_the_result_is_that_of_solve(algorithm):
    rig = Rig(NETWORK, topology="ring", algorithm=algorithm, rounds=10)
    result, solved = rig.settle(), daa.solve(NETWORK, algorithm=algorithm, rounds=10)
    assert (result.association, result.prices) == (solved.association, solved.prices)
    assert sent(rig, Poll | Exchange) == []
    assert {receiver for _, receiver in sent(rig, Loads)} == {f"ap:{ap}" for ap in NETWORK.aps[1:]}


def test_each_ap_runs_the_rule():
    rig = Rig(NETWORK, topology="ring", algorithm=f"{__name__}:Counting", rounds=5)
    Counting.calls = 0
    rig.settle()
    assert Counting.calls == 4 * (len(NETWORK.aps) + 1)  # The first also checks on its own copy.


def test_a_rule_that_is_random_falls_back_to_orders():
    rig = Rig(NETWORK, topology="ring", algorithm=f"{__name__}:Erratic", rounds=10)
    result = rig.settle()
    assert (result.rounds, daa.verify(NETWORK, result)) == (10, [])
    assert "asks its leader for orders from now on: this AP works out other prices" in rig.warnings()[0]
    assert len(sent(rig, Poll)) >= 10 * 6
    assert sent(rig, Price)


def test_steps_pass_only_along_chords():
    rig = Rig(NETWORK, topology="ring", rounds=3, exchanges=3)
    rig.settle()
    assert {abs(int(s[5:]) - int(r[5:])) for s, r in sent(rig, Census | Loads | ExchangeReport)} == {1, 2, 4}
    assert "coordinator" not in rig.world.agents


@pytest.mark.parametrize("size", [*range(1, 10), 36, 130])
def test_the_chords_reach_every_position_once_in_few_hops(size):
    def behind(position):
        reached, depth = [position], 0
        for child, span in _hops(size, position, True)[1].items():
            assert _hops(size, child, True)[0] == position
            further, hops = behind(child)
            assert sorted(further) == list(span)
            reached, depth = reached + further, max(depth, hops + 1)
        return reached, depth

    reached, depth = behind(0)
    assert sorted(reached) == list(range(size))
    assert 2**depth <= size
