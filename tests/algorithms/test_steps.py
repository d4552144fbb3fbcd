"""What the leader and the APs do with rows that make no sense, and what they know."""

import contextlib
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.errors import BadOrderError, BadReportError, InputError
from common.model.choice import jitter
from common.model.network import Network
from common.model.settings import Settings
from common.model.steps import ApSummary, Goal, Kind, LoadReport, Outcome, Rule, Share, Source, Terms
from coordinator.search.driver import Search
from daa.scenario import generate
from tests.algorithms.driver import exchange, open_ledgers

pytestmark = pytest.mark.filterwarnings("error")

PLAUSIBLE = st.sampled_from([0.0, 1.0, 2.0, 0.5, 1e-320, 1e-100, 1e12])
AMOUNTS = PLAUSIBLE | st.floats(0, 1e100)
COUNTS = st.integers(0, 4) | st.just(2**63 - 1)


def rows(numbers, width):
    return st.tuples(*[numbers] * width)


def lists(items):
    return rows(items, 3) | st.lists(items, max_size=4).map(tuple)


def doubles(values):
    return np.array(values, "<f8").tobytes()


def pair(terms=(1.0, 9.0, 0.25)):
    ledgers = open_ledgers(Network.from_matrix([[0.111, 0.2], [0.122, 0.2], [0.133, 0.2]]))[1]
    return ledgers, [Terms(ap, Source.WORKING, Source.KEPT, *terms) for ap in (0, 1)]


@given(st.lists(st.builds(ApSummary, *[COUNTS] * 3, *[AMOUNTS] * 5, lists(COUNTS)), max_size=3))
def test_a_census_is_accepted_or_refused(census):
    with contextlib.suppress(BadReportError, ValueError):
        assert Search(Settings(), census).prices.sum() == 1


@given(st.data(), st.sampled_from(["balanced", "paper"]), st.sampled_from([0.0, 0.03]))
def test_lying_aps_cannot_break_or_prolong_a_search(data, algorithm, tolerance):
    census = [ApSummary(*data.draw(rows(PLAUSIBLE, 10)), later) for later in ((1, 2), (2,), ())]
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


@pytest.mark.parametrize("second", [None, [1.0], [-1.0, 0], [np.nan, 0]])
def test_bad_readings_change_nothing(second):
    search = Search(Settings(), [ledger.standing() for ledger in open_ledgers(generate(2, 10))[1]])
    step = search.step
    with pytest.raises(BadReportError):
        search.advance([[1.0, 0], second] if second else [[1.0, 0]])
    assert search.step is step
    search.advance([[1.0, 0]] * 2)
    assert search.rounds == 1


@given(
    st.builds(Rule, st.sampled_from(Goal), COUNTS, COUNTS, COUNTS),
    rows(AMOUNTS, 3),
    st.builds(
        Share,
        AMOUNTS,
        lists(st.just(2) | st.integers(0, 255)).map(bytes),
        lists(st.integers(0, 255)).map(bytes),
        lists(st.floats(0, 1) | st.floats()).map(doubles) | st.binary(max_size=30),
    ),
    st.builds(Outcome, lists(COUNTS), lists(st.floats(0, 1))),
)
def test_shares_and_outcomes_are_accepted_or_refused(rule, terms, share, outcome):
    (opener, partner), group = pair(terms)
    with contextlib.suppress(BadOrderError):
        partner.settle(group, partner.resolve(rule, group, [share])[1])
    with contextlib.suppress(BadOrderError):
        opener.settle(group, outcome)
    assert {*opener.plan(), *partner.plan()} <= {0, 1, 2}
    assert np.isfinite([opener.reading().load, partner.reading().load]).all()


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
