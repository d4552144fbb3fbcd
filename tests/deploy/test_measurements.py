"""What a client makes of a measurement."""

import json
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import daa
from common.errors import InputError
from common.model.config import Link
from common.model.radio import MEASURES
from daa.service.measurements import Measurements
from tests.deploy.running import write_links


def fresh():
    measurements = Measurements(["a", "b"])
    measurements.take({"rate_mbps": {"a": 1000, "b": 250}, "demand_mbps": 100})
    return measurements


@pytest.mark.parametrize(
    ("measure", "values"),
    [("utilization", (0.2, 1.5)), ("rate_mbps", (900, 0)), ("snr_db", (12, -3)), ("rssi_dbm", (-60, -90))],
)
def test_it_means_what_the_same_rows_of_a_links_file_mean(tmp_path, measure, values):
    by_ap = dict(zip("ab", values, strict=True))
    rows = [("x", ap, value) for ap, value in by_ap.items()]
    expected = daa.load(write_links(tmp_path / "x.csv", rows, ("client", "ap", measure))).links_of(0)
    measurements = Measurements(["a", "b"])
    measurements.take({measure: by_ap})
    assert measurements.links() == {ap: pytest.approx(link) for ap, link in expected.items()}


def test_links_demand_and_pin_each_stay_until_replaced():
    measurements = fresh()
    measurements.take({"demand_mbps": 500, "pinned": "a"})
    assert measurements.links() == {"a": Link(0.5, 1000)}
    measurements.take({"rate_mbps": {"b": 2000, "the neighbour's": 4000}})
    assert (measurements.links(), measurements.pinned) == ({"b": Link(0.25, 2000)}, "a")
    measurements.take({"rate_mbps": {}, "pinned": None})
    assert (measurements.links(), measurements.pinned) == ({}, None)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("[]", "is an object"),
        ('{"rate": {}}', "did you mean rate_mbps"),
        ('{"rate_mbps": 5}', "a number for each AP"),
        ('{"rate_mbps": {"a": NaN}}', "finite number"),
        ('{"rate_mbps": {"a": true}}', "finite number"),
        ('{"rate_mbps": {"a": -1}}', "cannot be negative"),
        ('{"rssi_dbm": {"a": 60}}', "cannot be positive"),
        ('{"rate_mbps": {}, "snr_db": {}}', "give one"),
        ('{"rate_mbps": {}, "demand_mbps": -1}', "cannot be negative"),
        ('{"rate_mbps": {}, "demand_mbps": 1, "pinned": "c"}', "one of this client's APs"),
        ('{"signal": {"a": 1}}', "the same APs"),
    ],
)
def test_a_bad_one_is_named_and_changes_nothing(line, cause):
    measurements = fresh()
    with pytest.raises(InputError, match=cause):
        measurements.take(json.loads(line))
    assert measurements.links() == {"a": Link(0.1, 1000), "b": Link(0.4, 250)}


NUMBERS = st.sampled_from([-60, -0.5, 0, 0.5, 1.5, 30, 900]) | st.floats()
JUNK = st.none() | st.booleans() | st.integers() | st.sampled_from("abc") | st.lists(NUMBERS, max_size=1)
LINKS = st.builds(
    lambda measure, values: {measure: values},
    st.sampled_from(MEASURES),
    st.dictionaries(st.sampled_from("abc"), NUMBERS, min_size=1),
)
EXTRAS = st.dictionaries(st.sampled_from(["rate_mbps", "signal", "demand_mbps", "pinned"]), JUNK | NUMBERS)


def test_whatever_comes_the_links_stay_valid():
    outcomes = Counter()

    @settings(max_examples=200)
    @given(LINKS, st.just({}) | EXTRAS)
    def check(links, extras):
        measurements = fresh()
        try:
            measurements.take(links | extras)
        except InputError:
            outcomes["refused"] += 1
            assert measurements.links() == fresh().links()
        else:
            outcomes["usable"] += bool(measurements.links())
            assert all(ap in "ab" and 0 <= link.utilization <= 1 for ap, link in measurements.links().items())

    check()
    assert min(outcomes["refused"], outcomes["usable"]) >= 10
