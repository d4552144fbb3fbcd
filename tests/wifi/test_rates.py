"""What a link carries, against the standard's tables and against figures worked by hand."""

from itertools import pairwise, product

import pytest

from common.errors import InputError
from common.model.radio import RADIOS, choose_radio
from common.model.wifi_rates import GENERATIONS, carried_mbps, goodput_mbps, rate_steps


@pytest.mark.parametrize(
    ("generation", "phy_mbps", "packets"),
    [
        (3, 54, 1),
        (4, 6.5, 2),
        (4, 65, 28),
        (4, 270, 42),
        (5, 780, 64),
        (6, 1201, 256),
        (7, 5765, 1024),
        (4, 1, 1),
    ],
)
def test_a_burst_is_limited_by_its_time_and_its_size(generation, phy_mbps, packets):
    burst_us = packets * 1544 * 8 / phy_mbps + 200
    assert goodput_mbps(generation, phy_mbps) == pytest.approx(packets * 1472 * 8 / burst_us)


@pytest.mark.parametrize(
    ("generation", "width_mhz", "streams", "phy_mbps"),
    [
        (3, 20, 1, 54),
        (4, 20, 1, 65),
        (4, 40, 4, 540),
        # MCS 9 does not exist at 20 MHz, except on three streams or six.
        (5, 20, 1, 78),
        (5, 20, 3, 260),
        (5, 80, 2, 780),
        (5, 160, 8, 6240),
        (6, 20, 1, 143.4),
        (6, 160, 8, 9607.8),
        (7, 320, 2, 5764.7),
        # More than the generation has.
        (4, 160, 8, 540),
    ],
)
def test_the_top_rates_are_the_standards(generation, width_mhz, streams, phy_mbps):
    expected = goodput_mbps(generation, phy_mbps)
    assert carried_mbps(generation, -30, width_mhz, streams) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("level_dbm", "mbps"),
    [(-45, 59.7), (-74, 59.7), (-74.5, 53.7), (-76, 47.8), (-80, 35.8), (-82, 23.9), (-82.1, 0)],
)
def test_one_stream_of_80211n(level_dbm, mbps):
    radio = choose_radio("80211n", "rssi_dbm", streams=1)
    assert radio.rate_from_rssi(level_dbm) == pytest.approx(mbps, abs=0.05)
    assert radio.rate_from_snr(level_dbm + 95) == pytest.approx(mbps, abs=0.05)


def test_twice_the_width_needs_3_db_more():
    assert [rate_steps(6, width, 2)[-1][0] for width in (20, 40, 80, 160)] == [-62, -59, -56, -53]


def test_an_associated_station_gets_the_slowest_rate_at_any_level():
    assert carried_mbps(6, -120, 160, 1) == pytest.approx(goodput_mbps(6, 8.603), rel=1e-3)


@pytest.mark.parametrize("generation", GENERATIONS)
def test_more_signal_width_or_streams_never_carry_less(generation):
    spec = GENERATIONS[generation]
    axes = (range(-100, -30), spec.widths_mhz, (1, 2, 4, 8))
    for k, axis in enumerate(axes):
        for less, more in pairwise(axis):
            for rest in product(*axes[:k], *axes[k + 1 :]):
                low, high = (carried_mbps(generation, *rest[:k], x, *rest[k:]) for x in (less, more))
                assert low <= high


def test_the_defaults_and_another_width():
    radio = RADIOS["80211ax"]
    assert (radio.bandwidth_mhz, radio.streams) == (20, 2)
    assert radio.at_width(80) == choose_radio("80211ax", "", width_mhz=80)
    assert RADIOS["wifi"].at_width(80) is RADIOS["wifi"]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("80211n", {"width_mhz": 80}, "80211n has no width of 80 MHz; choose from 20, 40$"),
        ("80211be", {"width_mhz": 0}, "no width of 0"),
        ("80211n", {"streams": 5}, "1 to 4 streams, not 5"),
        ("80211ac", {"streams": 1.5}, "not 1.5"),
        ("wifi", {"streams": 2}, "no choice of width or streams; these have: 80211n, 80211ac"),
    ],
)
def test_what_a_radio_does_not_have_is_refused(name, options, message):
    with pytest.raises(InputError, match=message):
        choose_radio(name, "rssi_dbm", **options)
