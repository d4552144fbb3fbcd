"""Who shares airtime with whom, and which links are slowed."""

import tracemalloc
from itertools import permutations

import numpy as np
import pytest

from common.model import contention
from common.model.contention import interference
from common.model.radio import RADIOS, choose_radio
from common.model.slowdown import slowdowns
from common.model.spectrum import primary_mhz, span_of

RADIO = choose_radio("80211n", "", streams=1)


def on(channel, width_mhz=20):
    return span_of(primary_mhz(channel), width_mhz)


def found(spans, rows, radio=RADIO):
    """From a row of levels for each client, with nan for what it does not hear. The APs are 0, 1, ..."""
    levels = np.array(rows, dtype=float).reshape(-1, len(spans))
    client, ap = np.nonzero(~np.isnan(levels))
    return interference(range(len(spans)), spans, client, ap, levels[client, ap], radio)


def both(share):
    return {0: {1: share}, 1: {0: share}} if share else {}


@pytest.mark.parametrize(
    ("spans", "share"),
    [
        ((on(6), on(6)), 1),
        ((on(1), on(6)), 0),
        ((on(1), on(4)), 1),
        ((on(1, 40), on(6)), 1),
        ((on(36), on(40)), 0),
        ((on(36, 80), on(48)), 1),
        ((on(36, 80), on(52, 80)), 0),
        ((on(36), None), 0),
        ((None, None), 0),
    ],
)
def test_aps_share_where_their_channels_overlap(spans, share):
    assert found(spans, [[-45, -60]]).contention == both(share)


def test_a_wide_channel_does_not_join_the_narrow_ones_under_it():
    shares = found([on(36), on(44), on(36, 80)], [[-50, -50, -50]]).contention
    assert shares == {0: {2: 1}, 1: {2: 1}, 2: {0: 1, 1: 1}}


@pytest.mark.parametrize(
    ("levels", "share"),
    [
        ((-50, -82), 1),
        ((-83, -82), 0.67),
        ((-50, -84), 0.33),
        ((-50, -85), 0),
        ((-83, -83), 0),
        ((-50, np.nan), 0),
    ],
)
def test_a_witness_counts_for_less_below_the_usable_level(levels, share):
    assert found([on(6)] * 2, [levels]).contention == both(share)


@pytest.mark.parametrize(("witnesses", "share"), [(1, 0), (9, 0), (25, 0.25), (100, 1), (500, 1)])
def test_a_share_grows_with_the_part_of_the_smaller_audience_that_hears_both(witnesses, share):
    rows = [[-50, np.nan]] * 3000 + [[np.nan, -50]] * (1000 - witnesses) + [[-60, -70]] * witnesses
    assert found([on(6)] * 2, rows).contention == both(share)


def test_without_levels_every_link_is_heard_and_none_is_slowed():
    shares, slowdown = interference("abc", [on(6)] * 3, np.array([7, 3, 7]), np.array([1, 2, 0]), None, RADIO)
    assert shares == {"a": {"b": 1}, "b": {"a": 1}}
    assert slowdown.tolist() == [1, 1, 1]


def test_no_readings():
    shares, slowdown = found([on(6)] * 2, [])
    assert (shares, len(slowdown)) == ({}, 0)


@pytest.mark.parametrize(
    ("level_dbm", "other", "other_dbm", "factor"),
    [
        # The noise rises by 10.4 dB, which leaves 28.6 Mbit/s of 59.7. It is hidden with a chance of 3/4.
        (-71.7, on(6), -85, 1 + 0.65 * 0.75 * (59.7 / 28.6 - 1)),
        (-50, on(6), -85, 1),
        (-72, on(6), -96, 1),
        (-72, on(11), -85, 1),
        # The APs hear each other, and take turns.
        (-62, on(6), -64, 1),
        # They would on one channel. Here half of the other's power leaves 26.9 Mbit/s.
        (-55, on(8), -64, 1 + 0.65 * 20 / 28 * (59.7 / 26.9 - 1)),
        # It is an even chance that they do, and only the slowest rate would get through.
        (-78, on(6), -70, 1 + 0.65 * 0.5 * (41.8 / 5.89 - 1)),
    ],
)
def test_a_link_is_slowed_by_an_ap_that_its_own_may_not_hear(level_dbm, other, other_dbm, factor):
    assert found([on(6), other], [[level_dbm, other_dbm]]).slowdown[0] == pytest.approx(factor, rel=0.03)


def test_the_wifi_radio_keeps_its_rates():
    assert found([on(6)] * 2, [[-80, -84]], RADIOS["wifi"]).slowdown.tolist() == [1, 1]


@pytest.mark.parametrize("seed", range(3))
def test_arrays_in_any_order_give_what_the_rule_does_for_each_client(seed, monkeypatch):
    monkeypatch.setattr(contention, "_BATCH", 50)
    rng, radio = np.random.default_rng(seed), RADIOS["80211ax"]
    spans = [on(1), on(3), on(6), on(6), on(11), on(36), on(44, 40), on(36, 80), on(52), on(52), None]
    levels = rng.uniform(-200, -10, (150, len(spans))).round(1)
    client, ap = rng.permutation(np.argwhere(levels > -110)).T
    shares, slowdown = interference(range(len(spans)), spans, client, ap, levels[client, ap], radio)

    alone = [slowdowns(radio, dict(enumerate(spans)), dict(enumerate(row))) for row in levels.tolist()]
    assert slowdown.tolist() == [alone[j][i] for j, i in zip(client, ap, strict=True)]
    assert slowdown.max() > 2
    usable = levels >= -82
    for i, k in permutations(range(len(spans) - 1), 2):
        weights = np.clip((np.minimum(levels[:, i], levels[:, k]) + 85) / 3, 0, 1) * (
            usable[:, i] | usable[:, k]
        )
        share = min(weights.sum() / (0.1 * usable[:, [i, k]].sum(axis=0).min()), 1)
        assert shares.get(i, {}).get(k, 0) == pytest.approx(
            share * bool(spans[i].overlap_mhz(spans[k])), abs=0.005
        )


def test_a_client_that_hears_very_many_aps_costs_little():
    tracemalloc.start()
    shares = found([on(6)] * 1500, [np.linspace(-40, -80, 1500)]).contention
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(shares[0]), len(shares[1499])) == (1499, 64)
    assert peak < 50e6
