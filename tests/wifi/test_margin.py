"""Nobody is moved for a gain within the model's error."""

from dataclasses import replace

import pytest

import daa
from common.model.network import Trace
from daa.results.summary import print_summary


@pytest.fixture
def site(tmp_path):
    """A and B share a channel, and C has its own. Each client can use all three at one rate."""

    def load(on_a, on_c, column=True, **options):
        homes = ["A"] * on_a + ["C"] * on_c
        rows = [
            f"c{j},{ap},{-50 if ap == home else -55},{home if column else ''}\n"
            for j, home in enumerate(homes)
            for ap in "ABC"
        ]
        (tmp_path / "survey.csv").write_text("client,ap,rssi_dbm,current\n" + "".join(rows))
        (tmp_path / "aps.csv").write_text("ap,channel\nA,36\nB,36\nC,44\n")
        return daa.load(tmp_path / "survey.csv", inventory=tmp_path / "aps.csv", radio="80211n", **options)

    return load


def on_c(result):
    return list(result.association.values()).count("C")


@pytest.mark.parametrize("how", [daa.solve, daa.simulate])
def test_a_gain_of_17_percent_moves_nobody_and_one_of_33_is_taken_whole(site, how):
    network = site(7, 5)
    assert how(network).association == network.current
    assert on_c(how(site(8, 4))) == 6


@pytest.mark.parametrize("options", [{"margin": 0}, {"margin": 0.1}, {"tolerance": 0}])
def test_the_user_may_ask_for_the_small_gain(site, options):
    assert on_c(daa.solve(site(7, 5), **options)) == 6


def test_shares_that_the_user_gives_are_trusted(site, tmp_path):
    (tmp_path / "shares.csv").write_text("ap,other\nA,B\n")
    assert on_c(daa.solve(site(7, 5, contention=tmp_path / "shares.csv"))) == 6


def test_a_trace_holds_still_too(site):
    assert on_c(daa.solve(Trace((site(7, 5, column=False),)))) == 5


def test_a_hot_spot_that_cannot_be_helped_holds_up_no_other_move():
    nan = float("nan")
    rows = [[0.9, nan, nan, nan], [0.5, 0.01, nan, nan], [nan, 0.01, 0.5, nan], *[[nan, nan, 0.1, 0.11]] * 4]
    network = daa.Network.from_matrix(rows)
    result = daa.solve(replace(network, current={"c1": "ap1"}), margin=0.2)
    assert result.utilization == pytest.approx({"ap1": 0.9, "ap2": 0.02, "ap3": 0.2, "ap4": 0.22})


def test_a_snapshot_gets_the_optimum_and_a_warning(site, capsys):
    for on_a, warned in ((7, True), (8, False), (6, False)):
        network = site(on_a, 12 - on_a, column=False)
        result = daa.solve(network)
        print_summary(network, result)
        assert on_c(result) == 6
        assert ("within the model's error of 20%" in capsys.readouterr().out) == warned
    assert on_c(daa.solve(site(7, 5, column=False), margin=0.2)) == 5


def test_a_negative_margin_is_refused(site):
    with pytest.raises(daa.InputError, match="margin must be a number from 0"):
        daa.solve(site(1, 1), margin=-1)
