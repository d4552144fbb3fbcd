"""One small office in ns-3. The benchmark plays many more."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.ns3 import contenders, simulator
from benchmarks.ns3.capacity import capacity_mbps
from benchmarks.ns3.office import Office, generate, one_link
from benchmarks.ns3.simulator import SimulatorError, play
from common.model.wifi_rates import carried_mbps

pytestmark = pytest.mark.ns3


@pytest.fixture(scope="module", autouse=True)
def empty_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        simulator.program.cache_clear()
        yield
    simulator.program.cache_clear()


def test_the_advice_carries_more_than_strongest_signal_and_about_what_it_claims():
    office = generate(1002, 18, (36, 40, 44, 48, 52))
    claim = contenders.ours(office)
    measured = capacity_mbps(office, claim.association)
    assert measured >= 1.5 * capacity_mbps(office, contenders.strongest(office))
    assert claim.capacity_mbps == pytest.approx(measured, rel=0.25)


@pytest.mark.parametrize(("radio", "width_mhz", "level_dbm"), [("80211n", 20, -80), ("80211ax", 40, -50)])
def test_one_link_carries_our_rate(radio, width_mhz, level_dbm):
    link = one_link(radio, width_mhz, 1, level_dbm)
    ours = carried_mbps(link.generation, level_dbm, width_mhz, 1)
    assert play(link, {0: 0}, 2 * ours, 0.2)[0] == pytest.approx(ours, rel=0.05)


@pytest.mark.parametrize(
    ("changes", "mbps"),
    [
        # They take turns, and a tenth is lost to collisions.
        ({}, 27),
        ({"channels": (36, 40), "path_dbm": np.where(np.eye(4, k=2) + np.eye(4, k=-2), -50, -70)}, 60),
        ({"power_db": (-40, -40)}, 0),
    ],
    ids=["one channel", "two", "too faint"],
)
def test_channels_and_powers_reach_the_simulator(changes, mbps):
    office = Office(
        radio="80211n", channels=(36, 36), widths_mhz=(20, 20), power_db=(0, 0), path_dbm=np.full((4, 4), -50)
    )
    assert play(replace(office, **changes), {0: 0, 1: 1}, 80, 0.5).mean() == pytest.approx(mbps, rel=0.1)


def test_an_abort_is_no_result():
    with pytest.raises(SimulatorError, match="failed on 4 seeds"):
        play(one_link("80211be", 20, 1, -50), {0: 0}, 10)
