"""What the leader and the APs do with rows that make no sense, and what they know."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.errors import BadOrderError, BadReportError, InputError
from common.model.choice import jitter
from common.model.network import Network
from common.model.settings import Settings
from common.model.steps import ApSummary, Goal, Kind, LoadReport, Outcome, Rule
from coordinator.search.driver import Search
from coordinator.search.paper import ProjectedSubgradient
from daa.scenario import generate
from tests.algorithms.driver import drive, exchange, open_ledgers, plain_group
from tests.algorithms.networks import side_by_side

pytestmark = pytest.mark.filterwarnings("error")

PLAUSIBLE = st.sampled_from([0.0, 1.0, 2.0, 0.5, 1e-320, 1e-100, 1e12])


def rows(numbers, width):
    return st.tuples(*[numbers] * width)


def lists(items):
    return rows(items, 3) | st.lists(items, max_size=4).map(tuple)


def doubles(values):
    return np.array(values, "<f8").tobytes()


def pair(terms=(1.0, 9.0, 0.25)):
    ledgers = open_ledgers(Network.from_matrix([[0.111, 0.2], [0.122, 0.2], [0.133, 0.2]]))[1]
    return ledgers, plain_group(ledgers, *terms)


def triangle(numbers):
    """A census of three APs that all share clients, and some airtime."""
    lists = (((1, 2), (2,)), ((2,), ()), ((), (0, 1)))
    shares = st.sampled_from([0.0, 1e-320, 0.5, 1.0])
    return st.tuples(
        *(
            st.builds(
                ApSummary,
                *[numbers] * 10,
                st.just(later),
                numbers,
                st.just(others),
                rows(shares, len(others)),
            )
            for later, others in lists
        )
    )


@given(triangle(PLAUSIBLE))
def test_any_census_within_range_is_accepted(census):
    assert Search(Settings(), census).prices.sum() == 1


@pytest.mark.parametrize(
    "damage",
    [
        *({field: value} for field in ApSummary._fields[:10] for value in (-1, np.nan, 1e13)),
        {"held": "high"},
        {"held": (1, 2)},
        {"links": 10**400},
        *({"later": later} for later in ((0,), (2,), (-1,), (2**64,), ("ap2",), (1, 1))),
        {"background": -1},
        *({"contenders": others, "shares": (1.0,) * len(others)} for others in ((0,), (2,), (1, 1))),
        *({"contenders": (1,), "shares": shares} for shares in ((), (1.5,), (np.nan,), (0.5, 0.5))),
    ],
    ids=lambda damage: f"{damage!s:.30}",
)
def test_a_census_that_makes_no_sense_is_refused(damage):
    first, second = (ledger.summary() for ledger in pair()[0])
    with pytest.raises(BadReportError):
        Search(Settings(), [first._replace(**damage), second])


def test_an_empty_census_is_refused():
    with pytest.raises(BadReportError):
        Search(Settings(), [])


def test_a_bug_of_ours_is_not_taken_for_a_bad_report(monkeypatch):
    search = Search(Settings(algorithm="paper"), [ledger.summary() for ledger in pair()[0]])
    monkeypatch.setattr(ProjectedSubgradient, "next_prices", lambda *_: int("a bug"))
    with pytest.raises(ValueError, match="a bug"):
        search.advance([[1.0, 0]] * 2)


def test_the_search_says_whether_its_plan_moves_anyone():
    # On each island two clients swap APs, from loads of 0.5 to loads of 0.4.
    swap = np.array([[0.5, 0.4], [0.4, 0.5]])
    network = Network.from_matrix(side_by_side(swap, swap))
    search = drive(replace(network, current={f"c{j}": f"ap{j}" for j in range(1, 5)}), Settings())[0]
    assert search.moves
    assert not drive(network, Settings())[0].moves


@given(st.data(), triangle(PLAUSIBLE), st.sampled_from(["balanced", "paper"]), st.sampled_from([0.0, 0.03]))
def test_lying_aps_cannot_break_or_prolong_a_search(data, census, algorithm, tolerance):
    search = Search(Settings(algorithm=algorithm, rounds=3, exchanges=12, tolerance=tolerance), census)
    for _ in range(15):
        step = search.step
        assert all(np.isfinite(part).all() for part in step if isinstance(part, np.ndarray))
        if step.kind is not Kind.COMMIT:
            readings = st.builds(LoadReport, PLAUSIBLE, PLAUSIBLE, lists(st.floats(0, 1)))
            count = 3 if step.kind is Kind.VOTE else len(step.members)
            search.advance(search.tabulate(data.draw(rows(readings, count))))
    assert search.step.kind is Kind.COMMIT
    assert search.prices.sum() == pytest.approx(1)


@pytest.mark.parametrize("second", [None, [1.0], [-1.0, 0], [np.nan, 0], [1e13, 0], ["high", 0], [{}, 0]])
def test_bad_readings_change_nothing(second):
    search = Search(Settings(), [ledger.summary() for ledger in open_ledgers(generate(2, 10))[1]])
    step = search.step
    with pytest.raises(BadReportError):
        search.advance([[1.0, 0], second] if second else [[1.0, 0]])
    assert search.step is step
    search.advance([[1.0, 0]] * 2)
    assert search.rounds == 1


@given(
    st.builds(Rule, st.sampled_from(Goal), st.integers(0, 2**32 - 1), st.integers(1, 32), st.integers(0, 99)),
    rows(PLAUSIBLE | st.floats(0, 1e60), 3),
    rows(st.floats(0, 1), 3),
)
def test_any_terms_within_range_leave_each_client_on_one_ap(rule, numbers, utilizations):
    (opener, partner), group = pair(numbers)
    share = opener.share(group)._replace(utilizations=doubles(utilizations))
    outcomes = partner.resolve(rule, group, [share])
    readings = [opener.settle(group, outcomes[0]), partner.settle(group, outcomes[1])]
    assert sorted([*opener.plan(), *partner.plan()]) == [0, 1, 2]
    assert all(0 <= promise <= 1 for reading in readings for promise in reading.promises)


@pytest.mark.parametrize("damage", [{"salt": 2**32}, {"width": 0}, {"width": 33}, {"trials": 2**63 - 1}])
def test_a_rule_beyond_the_limits_is_refused(damage):
    (opener, partner), group = pair()
    with pytest.raises(BadOrderError, match="rule"):
        partner.resolve(Rule(Goal.LOWER, 1, 4, 100)._replace(**damage), group, [opener.share(group)])


@pytest.mark.parametrize(
    "damage",
    [
        [{"price": 1e61}],
        [{"weight": np.nan}],
        [{"target": -1}],
        [{"load": np.inf}],
        [{"share": 0}],
        [{"share": 1.5}],
        [],
        [{}, {}],
        [{"key": key} for key in range(10_001)],
    ],
)
def test_terms_that_make_no_sense_are_refused(damage):
    (opener, partner), (first, second) = pair()
    group = [first._replace(loads=tuple(first.loads[0]._replace(**each) for each in damage)), second]
    with pytest.raises(BadOrderError, match="terms"):
        partner.resolve(Rule(Goal.LOWER, 1, 4, 100), group, [opener.share(group)])


@pytest.mark.parametrize(
    ("aps", "shares"), [((), 0), ((0, 2), 1), ((1, 1), 1), ((1, 0), 1), ((0, 1), 0), ((0, 1), 2)]
)
def test_a_group_that_does_not_fit_is_refused(aps, shares):
    (opener, partner), group = pair()
    members = [group[0]._replace(ap=ap) for ap in aps]
    with pytest.raises(BadOrderError):
        partner.resolve(Rule(Goal.LOWER, 1, 4, 100), members, [opener.share(group)] * shares)


def test_a_group_that_is_too_large_is_refused():
    (opener, _), group = pair()
    with pytest.raises(BadOrderError, match="group"):
        opener.share([group[0]._replace(ap=ap) for ap in range(9)])


@pytest.mark.parametrize("changed", [(0, 0), (3,), (2**63 - 1,)])
def test_an_outcome_that_does_not_fit_is_refused_and_changes_nothing(changed):
    (opener, _), group = pair()
    with pytest.raises(BadOrderError, match="answer"):
        opener.settle(group, Outcome(changed, ()))
    assert opener.plan() == [0, 1, 2]


@pytest.mark.parametrize(
    "damage",
    [
        {"utilizations": doubles([0.1, 0.1, np.nan])},
        {"utilizations": doubles([0.1, 0.1, 1.5])},
        {"utilizations": doubles([0.1, 0.1])},
        {"reaches": bytes([2, 2, 0])},
        {"sets": bytes([1, 1])},
    ],
)
def test_a_share_that_does_not_fit_is_refused(damage):
    (opener, partner), group = pair()
    with pytest.raises(BadOrderError, match="share"):
        partner.resolve(Rule(Goal.LOWER, 1, 4, 100), group, [opener.share(group)._replace(**damage)])


def test_a_client_in_two_working_sets_is_refused():
    (opener, partner), group = pair()
    partner.tally([1])
    with pytest.raises(BadOrderError, match="do not fit"):
        partner.resolve(Rule(Goal.LOWER, 1, 4, 100), group, [opener.share(group)])


def test_a_partner_forgets_the_openers_links():
    (opener, partner), group = pair()
    exchange([opener, partner], Rule(Goal.LOWER, 1, 4, 100), group)
    assert partner.plan()
    assert sorted([*opener.plan(), *partner.plan()]) == [0, 1, 2]
    secret = np.float64(0.122).tobytes()
    assert secret in pickle.dumps(opener)
    assert secret not in pickle.dumps(partner)


def test_jitter_is_even_and_the_same_for_integers_and_arrays():
    ranks = np.append(np.arange(2000), 2**32 - 1)
    values = jitter(ranks, 2**32 - 1)
    assert values.tolist() == [jitter(rank, 2**32 - 1) for rank in ranks.tolist()]
    assert np.histogram(values, 4, (0, 1))[0].min() > 400


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"rounds": 0}, "rounds"),
        ({"rounds": 2.5}, "rounds"),
        ({"exchanges": -1}, "exchanges"),
        ({"step": 0}, "step"),
        ({"gap": np.nan}, "gap"),
        ({"tolerance": "3%"}, "tolerance"),
        ({"time_limit_s": np.inf}, "time limit"),
        ({"algorithm": ""}, "algorithm"),
    ],
)
def test_a_bad_setting_is_named(options, named):
    with pytest.raises(InputError, match=named):
        Settings(**options)
