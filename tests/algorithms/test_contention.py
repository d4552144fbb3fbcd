"""Where APs share airtime, every algorithm minimizes max(A u + background)."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import daa
from benchmarks.instances import office
from common.model.settings import Settings
from common.model.steps import Kind
from daa.solver import relaxation, settings_for, starting_aps
from tests.algorithms.driver import drive
from tests.algorithms.networks import as_matrix, contending, on_channels

NO = np.nan
# ap1 and ap2 are on one channel, so only a move to ap3 helps.
CROWD = contending(daa.Network.from_matrix([[0.1, 0.1, 0.15]] * 5), [[0, 1, 0], [1, 0, 0], [0, 0, 0]])


def tiny(seed):
    """With ties, idle APs, uneven shares, background, any start and sometimes a pin. Also gives A."""
    rng = np.random.default_rng(seed)
    aps, clients = rng.integers(2, 5), rng.integers(1, 7)
    matrix = rng.choice([0.0, 0.1, 0.2, 0.3], (clients, aps)) if seed % 2 else rng.random((clients, aps))
    matrix[(rng.random(matrix.shape) < 0.3) & (np.arange(aps) != rng.integers(aps, size=(clients, 1)))] = NO
    shares = np.maximum(rng.choice([0, 0, 1, rng.random(), rng.random()], (aps, aps)), np.eye(aps))
    network = contending(daa.Network.from_matrix(matrix), shares)
    places = {
        client: rng.choice(list(network.links_of(j))).item() for j, client in enumerate(network.clients)
    }
    background = dict(zip(network.aps, (rng.random(aps) * (seed % 3 == 0)).tolist(), strict=True))
    pinned = {"c1": places["c1"]} if seed % 5 == 0 else {}
    return replace(network, current=places, background=background, pinned=pinned), shares


def maxima(network, shares):
    """Of every association that respects the pins, by each client's AP. It shares no code with the search."""
    matrix, size = as_matrix(network), len(network.aps)
    options = [
        [network.ap_index[network.pinned[client]]] if client in network.pinned else np.flatnonzero(row >= 0)
        for client, row in zip(network.clients, matrix, strict=True)
    ]
    every = np.array(list(product(*options)))
    own = (np.eye(size)[every] * np.nan_to_num(matrix)).sum(axis=1)
    highest = (own @ shares.T + network.background_loads).max(axis=1)
    return {tuple(network.aps[ap] for ap in aps): value for aps, value in zip(every, highest, strict=True)}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("tolerance", [0.0, 0.05])
def test_balanced_against_brute_force(tolerance):
    misses = 0
    for seed in range(400):
        network, shares = tiny(seed)
        truth, result = maxima(network, shares), daa.solve(network, tolerance=tolerance)
        value, best = truth[tuple(result.association.values())], min(truth.values())
        assert result.max_utilization == pytest.approx(value), f"seed {seed}"
        assert result.lower_bound <= best + 1e-12, f"seed {seed}"
        assert result.status != "optimal" or value <= best + 1e-12, f"seed {seed}"
        for rival in (starting_aps(network), daa.solve(network, algorithm="rssi").association):
            assert value <= truth[tuple(rival.values())] + 1e-12, f"seed {seed}"
        misses += value > best * (1 + tolerance) + 1e-9
    assert misses <= 4


def test_exact_the_relaxation_and_paper_against_brute_force():
    for seed in range(40):
        network, shares = tiny(seed)
        best = min(maxima(network, shares).values())
        assert daa.solve(network, algorithm="exact").max_utilization == pytest.approx(best), f"seed {seed}"
        paper = daa.solve(network, algorithm="paper", rounds=50)
        assert paper.lower_bound <= best + 1e-12 <= paper.max_utilization + 2e-12, f"seed {seed}"
        value, prices = relaxation(replace(network, pinned={}))
        dual = np.nanmin(as_matrix(network) * (shares.T @ prices), axis=1).sum()
        assert value == pytest.approx(dual + prices @ network.background_loads), f"seed {seed}"


@pytest.mark.parametrize("algorithm", ["balanced", "exact"])
def test_clients_leave_a_busy_channel_and_not_just_a_busy_ap(algorithm):
    result = daa.solve(CROWD, algorithm=algorithm)
    assert list(result.association.values()).count("ap3") == 2
    assert list(result.utilization.values()) == pytest.approx([0.3] * 3)


