import pytest

from common.errors import InputError
from common.model.spectrum import Span, overlapping_groups, primary_mhz, span_of


@pytest.mark.parametrize(
    ("channel", "band_ghz", "mhz"),
    [
        (1, None, 2412),
        (14, None, 2484),
        (36, None, 5180),
        (149, None, 5745),
        (37, None, 6135),
        (1, 6, 5955),
        (2, 6, 5935),
        (149, 6, 6695),
        (2, 60, 60_480),
        (36, 2.4, None),
        (20, None, None),
    ],
)
def test_the_frequency_of_a_channel(channel, band_ghz, mhz):
    assert primary_mhz(channel, band_ghz) == mhz


@pytest.mark.parametrize(
    ("arguments", "span"),
    [
        ((2437,), (2427, 2447)),
        ((2412, 40), (2402, 2442)),
        ((2462, 80), (2432, 2472)),
        ((2437, 40, 2427), (2407, 2447)),
        ((5200, 40), (5170, 5210)),
        ((5240, 80), (5170, 5250)),
        ((5260, 160), (5170, 5330)),
        ((5180, 320), (5170, 5330)),
        # Channels 132 to 144 are in no block of 160 MHz.
        ((5700, 160), (5650, 5730)),
        ((5785, 80), (5735, 5815)),
        ((6135, 320), (5945, 6265)),
        ((6275, 320), (6105, 6425)),
        ((7115, 40), (7105, 7125)),
        ((60_480,), None),
    ],
)
def test_what_a_radio_occupies(arguments, span):
    assert span_of(*arguments) == span


def test_a_width_that_does_not_exist():
    with pytest.raises(InputError, match="not 30"):
        span_of(5180, 30)


def test_groups_are_joined_by_what_overlaps_both_and_not_by_touching():
    spans = [Span(80, 100), Span(40, 60), Span(0, 80), Span(0, 20), Span(0, 20)]
    assert overlapping_groups(spans) == [[(0, 20), (0, 80), (40, 60)], [(80, 100)]]
