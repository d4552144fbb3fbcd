"""Shared airtime in a result, in its stored form, and under `verify`."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest

from common.model.network import Network, Trace
from daa.results.result import Result, build_result, combine_slots
from daa.results.verification import verify

NAN = np.nan
INDEPENDENT = Network.from_matrix([[0.1, 0.2, NAN], [0.3, NAN, NAN], [NAN, 0.4, 0.5]], "xyz", "abc")
# Lopsided, so that a matrix taken for its transpose shows.
NETWORK = replace(INDEPENDENT, contention={"x": {"y": 0.5}, "y": {"x": 1.0, "z": 0.25}})
HELD = {"a": "y", "b": "x", "c": "y"}
PRICES = {"x": 0.5, "y": 0.25, "z": 0.25}
RESULT = build_result(NETWORK, HELD, PRICES)


def test_loads_and_bound():
    assert RESULT.utilization == pytest.approx({"x": 0.3 + 0.3, "y": 0.6 + 0.3, "z": 0})
    assert (RESULT.shared, RESULT.contention) == (pytest.approx({"x": 0.3, "y": 0.3}), NETWORK.contention)
    # Airtime costs 0.75 on x, 0.5 on y and 0.3125 on z.
    assert RESULT.lower_bound == pytest.approx(0.1 * 0.75 + 0.3 * 0.75 + 0.5 * 0.3125)
    assert verify(NETWORK, RESULT) == []
    assert Result.from_json(RESULT.to_json()) == RESULT


def test_no_prices_prove_more_than_the_optimum():
    best = min(
        build_result(NETWORK, dict(zip("abc", aps, strict=True)), None).max_utilization
        for aps in itertools.product("xy", "x", "yz")
    )
    prices = np.random.default_rng(0).dirichlet([0.3] * 3, 200)
    assert 0.95 * best < max(build_result(NETWORK, HELD, p).lower_bound for p in prices) <= best


def test_a_dead_ap_shares_nothing():
    result = build_result(NETWORK, {"a": "x", "b": "x", "c": "z"}, PRICES, failed_aps=["y"])
    assert (result.contention, result.shared) == ({}, {})
    assert result.utilization == pytest.approx({"x": 0.4, "z": 0.5})
    assert verify(NETWORK, result) == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shared": {"x": 0.3}}, "the shared airtime of 'y' is 0.3, not 0.0"),
        ({"shared": {"x": 0.3, "y": 0.3, "z": 0.1}}, "the shared airtime of 'z' is 0.0, not 0.1"),
        ({"contention": NETWORK.contention | {"x": {"y": 1}}}, "contention of 'x' with 'y' is 0.5, not 1"),
        ({"contention": NETWORK.contention | {"y": {"x": 1}}}, "contention of 'y' with 'z' is 0.25, not 0"),
        ({"contention": NETWORK.contention | {"w": {"x": 1}}}, "contention of 'w' with 'x' is 0.0, not 1"),
    ],
)
def test_a_forged_field_is_caught(change, message):
    [difference] = verify(NETWORK, replace(RESULT, **change))
    assert message in difference
    trace = combine_slots([replace(RESULT, **change), RESULT])
    assert verify(Trace((NETWORK, NETWORK)), trace) == [f"slot 1: {difference}"]


def test_a_result_that_leaves_the_sharing_out_is_caught():
    assert "max_utilization is 0.9" in "".join(verify(NETWORK, build_result(INDEPENDENT, HELD, PRICES)))


def test_a_stored_result_without_the_option_is_verified_as_it_was_computed():
    read = replace(NETWORK, input_options={"contention": "auto"})
    stored = build_result(INDEPENDENT, HELD, PRICES).to_dict()
    del stored["contention"], stored["shared"]
    assert verify(read, Result.from_json(json.dumps(stored))) == []
    assert verify(read, replace(Result.from_json(json.dumps(stored)), input_options=read.input_options))
