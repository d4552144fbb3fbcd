"""What `balanced` promises about a single network."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common.model.network import Network, Trace
from common.model.settings import Settings
from common.model.steps import Goal, Kind, Rule
from coordinator.search.driver import Search
from daa.inputs import load
from daa.results.result import build_result
from daa.scenario import generate, generate_trace
from daa.solver import relaxation, settings_for, solve
from tests.algorithms.driver import drive, exchange, open_ledgers, plain_group, remembered
from tests.algorithms.networks import as_matrix, side_by_side

NO = np.nan


@st.composite
def networks(draw):
    """Small and awkward: ties, zeros, islands, idle APs, unserved and pinned clients, any starting point."""
    aps, clients = draw(st.integers(1, 5)), draw(st.integers(1, 9))
    cell = st.sampled_from([NO, NO, 0.0, 0.1, 0.2, 0.3, 1.0]) | st.floats(0, 1)
    network = Network.from_matrix([[draw(cell) for _ in range(aps)] for _ in range(clients)])
    places = st.dictionaries(st.sampled_from(network.clients), st.sampled_from(network.aps))
    return replace(network, current=draw(places), pinned=draw(places) if draw(st.booleans()) else {})


@pytest.mark.filterwarnings("error")
@settings(max_examples=50)
@given(networks(), st.sampled_from([0.0, 0.03, 0.5]), st.sampled_from([None, 1, 3]))
def test_any_network_gives_a_sound_result_and_the_same_one_as_the_agents(network, tolerance, rounds):
    result = solve(network, tolerance=tolerance, rounds=rounds)
    search, association, _ = drive(network, settings_for(network, tolerance=tolerance, rounds=rounds))
    assert (association, search.best) == (result.association, result.max_utilization)
    assert result.rounds <= (rounds or 100)
    assert result.max_utilization <= solve(network, algorithm="rssi").max_utilization + 1e-11
    assert result.max_utilization <= solve(network, algorithm="rssi", advisory=True).max_utilization
    assert result.lower_bound <= result.max_utilization + 1e-12
    if not network.pinned:
        assert search.bound == pytest.approx(result.lower_bound)


@pytest.mark.parametrize(("aps", "clients"), [(5, 60), (16, 90)])
def test_solve_gives_the_same_bits_as_the_agents_from_warm_prices(aps, clients):
    trace = generate_trace("independent", 2, aps, clients, seed=3)
    second, options = solve(trace, exchanges=80).slots[1], settings_for(trace, exchanges=80)
    held, memories = remembered(trace.slots[0], options)
    search, association, _ = drive(replace(trace.slots[1], current=held), options, list(memories.values()))
    assert association == second.association
    assert search.prices.tolist() == list(second.prices.values())
    assert search.history == list(second.history)


@pytest.mark.parametrize(("aps", "seed"), [(5, 104), (5, 105), (10, 106)])
def test_it_is_nearly_optimal_on_the_papers_scenario(aps, seed):
    network = generate(aps, 100, seed)
    result = solve(network)
    assert result.max_utilization <= 1.005 * solve(network, algorithm="exact").max_utilization
    assert result.lower_bound >= 0.995 * relaxation(network).value
    assert result.rounds <= 100


def test_it_recovers_from_a_dead_ap_with_warm_prices():
    network = generate(5, 100, 8)
    held, memories = remembered(network, Settings())
    left = replace(network, current=held).without(aps=["ap2"])
    search, _, _ = drive(left, Settings(), [memories[ap] for ap in left.aps])
    assert search.best <= 1.001 * solve(left, algorithm="exact").max_utilization


def work(log):
    """Price rounds, and how many times an AP had a part in an exchange."""
    exchanges = [step for step, _ in log if step.kind is Kind.EXCHANGE]
    return np.array([len(log) - len(exchanges), sum(len(step.members) for step in exchanges)])


def test_work_is_in_proportion_to_what_has_changed():
    cold = after_a_departure = after_a_fade = 0
    for seed in range(5):
        network = generate(8, 160, seed)
        cold += work(drive(network, Settings())[2])
        held, memories = remembered(network, Settings())
        left = replace(network, current=held).without(clients=["c1"])
        search, _, log = drive(left, Settings(), list(memories.values()))
        after_a_departure += work(log)
        assert search.best <= 1.01 * solve(left).max_utilization
        faded = replace(network, current=held, link_utilization=network.link_utilization * 1.001)
        after_a_fade += work(drive(faded, Settings(), list(memories.values()))[2])
    assert (after_a_departure <= cold / [4, 3]).all()
    assert (after_a_fade >= cold / 2).all()


def test_clients_that_regain_their_links_to_an_ap_get_a_full_search():
    network = generate(5, 100, 0)
    kept = (network.link_ap != 1) | (np.diff(network.starts) == 1)[network.link_client]
    links = (network.link_client, network.link_ap, network.link_utilization, network.link_signal)
    before = Network.from_links(network.aps, network.clients, *(values[kept] for values in links))
    result = solve(Trace((before, network)), tolerance=0).slots[1]
    assert result.max_utilization <= 1.005 * solve(network).max_utilization
    assert result.lower_bound >= 0.99 * relaxation(network).value


def test_coarse_rates_on_a_wide_site_do_not_end_the_search_early(data):
    network = load(data / "surveys" / "Training_HCXY_AP_Avg.csv", radio="80211ad", demand_mbps=20)
    result, relaxed = solve(network), relaxation(network).value
    assert 0.98 * relaxed <= result.lower_bound <= result.max_utilization <= 1.05 * relaxed


def test_prices_are_remembered_on_every_island():
    network = Network.from_matrix(side_by_side(*(as_matrix(generate(3, 40, seed)) for seed in (1, 2))))
    first, second = solve(Trace((network, network.without(clients=["c1"])))).slots
    assert second.rounds <= first.rounds / 2


def assert_optimal(network):
    assert solve(network).max_utilization <= solve(network, algorithm="exact").max_utilization + 1e-12


@pytest.mark.parametrize(("aps", "clients"), [(3, 10), (4, 16), (6, 20)])
def test_small_networks_reach_the_optimum(aps, clients):
    for seed in range(300, 315):
        assert_optimal(generate(aps, clients, seed))


def test_groups_of_three_reach_an_optimum_that_moves_clients_of_all_four_aps():
    assert_optimal(generate(4, 16, 5052))


@pytest.mark.parametrize(("aps", "clients", "seed"), [(4, 16, 25720), (6, 20, 20952), (6, 20, 22597)])
def test_weights_climb_high_enough_to_load_an_ap_that_prices_leave_nearly_idle(aps, clients, seed):
    assert_optimal(generate(aps, clients, seed))


def test_a_cycle_of_moves_is_found_where_no_pair_of_aps_can_gain():
    network = Network.from_matrix([[0.5, 0.4, NO], [NO, 0.5, 0.4], [0.4, NO, 0.5]])
    ledgers = open_ledgers(replace(network, link_signal=network.link_utilization))[1]
    group = plain_group(ledgers, 0.0, 1.0, 0.45)
    rule = Rule(Goal.LOWER, 1, 4, 100)
    for pair in combinations(group, 2):
        assert [reading.load for reading in exchange(ledgers, rule, pair)] == [0.5, 0.5]
    assert [reading.load for reading in exchange(ledgers, rule, group)] == [0.4, 0.4, 0.4]


@pytest.mark.parametrize("aps", [4, 6, 12])
def test_no_group_is_the_whole_network(aps):
    steps = [step for step, _ in drive(generate(aps, 60, 1), Settings())[2] if step.kind is Kind.EXCHANGE]
    assert max(step.sizes.max() for step in steps) == min(aps - 1, 8)


def test_it_is_close_to_the_bound_on_a_measured_survey(data):
    result = solve(load(data / "surveys" / "Training_HCXY_AP_Avg.csv"))
    assert result.max_utilization <= 0.0452
    assert result.lower_bound >= 0.0425


@pytest.mark.parametrize("scale", [2.0**-30, 0.37])
def test_the_unit_of_demand_does_not_matter(scale):
    network = generate(4, 40, 1)
    scaled = solve(replace(network, link_utilization=network.link_utilization * scale))
    assert scaled.max_utilization / scale == pytest.approx(solve(network).max_utilization, rel=1e-3)


@pytest.mark.parametrize("joined", [False, True])
def test_a_captive_hot_spot_does_not_spoil_the_rest(joined):
    rest = as_matrix(generate(5, 60, 2))
    matrix = side_by_side(rest, np.full((3, 1), 0.9))
    if joined:
        matrix[:20, -1] = 0.001
    result, alone = solve(Network.from_matrix(matrix)), solve(Network.from_matrix(rest))
    assert (result.status, result.prices["ap6"]) == ("optimal", 1.0)
    assert result.max_utilization == pytest.approx(2.7)
    assert max(list(result.utilization.values())[:5]) <= 1.01 * alone.max_utilization


def test_islands_are_balanced_each_for_itself():
    busy, quiet = as_matrix(generate(3, 40, 1)), as_matrix(generate(4, 40, 2)) / 50
    loads = list(solve(Network.from_matrix(side_by_side(busy, quiet))).utilization.values())
    for part, highest in ((busy, max(loads[:3])), (quiet, max(loads[3:]))):
        assert highest <= 1.005 * solve(Network.from_matrix(part), algorithm="exact").max_utilization


def test_no_client_is_on_a_needlessly_poor_link():
    network = generate(40, 400, 1)
    result = solve(network)
    for j, client in enumerate(network.clients):
        links = network.links_of(j)
        for ap, (utilization, _) in links.items():
            own = result.association[client]
            if utilization < links[own][0]:
                assert result.utilization[ap] + utilization > result.utilization[own]


def test_prices_settle_even_when_all_clients_move_as_one_herd():
    _, last_dual = solve(Network.from_matrix(np.full((480, 24), 0.01)), exchanges=0).history[-1]
    assert last_dual >= 0.9 * 0.2


def test_loads_tell_prices_apart_while_a_hot_spot_makes_them_all_fall():
    census = [ledger.summary() for ledger in open_ledgers(Network.from_matrix([[0.1, 0.2, 0.3]] * 9))[1]]
    search, leads = Search(Settings(rounds=200), census), []
    for _ in range(9):
        leads.append(np.log(search.step.prices[1] / search.step.prices[2]))
        search.advance([[0.9, 0], [0.02, 0], [0.01, 0]])
    assert np.diff(leads).min() > 0.005


def test_equal_links_are_shared_out_equally():
    result = solve(Network.from_matrix(np.full((240, 12), 0.01)))
    assert list(result.utilization.values()) == pytest.approx([0.2] * 12)
    assert result.status == "optimal"


@pytest.mark.parametrize("matrix", [[[NO, NO]], [[0.0, 0.0]] * 3, [[0.2], [0.3]], [[0.2, NO, NO]]])
def test_with_nothing_to_decide_it_stops_at_once(matrix):
    result = solve(Network.from_matrix(matrix))
    assert (result.status, result.rounds, result.gap) == ("optimal", 1, 0)


@pytest.mark.parametrize(("aps", "most"), [(3, 30), (4, 100), (5, 100), (10, 50)])
def test_a_tiny_network_takes_few_exchanges(aps, most):
    _, _, log = drive(generate(aps, 10, 0), Settings())
    assert 0 < sum(step.kind is Kind.EXCHANGE for step, _ in log) <= most


def test_it_stops_at_the_gap_asked_for():
    result = solve(generate(), gap=0.1)
    assert result.status == "gap reached"
    assert result.gap <= 0.1
    assert result.rounds < 100


def test_it_stops_at_the_time_limit():
    result = solve(generate(), time_limit_s=1e-9)
    assert (result.status, result.rounds) == ("time limit", 1)


def test_it_takes_no_more_exchanges_than_allowed():
    for limit in (0, 7):
        _, _, log = drive(generate(4, 30, 0), Settings(rounds=10, exchanges=limit, tolerance=0.01))
        assert sum(step.kind is Kind.EXCHANGE for step, _ in log) == limit


@pytest.mark.parametrize("tolerance", [0.0, 0.03])
def test_stopped_at_any_step_it_commits_its_best_with_a_true_certificate(tolerance):
    network, options = generate(4, 12, 5), Settings(rounds=6, tolerance=tolerance)
    strongest = network.loads(network.strongest()).max()
    for steps in range(1, len(drive(network, options)[2]) + 1):
        search, association, log = drive(network, options, stop_after=steps)
        result = build_result(network, association, search.prices)
        assert len(log) == steps
        assert search.best == result.max_utilization <= strongest
        assert search.bound == pytest.approx(result.lower_bound)
