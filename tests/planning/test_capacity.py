"""Will they fit?"""

import numpy as np
import pytest

import daa
from common.model.wifi_rates import carried_mbps
from daa.inputs.building.people import crowd_at, points_of
from tests.planning.sites import EXAMPLE, PAIR, files, left_alone, plan, reread, said

RATE = carried_mbps(4, -40, 20, 2)
SHARED, APART = "ap,channel\na,36\nb,36\n", "ap,channel\na,36\nb,40\n"


def test_one_channel_carries_half_of_what_two_do(tmp_path):
    found = plan(*files(tmp_path, PAIR, SHARED), "--demand-mbps", 40)
    today, planned = found["today"]["alone"], found["planned"]["alone"]
    assert (today["fits"], today["runs_out_at"], today["shares_with"]) == (False, "a", ["b"])
    assert (today["load"], today["demand_mbps"]) == pytest.approx((160 / RATE, RATE / 4))
    assert (planned["fits"], planned["shares_with"]) == (True, [])
    assert (planned["load"], planned["growth"]) == pytest.approx((80 / RATE, RATE / 80))
    assert today["people"] == int(RATE / 40)


@pytest.mark.parametrize("demand_mbps", [2, 7, 30])
def test_as_many_people_as_it_says_do_fit_and_a_fifth_more_do_not(demand_mbps):
    found = plan(*EXAMPLE, "--demand-mbps", demand_mbps, "--max-changes", 0)
    people = found["today"]["alone"]["people"]
    assert left_alone(reread(EXAMPLE[0], found, people=people)).max_utilization <= 1
    assert left_alone(reread(EXAMPLE[0], found, people=int(people * 1.2) + 2)).max_utilization > 1
    assert found["today"]["steered"]["people"] > people


def test_background_load_does_not_grow_with_the_demand(tmp_path):
    found = plan(*files(tmp_path, PAIR, "ap,channel,background\na,36,0\nb,40,0.6\n"), "--max-changes", 0)
    alone = found["today"]["alone"]
    assert (alone["runs_out_at"], alone["demand_mbps"]) == ("b", pytest.approx(0.4 * RATE / 2))


def test_clients_that_no_link_can_carry_do_not_fit_though_the_loads_leave_them_out(tmp_path):
    words = (*files(tmp_path, PAIR, APART), "--demand-mbps", 500)
    today = plan(*words)["today"]
    assert (today["too_demanding_clients"], today["alone"]["load"], today["alone"]["fits"]) == (4, 0, False)
    assert today["alone"]["demand_mbps"] == pytest.approx(RATE / 2)
    assert "No link is fast enough for 4 clients" in said(*words)


@pytest.mark.parametrize(
    ("inventory", "share", "verdict"),
    [
        (APART, 0.3, "Yes."),
        (APART, 0.45, "Only just."),
        (SHARED, 0.22, "Only just. Yes after 1 change."),
        (SHARED, 0.3, "Not today. Yes after 1 change."),
        (SHARED, 0.45, "Not today. Only just after 1 change."),
        (SHARED, 0.6, "No: it takes more APs, more channels or less demand."),
    ],
)
def test_the_verdict(tmp_path, inventory, share, verdict):
    assert f"each? {verdict} Today" in said(*files(tmp_path, PAIR, inventory), "--demand-mbps", share * RATE)


def test_the_verdict_names_steering_and_those_without_coverage(tmp_path):
    survey = "name,a,b\np1,-40,-50\np2,-40,-50\np3,-40,-50\np4,-40,-50\nfar,-90,\nedge,,-80\n"
    text = said(*files(tmp_path, survey, APART), "--demand-mbps", 0.26 * RATE, "--keep-power")
    assert "Not today. Yes with steering. It leaves out 1 with no coverage." in text
    assert "missing at 1 and below -75 dBm at 1 of the 6 surveyed places" in text


def test_no_demand_and_no_coverage(tmp_path):
    found = plan(*files(tmp_path, PAIR, SHARED), "--demand-mbps", 0)
    assert (found["today"]["alone"]["people"], found["changes"]) == (None, [])
    assert "nobody is in range" in said(*files(tmp_path, "name,a,b\np1,-90,-91\np2,-92,-88\n", SHARED))


def test_it_says_when_most_clients_would_sit_on_2_4_ghz(tmp_path):
    survey = "name,a,b\np1,-40,-50\np2,-40,-50\np3,-40,-50\np4,-50,-40\n"
    low, high = "ap,channel\na,6\nb,36\n", "ap,channel\na,36\nb,6\n"
    assert "sit on 2.4 GHz, which has only three separate channels: 75%" in said(
        *files(tmp_path, survey, low)
    )
    assert "2.4 GHz" not in said(*files(tmp_path, survey, high), "--keep-power")
    assert "Every client is on 2.4 GHz" in said(*files(tmp_path, survey, "ap,channel\na,6\nb,1\n"))


def test_the_papers_links_file_is_judged_and_nothing_is_changed(tmp_path):
    links = "client,ap,utilization\nc1,a,0.3\nc1,b,0.4\nc2,a,0.3\nc3,b,0.1\n"
    found = plan(*files(tmp_path, links, radio=None))
    assert (found["today"]["alone"]["load"], found["today"]["steered"]["load"]) == pytest.approx((0.6, 0.5))
    assert (found["today"]["alone"]["demand_mbps"], found["changes"]) == (None, [])
    assert daa.solve(daa.load(tmp_path / "survey.csv")).max_utilization == found["today"]["steered"]["load"]


def test_the_crowd_at_each_point_is_that_of_people():
    for people, points in np.ndindex(40, 12):
        expected = np.bincount(points_of(people + 1, points + 1), minlength=points + 1)
        assert crowd_at(people + 1, points + 1).tolist() == expected.tolist()
