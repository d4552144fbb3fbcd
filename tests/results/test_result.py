import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from common.errors import InputError, RunError
from common.model.network import APS_DEAD, OUT_OF_RANGE, Network
from daa.inputs import load
from daa.results.result import CUT_OFF, Advice, Incident, Result, build_result, combine_slots
from daa.results.verification import verify

HERE = Path(__file__).parent
NAN = np.nan
NETWORK = Network.from_matrix([[0.1, 0.2], [0.3, NAN], [NAN, 0.4], [NAN, NAN]], "xy", "abcd")
HELD = {"a": "y", "b": "x", "c": "y"}


def test_loads_bound_gap_and_fairness():
    result = build_result(NETWORK, HELD, {"x": 0.75, "y": 0.25})
    assert result.utilization == pytest.approx({"x": 0.3, "y": 0.6})
    assert result.lower_bound == pytest.approx(0.05 + 0.225 + 0.1)
    assert (result.gap, result.jain_index) == pytest.approx((0.6, 0.9))
    assert (result.unserved, result.handovers) == ({"d": OUT_OF_RANGE}, None)
    assert build_result(NETWORK, np.array([1, 2, 3, -1]), np.array([3.0, 1.0])) == result


def test_background_is_in_the_loads_and_the_bound_and_cannot_be_forged():
    network = replace(NETWORK, background={"x": 0.2})
    result = build_result(network, HELD, {"x": 0.75, "y": 0.25})
    assert (result.utilization["x"], result.lower_bound) == pytest.approx((0.5, 0.375 + 0.15))
    assert verify(network, replace(result, background={})) == ["the background of 'x' is 0.2, not 0.0"]


def test_handovers_from_the_current_association_cannot_be_forged():
    network = replace(NETWORK, current={"a": "x", "b": "x"})
    result = build_result(network, HELD, None)
    assert verify(network, replace(result, handovers=0)) == ["handovers is 1, not 0"]


def test_the_result_of_a_trace_does_not_verify_against_one_moment():
    result = combine_slots([build_result(NETWORK, HELD, None)] * 2)
    assert verify(NETWORK, result) == ["the result has 2 slots, but the input is not a trace"]


def test_a_baseline_has_no_bound():
    result = build_result(NETWORK, HELD, None)
    assert (result.prices, result.lower_bound, result.gap) == (None, None, None)
    assert build_result(NETWORK, HELD, None, solver_bound=0.4).gap == pytest.approx(0.5)


def test_the_dead_are_left_out():
    result = build_result(NETWORK, HELD, {"y": 1.0}, failed_aps=["y"], failed_clients=["d"])
    assert (result.association, result.utilization) == ({"b": "x"}, {"x": 0.3})
    assert (result.prices, result.lower_bound) == ({"x": 1.0}, 0.3)
    assert (result.unserved, result.failed) == ({"a": CUT_OFF, "c": APS_DEAD}, ("y", "d"))
    assert verify(NETWORK, result) == []


def test_every_ap_dead():
    result = build_result(NETWORK, {}, {}, failed_aps="xy")
    assert (result.max_utilization, result.lower_bound, len(result.unserved)) == (0, 0, 4)
    assert verify(NETWORK, result) == []


@pytest.mark.parametrize(
    ("aps", "clients", "association"),
    [("1", "", {"1": "2", "2": "2"}), ("", "1", {"2": "2"}), ("1", "1", {"2": "2"})],
)
def test_an_ap_and_a_client_may_share_a_name(aps, clients, association):
    network = Network.from_matrix([[0.1, 0.2], [0.3, 0.4]], "12", "12")
    result = build_result(network, {"1": "2", "2": "2"}, np.ones(2), failed_aps=aps, failed_clients=clients)
    assert result.association == association
    assert verify(network, result) == []


def test_a_link_that_does_not_exist_is_never_reported():
    with pytest.raises(RunError, match="no usable link"):
        build_result(NETWORK, {"b": "y"}, None)


def test_handovers_count_clients_served_in_both_slots():
    associations = [HELD, {"a": "x", "b": "x"}, HELD, HELD]
    result = combine_slots(build_result(NETWORK, association, None) for association in associations)
    assert [slot.handovers for slot in result.slots] == [0, 1, 1, 0]


def test_format_1_is_still_read_and_verified():
    text = (HERE / "format_1.json").read_text()
    result = Result.from_json(text)
    assert result.advice == Advice({"laptop": "hall"}, 0.2)
    assert result.slots[0].events == (Incident(0.1, "killed coordinator", 0.05),)
    assert result.slots[0].utilization == {"lobby": 150 / 2310, "hall": 77 / 3080}
    assert result.slots[0].handovers == 1
    assert verify(load(HERE / "format_1.csv", **result.input_options), result) == []
    assert Result.from_json(result.to_json()) == result


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "format 2.*upgrade"),
        ({"format": "1"}, "format must be"),
        ({"association": []}, "association must be an object"),
        ({"utilization": {"x": True}}, r"utilization\['x'\] must be a finite number"),
        ({"max_utilization": NAN}, "finite"),
        ({"rounds": -1}, "rounds must be"),
        ({"slots": [{}]}, r"slots\[0\].association is missing"),
        ({"input_options": {"columns": 3}}, "columns must be a list"),
    ],
)
def test_malformed_results(change, message):
    stored = build_result(NETWORK, HELD, None).to_dict()
    with pytest.raises(InputError, match=message):
        Result.from_json(json.dumps(stored | change))


@pytest.mark.parametrize(
    "text", ["", "[]", "[" * 100_000, '{"format": 1, "format": 1}', '{"format": 1}'], ids=len
)
def test_text_that_is_no_result(text):
    with pytest.raises(InputError):
        Result.from_json(text)


def test_fields_from_a_later_version_are_ignored():
    result = build_result(NETWORK, HELD, None)
    assert Result.from_json(json.dumps(result.to_dict() | {"new": 1})) == result
