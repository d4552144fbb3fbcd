"""An AP skips a client only when it knows the client's answer."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agents.ap.vote_cache import VoteCache
from common.model.choice import choose
from common.wire.messages import Enrol

REACH = (0, 1, 2)
amounts = st.sampled_from([0.0, 5e-324, 1e-160, *np.linspace(0.05, 1, 20).tolist()])
triples = st.tuples(amounts, amounts, amounts)


def cache_of(position, utilization, token=0, earlier=None):
    return VoteCache(position, {"c": Enrol(1, 7, token, utilization, REACH, True, True)}, earlier)


ROUNDS = st.lists(st.tuples(triples, st.sampled_from([0, 0.3])), min_size=8)


def test_a_client_that_is_not_asked_would_have_chosen_this_ap():
    spared = []

    @settings(max_examples=200)
    @given(triples, st.sampled_from(REACH), ROUNDS)
    def check(utilizations, position, rounds):
        cache = cache_of(position, utilizations[position])
        for prices, bias in rounds:
            chosen = choose(REACH, utilizations, prices, 7, bias) == position
            if cache.certain(np.array(prices), bias) == [True]:
                spared.append(chosen)
            cache.learn([0] * chosen)

    check()
    assert len(spared) >= 20
    assert all(spared)


@pytest.mark.parametrize(
    ("prices", "certain"),
    [((0.2, 0.4, 0.4), True), ((0.2, 0.7, 0.1), False), ((0.3, 0.35, 0.35), False), ((0.1, 0.2, 0.7), True)],
)
def test_only_a_better_price_against_every_other_ap_spares_the_question(prices, certain):
    cache = cache_of(0, 0.1)
    assert cache.certain(np.array([0.3, 0.35, 0.35]), 0.0) == [False]
    cache.learn([0])
    assert cache.certain(np.array(prices), 0.0) == [certain]


@pytest.mark.parametrize(("token", "certain"), [(0, True), (1, False)])
def test_what_was_learnt_outlasts_an_epoch_unless_the_links_have_changed(token, certain):
    earlier = cache_of(0, 0.1)
    earlier.certain(np.array([0.3, 0.35, 0.35]), 0.0)
    earlier.learn([0])
    assert cache_of(0, 0.1, token, earlier).certain(np.array([0.2, 0.4, 0.4]), 0.0) == [certain]
