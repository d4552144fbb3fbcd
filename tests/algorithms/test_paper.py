"""The paper, section by section, with HiGHS as the oracle."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.model.choice import choose
from common.model.network import Network
from common.model.settings import Settings
from coordinator.search.simplex import project
from daa.results.result import certified_bound
from daa.scenario import generate
from daa.solver import relaxation, solve
from tests.algorithms import transcription
from tests.algorithms.driver import drive

NO = np.nan
SMALL = [(2, 20, 0), (3, 30, 1), (5, 25, 2), (4, 40, 3)]


def optimum(network):
    result = solve(network, algorithm="exact")
    assert result.status == "optimal"
    return result.max_utilization


@given(st.lists(st.floats(-100, 100), min_size=1, max_size=12))
def test_projection_is_the_nearest_point_of_the_simplex(values):
    point = np.array(values)
    nearest = project(point)
    assert nearest.min() >= 0
    assert nearest.sum() == pytest.approx(1)
    # The way to every corner makes an obtuse angle with the way back to the point.
    assert ((np.eye(len(point)) - nearest) @ (point - nearest)).max() <= 1e-9
    assert nearest == pytest.approx(transcription.project(values), abs=1e-9)


def test_projection_survives_a_huge_step():
    assert project(np.array([1e18, 3.0, 1e18])).tolist() == [0.5, 0.0, 0.5]


def test_a_tie_goes_to_the_better_link_and_then_to_the_first_ap():
    assert choose([0, 1, 2], [0.3, 0.2, 0.1], [0.0, 0.0, 1.0], 0, 0.0) == 1
    assert choose([0, 1, 2], [0.3, 0.2, 0.2], [0.5, 0.25, 0.25], 0, 0.0) == 1


@pytest.mark.parametrize(
    ("aps", "clients", "seed", "step"), [(5, 100, 0, 1.0), (3, 10, 1, 0.2), (12, 40, 2, 5.0)]
)
def test_every_round_equals_the_transcription(aps, clients, seed, step):
    network = generate(aps, clients, seed)
    search, association, log = drive(network, Settings(algorithm="paper", rounds=80, step=step))
    for (ordered, readings), expected in zip(log, transcription.rounds(network, 80, step), strict=True):
        assert ordered.prices == pytest.approx(expected.prices, abs=1e-12)
        assert [reading.load for reading in readings] == expected.loads
    best, bound = transcription.outcome(network, 80, step)
    assert association == best.choices
    assert search.bound == pytest.approx(bound)
    result = solve(network, algorithm="paper", rounds=80, step=step)
    assert (result.association, result.rounds) == (best.choices, 80)
    assert result.lower_bound == pytest.approx(bound)


def test_it_runs_every_round_and_ignores_what_the_clients_hold():
    network = Network.from_matrix([[0.5, 0.5]])
    held = Network(**vars(Network.from_matrix([[0.5, 0.5]])) | {"current": {"c1": "ap2"}})
    assert solve(network, algorithm="paper").rounds == 1000
    assert solve(held, algorithm="paper", rounds=5, tolerance=0.5).association == {"c1": "ap1"}


def test_the_oracle_agrees_with_trying_everything():
    matrix = np.random.default_rng(0).uniform(0.05, 0.5, (7, 3))
    best = min(np.bincount(aps, matrix[range(7), aps]).max() for aps in itertools.product(range(3), repeat=7))
    assert optimum(Network.from_matrix(matrix)) == pytest.approx(best)


@pytest.mark.parametrize("size", SMALL)
def test_proposition_1_the_bound_on_convergence_holds_in_every_round(size):
    network, step = generate(*size), 0.7
    duals = [dual for _, dual in solve(network, algorithm="paper", rounds=300, step=step).history]
    steps = step / np.arange(1, 301)
    norm_squared = np.square(np.bincount(network.link_ap, network.link_utilization)).sum()
    shortfall = relaxation(network).value - np.maximum.accumulate(duals)
    assert (shortfall >= -1e-9).all()
    assert (shortfall <= (2 + norm_squared * np.cumsum(steps**2)) / (2 * np.cumsum(steps))).all()
    # The paper prints π/6 for the sum of 1/k², which is π²/6.
    assert (shortfall <= (1 + step**2 * norm_squared * math.pi**2 / 12) / np.cumsum(steps)).all()
    assert shortfall[-1] <= 0.01 * max(duals)


@pytest.mark.parametrize("size", SMALL)
def test_proposition_2_the_dual_optimum_is_that_of_the_relaxation(size):
    network = generate(*size)
    relaxed, everyone = relaxation(network), np.arange(len(network.clients))
    assert certified_bound(network, relaxed.prices, everyone) == pytest.approx(relaxed.value)
    for prices in np.random.default_rng(0).dirichlet(np.ones(len(network.aps)), 100):
        assert certified_bound(network, prices, everyone) <= relaxed.value + 1e-9
    assert solve(network, algorithm="paper").lower_bound == pytest.approx(relaxed.value, rel=2e-3)


def test_example_1_a_chain_has_no_duality_gap():
    matrix = np.where(np.eye(5) == 1, 0.4, NO)
    matrix[range(1, 5), range(4)] = [0.1, 0.9, 0.3, 0.6]
    network = Network.from_matrix(matrix)
    assert optimum(network) == pytest.approx(0.4)
    assert relaxation(network).value == pytest.approx(0.4)
    assert solve(network, algorithm="paper").lower_bound == pytest.approx(0.4, rel=1e-3)
    assert solve(network).association == {f"c{j}": f"ap{j}" for j in range(1, 6)}


def test_example_2_equal_shared_clients_have_no_duality_gap():
    captive = [[0.1, NO, NO], [0.2, NO, NO], [NO, 0.3, NO], [NO, NO, 0.15], [NO, NO, 0.15]]
    network = Network.from_matrix(captive + [[0.05] * 3] * 12)
    expected = pytest.approx(0.3 + 4 * 0.05)
    assert optimum(network) == expected
    assert relaxation(network).value == expected
    assert solve(network, algorithm="paper", rounds=10).lower_bound == expected
    assert solve(network).max_utilization == expected


@pytest.mark.parametrize("size", SMALL)
def test_theorem_1_bounds_the_duality_gap(size):
    network = generate(*size)
    starts = network.starts[:-1][np.diff(network.starts) > 0]
    heaviest = network.link_utilization.max() + np.minimum.reduceat(network.link_utilization, starts).max()
    assert -1e-9 <= optimum(network) - relaxation(network).value <= (len(network.aps) + 1) * heaviest


def test_theorem_1_the_relative_gap_vanishes_with_more_clients():
    def mean_gap(clients):
        networks = [generate(2, clients, seed) for seed in range(5)]
        return np.mean([1 - relaxation(network).value / optimum(network) for network in networks])

    few, some, many = mean_gap(6), mean_gap(30), mean_gap(150)
    assert few > some > many
    assert many < 0.003