@pytest.mark.parametrize("tolerance", [0.0, 0.03])
def test_nobody_moves_within_one_channel_not_even_for_a_rounding_error(tolerance):
    rng = np.random.default_rng(0)
    for _ in range(20):
        network = contending(
            daa.Network.from_matrix(rng.random((9, 1)).repeat(3, axis=1) / 9), np.ones((3, 3))
        )
        current = dict(zip(network.clients, rng.choice(network.aps, 9).tolist(), strict=True))
        assert daa.solve(replace(network, current=current), tolerance=tolerance).handovers == 0


def test_a_client_moves_for_an_ap_that_it_cannot_hear():
    network = daa.Network.from_matrix([[0.5, NO, NO], [NO, 0.2, 0.3]])
    result = daa.solve(contending(network, [[0, 1, 0], [0, 0, 0], [0, 0, 0]]))
    assert (result.association["c2"], result.max_utilization, result.status) == ("ap3", 0.5, "optimal")


def test_paper_prices_the_airtime_that_others_lose():
    network = on_channels(daa.generate(6, 120, 1), 3)
    result, relaxed = daa.solve(network, algorithm="paper"), relaxation(network).value
    assert 0.99 * relaxed <= result.lower_bound <= result.max_utilization <= 1.05 * relaxed


def test_small_offices_are_solved():
    for seed in range(6):
        # With all 32 clients, HiGHS can take minutes for its proof.
        network = office(seed).without(clients=[f"c{j}" for j in range(0, 32, 2)])
        exact = daa.solve(network, algorithm="exact")
        assert daa.solve(network).max_utilization <= 1.005 * exact.max_utilization, f"seed {seed}"


def test_no_two_groups_of_a_step_can_change_the_same_load():
    network = daa.generate(30, 150, 1)
    ring = np.roll(np.eye(30), 1, axis=1)
    steps = [
        step
        for step, _ in drive(contending(network, ring / 2), Settings(exchanges=40))[2]
        if step.kind is Kind.EXCHANGE
    ]
    assert max(len(step.groups) for step in steps) > 1
    for step in steps:
        loads = [load for group in step.groups for load in {*group, *((ap - 1) % 30 for ap in group)}]
        assert len(loads) == len(set(loads))


def test_the_ledgers_give_the_same_bits_as_solve():
    for seed in range(30):
        network, tolerance = tiny(seed)[0], seed % 2 * 0.03
        search, association, _ = drive(network, settings_for(network, tolerance=tolerance))
        result = daa.solve(network, tolerance=tolerance)
        assert (association, search.history) == (result.association, list(result.history)), f"seed {seed}"
        assert search.best == pytest.approx(result.max_utilization)


@pytest.mark.parametrize("topology", ["coordinator", "ring"])
@pytest.mark.parametrize("options", [{}, {"tolerance": 0.03}, {"algorithm": "paper", "rounds": 30}], ids=str)
def test_an_undisturbed_simulation_equals_solve(topology, options):
    network = replace(on_channels(daa.generate(7, 30, 3), 3), background={"ap2": 0.1})
    run, solved = daa.simulate(network, topology=topology, **options), daa.solve(network, **options)
    for field in ("association", "utilization", "prices", "lower_bound", "rounds"):
        assert getattr(run, field) == getattr(solved, field)
    assert solved.association != daa.solve(replace(network, contention={}), **options).association


def test_the_search_adds_what_each_ap_loses():
    held = {"c1": "ap1", "c2": "ap1", "c3": "ap2", "c4": "ap2", "c5": "ap3"}
    search = drive(replace(CROWD, current=held), Settings())[0]
    assert search.loads([0.2, 0.1, 0.3]) == pytest.approx([0.3, 0.3, 0.3])


def test_a_trace_follows_drift_with_few_handovers():
    slots = [on_channels(slot, 3) for slot in daa.generate_trace("drift", 6, 6, 90, seed=1).slots]
    live = daa.solve(daa.Trace(tuple(slots))).slots
    assert sum(slot.handovers for slot in live[1:]) <= 15
    for slot, network in zip(live, slots, strict=True):
        assert slot.max_utilization <= 1.035 * daa.solve(network).max_utilization


def test_a_slot_in_which_only_the_contention_changes_is_searched_again():
    slots = daa.solve(daa.Trace((replace(CROWD, contention={}), CROWD)), tolerance=0).slots
    assert [slot.max_utilization for slot in slots] == pytest.approx([0.2, 0.3])
