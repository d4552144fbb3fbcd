import math

import numpy as np
import pytest

from daa.study.estimates import Estimate, mean, ratio, share, student_t
from daa.study.verdicts import Claim


@pytest.mark.parametrize(
    ("degrees", "point"), [(1, 12.706), (4, 2.776), (6, 2.447), (30, 2.042), (999, 1.962)]
)
def test_students_t_matches_the_tables(degrees, point):
    assert student_t(degrees) == pytest.approx(point, rel=1e-3)


def test_intervals_cover_the_truth_95_times_in_100():
    rng = np.random.default_rng(0)
    covered = np.zeros(2)
    for _ in range(2000):
        common = rng.normal(size=6)
        top, bottom = 8 + common + rng.normal(size=6), 10 + common
        for k, (estimate, truth) in enumerate(((mean(top), 8), (ratio(top, bottom), 0.8))):
            covered[k] += estimate.low <= truth <= estimate.high
    assert covered / 2000 == pytest.approx(0.95, abs=0.015)


def test_a_share_of_all_slots_is_not_certain():
    assert share([True] * 10)[:3] == pytest.approx((1, 0.7225, 1), abs=1e-4)


def test_a_ratio_to_what_may_be_zero_decides_nothing():
    ratios = {"noisy": ratio(np.ones(3), np.array([0, 0, 1.0])), "zero": ratio(np.ones(3), np.zeros(3))}
    claim = Claim("name", "statement", "test", ratios, at_most=2, style=".1f")
    assert claim.verdict == "undecided"
    assert claim.measured == ["noisy: 3.0 (unbounded)", "zero: undefined"]


@pytest.mark.parametrize(
    ("intervals", "verdict"),
    [
        ([(1.1, 1.9)], "holds"),
        ([(0.9, 1.9)], "undecided"),
        ([(1.1, math.inf)], "undecided"),
        ([(0.5, 1.0)], "fails"),
        ([(1.1, 1.9), (1.5, 2.5)], "undecided"),
        ([(1.1, 1.9), (1.5, 2.5), (2.1, 2.2)], "fails"),
    ],
)
def test_the_verdict_follows_from_the_intervals(intervals, verdict):
    measurements = {str(k): Estimate(low, low, high, 5) for k, (low, high) in enumerate(intervals)}
    assert Claim("name", "statement", "test", measurements, above=1, at_most=2).verdict == verdict
