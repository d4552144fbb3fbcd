"""What the leader and the APs do with rows that make no sense, and what they know."""

import contextlib
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.errors import InputError
from common.model.choice import jitter
from common.model.network import Network
from common.model.settings import Settings
from common.model.steps import Kind
from coordinator.search import Search
from daa.scenario import generate
from tests.algorithms.driver import open_ledgers

pytestmark = pytest.mark.filterwarnings("error")

PLAUSIBLE = st.sampled_from([0.0, 1.0, 2.0, 0.5, 1e-320, 1e-100, 1e12])
NUMBERS = PLAUSIBLE | st.floats()


def rows(numbers, width):
    return st.tuples(*[numbers] * width)


def exchanging_pair(goal=0.0, terms=(1.0, 9.0, 0.25)):
    network = Network.from_matrix([[0.111, 0.2], [0.122, 0.2], [0.133, 0.2]])
    ledgers = open_ledgers(network)[1]
    for position, ledger in enumerate(ledgers):
        ledger.begin(Kind.EXCHANGE, (goal, 1.0, 4.0), (terms[0], 0.0, 1.0, 1.0 - position, *terms[1:]))
    return ledgers


@given(st.lists(st.lists(NUMBERS, max_size=8), max_size=3))
def test_a_census_is_accepted_or_refused(census):
    with contextlib.suppress(ValueError):
        assert Search(Settings(), census).prices.sum() == 1


@given(st.data(), st.sampled_from(["balanced", "paper"]), st.sampled_from([0.0, 0.03]))
def test_lying_aps_cannot_break_or_prolong_a_search(data, algorithm, tolerance):
    census = [data.draw(rows(PLAUSIBLE, 6)) + later for later in ((1.0, 2.0), (2.0,), ())]
    search = Search(Settings(algorithm=algorithm, rounds=3, exchanges=12, tolerance=tolerance), census)
    for _ in range(15):
        assert np.isfinite(search.step.rows).all()
        if search.step.kind is not Kind.COMMIT:
            search.advance(data.draw(rows(rows(PLAUSIBLE, 1 if search.step.kind is Kind.VOTE else 3), 3)))
    assert search.step.kind is Kind.COMMIT
    assert search.prices.sum() == pytest.approx(1)


@pytest.mark.parametrize("readings", [[], [[1.0]], [[1.0], [1.0, 2.0]], [[-1.0], [1.0]], [[np.nan], [1.0]]])
def test_bad_readings_change_nothing(readings):
    search = Search(Settings(), [ledger.census() for ledger in open_ledgers(generate(2, 10))[1]])
    step = search.step
    with pytest.raises(ValueError):
        search.advance(readings)
    assert search.step is step
    search.advance([[1.0], [1.0]])
    assert search.rounds == 1


@given(st.sampled_from(Kind), st.lists(NUMBERS, max_size=3), st.lists(NUMBERS, max_size=6))
def test_an_order_is_accepted_or_refused(kind, shared, row):
    ledger = exchanging_pair()[0]
    with contextlib.suppress(ValueError):
        ledger.begin(kind, shared, row)
    assert set(ledger.plan()) <= {0, 1, 2}


@given(
    st.sampled_from([0.0, 1.0, 2.0, 3.0]),
    rows(PLAUSIBLE, 3),
    rows(PLAUSIBLE, 7),
    st.lists(NUMBERS, max_size=10),
)
def test_offers_and_answers_are_accepted_or_refused(goal, terms, numbers, junk):
    opener, partner = exchanging_pair(goal, terms)
    opener.settle(partner.answer((*numbers, 3.0, 3.0, 3.0)))
    assert sorted([*opener.plan(), *partner.plan()]) == [0, 1, 2]
    for take in (partner.answer, opener.settle, opener.answer):
        with contextlib.suppress(ValueError):
            take(junk)
    assert np.isfinite([opener.reading(), partner.reading()]).all()


def test_a_partner_forgets_the_openers_links():
    opener, partner = exchanging_pair()
    opener.settle(partner.answer(opener.offer()))
    assert partner.plan()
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
