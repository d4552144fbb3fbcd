"""What if a device fails, and what can sleep? Both must be what `--without` gives."""

import pytest

import daa
from daa.planning import failures
from tests.planning.sites import PAIR, building, files, left_alone, plan, reread, said


@pytest.mark.parametrize("words", [(), ("--people", 150), ("--people", 20, "--contention", "none")])
def test_each_failure_is_what_without_gives(tmp_path, words):
    survey, *rest = building(tmp_path, floors=1, columns=6, places=50)
    found = plan(survey, *rest, *words, "-o", tmp_path / "new.csv")
    for when, inventory in (("today", None), ("planned", tmp_path / "new.csv")):
        before, listed = left_alone(reread(survey, found, inventory)), found["failures"][when]
        assert len(listed) == 6
        for each in listed:
            network = reread(survey, found, inventory, without=each["device"])
            result = left_alone(network)
            risen = [load for ap, load in result.utilization.items() if load > before.utilization[ap] + 1e-9]
            assert each["load"] == pytest.approx(result.max_utilization)
            assert each["its_load"] == pytest.approx(max(risen, default=None))
            displaced = sum(ap.startswith(each["device"]) for ap in before.association.values())
            assert each["clients_displaced"] == displaced
            if when == "planned":
                assert each["steered_load"] == pytest.approx(daa.solve(network).max_utilization, rel=0.03)


def test_lost_coverage_ranks_above_load_and_a_devices_radios_fail_together(tmp_path):
    survey = "name,a,b,c,d\n" + "".join(f"p{k},-40,-60,,\n" for k in range(5)) + "q,,-60,-50,\nr,,,-50,-55\n"
    inventory = "ap,device,channel\na,hall,36\nb,lobby,40\nc,shed,44\nd,shed,6\n"
    words = (*files(tmp_path, survey, inventory), "--max-changes", 0)
    ranked = [(f["device"], f["places_lost"], f["hardest_hit"]) for f in plan(*words)["failures"]["today"]]
    assert ranked == [("shed", 1, "b"), ("hall", 0, "b"), ("lobby", 0, None)]
    assert "1 of the 3 devices would leave places without coverage, and none would overload" in said(*words)


def test_a_site_of_one_device(tmp_path):
    found = plan(*files(tmp_path, PAIR, "ap,device,channel\na,box,6\nb,box,36\n"))
    [failure] = found["failures"]["planned"]
    assert (failure["places_lost"], failure["load"], failure["steered_load"]) == (4, 0, 0)
    assert found["sleep"]["alone"]["devices"] == found["sleep"]["steered"]["devices"] == []


def test_a_large_site_has_steered_loads_for_its_worst_failures(tmp_path, monkeypatch):
    monkeypatch.setattr(failures, "_STEERED_LINKS", 1)
    monkeypatch.setattr(failures, "_LEAST_STEERED", 3)
    listed = plan(*building(tmp_path), "--max-changes", 0)["failures"]["planned"]
    assert [each["steered_load"] is not None for each in listed] == [True] * 3 + [False] * 3


@pytest.mark.parametrize(("percent", "demand_mbps"), [(10, 2), (50, 6)])
def test_the_sleepers_can_be_off_together(tmp_path, percent, demand_mbps):
    survey, *rest = building(tmp_path, floors=1, columns=4, rows=2)
    words = ("--off-peak", percent, "--demand-mbps", demand_mbps, "-o", tmp_path / "new.csv")
    found = plan(survey, *rest, *words)
    assert 0 < len(found["sleep"]["alone"]["devices"]) <= len(found["sleep"]["steered"]["devices"])
    for how, solve, error in (("alone", left_alone, 1e-9), ("steered", daa.solve, 0.03)):
        devices, load = found["sleep"][how].values()
        quiet = {"without": devices, "demand_mbps": demand_mbps * percent / 100}
        network = reread(survey, found, tmp_path / "new.csv", **quiet)
        assert solve(network).max_utilization == pytest.approx(load, rel=error)
        assert load <= 0.8
        assert network.link_signal[network.strongest()].min() >= -75
        assert not network.unserved


def test_steering_lets_more_sleep_and_full_demand_none(tmp_path):
    survey = "name,a,b,c\n" + "".join(
        f"p{k},-40,-45,-50\nq{k},-45,-40,-50\nr{k},-45,-50,-40\n" for k in range(2)
    )
    words = (*files(tmp_path, survey, "ap,channel\na,36\nb,40\nc,44\n"), "--demand-mbps", 40, "--off-peak")
    counts = [
        [len(s["devices"]) for s in plan(*words, percent)["sleep"].values()] for percent in (10, 70, 100)
    ]
    assert counts == [[2, 2], [0, 1], [0, 0]]
