"""What should change?"""

import itertools

import numpy as np
import pytest

import daa
from common.errors import InputError
from daa.inputs.options import InputOptions
from daa.inputs.reading import read
from daa.planning.choices import Assignment, Choices, parse_channels
from daa.planning.request import PlanRequest
from daa.planning.search.estimate import LoadEstimate
from daa.planning.site import Site, left_alone
from tests.planning.sites import EXAMPLE, PAIR, building, command, files, plan, reread, said, settings

MIXED = "ap,channel,width_mhz,background\n" + "".join(
    f"f1-1-{k}-2g,{low},20,0.1\nf1-1-{k}-5g,{high},{width},0\n"
    for k, (low, high, width) in enumerate([(1, 36, 80), (3, 40, 20), (6, 44, 40), (6, 36, 20)], 1)
)


def real_loads(site, tuning, off=()):
    network = site.model(tuning, off).network
    loads = dict(zip(network.aps, network.loads(left_alone(network)), strict=True))
    return np.array([loads.get(ap, 0) for ap in site.aps])


@pytest.mark.parametrize(
    "options",
    [{"radio": "80211ac"}, {"radio": "wifi", "people": 120}, {"contention": "none"}, {"contention": "file"}],
)
def test_the_estimate_follows_the_real_model_through_any_changes(tmp_path, options):
    survey, _, inventory, *_ = building(tmp_path, floors=1, columns=4, places=40)
    inventory.write_text(MIXED)
    if options.get("contention") == "file":
        options = {"contention": tmp_path / "pairs.csv"}
        options["contention"].write_text("ap,other,share\nf1-1-1-2g,f1-1-2-5g,0.5\nf1-1-2-5g,f1-1-1-2g,0.2\n")
    site = Site(read(survey, InputOptions.checked(inventory=inventory, **options)))
    choices, rng = Choices(site, PlanRequest(max_power_db=3)), np.random.default_rng(0)
    estimate = LoadEstimate(site, choices, PlanRequest())
    for radio in rng.integers(len(site.aps), size=12).tolist():
        channels, steps = choices.channels_of[radio], np.append(choices.steps_of[radio], 0)
        foreseen = estimate.loads_if(radio, channels, steps)
        s, c = rng.integers(foreseen.shape[:2])
        estimate.change([(radio, channels[c], steps[s])])
        off = np.flatnonzero(estimate.step == 0).tolist()
        tuning = choices.tuning(Assignment(estimate.channel, np.maximum(estimate.step, 1)))
        assert estimate.loads == pytest.approx(real_loads(site, tuning, off), abs=1e-5)
        assert foreseen[s, c] == pytest.approx(estimate.loads, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_the_channels_are_nearly_the_best_there_are(tmp_path, seed):
    survey, _, inventory, *_ = building(tmp_path, seed, floors=1, columns=5, places=40)
    inventory.write_text("ap,channel\n" + "".join(f"f1-1-{k}-2g,6\n" for k in range(1, 6)))
    found = plan(survey, "--inventory", inventory, "--keep-power")
    site = Site(read(survey, InputOptions.checked(inventory=inventory)))
    allowed = parse_channels("1,6,11")
    best = min(
        real_loads(site, site.today._replace(channels=(allowed[0], *rest))).max()
        for rest in itertools.product(allowed, repeat=4)
    )
    assert best <= found["planned"]["alone"]["load"] <= 1.06 * best
    assert {power_db for _, power_db in settings(found).values()} == {0}


@pytest.mark.parametrize(("seed", "wanted_dbm"), [(1, -75), (2, -72), (3, -82)])
def test_no_place_loses_coverage_in_any_band_after_any_step(tmp_path, seed, wanted_dbm):
    words = building(tmp_path, seed)
    found = plan(*words, "--coverage-dbm", wanted_dbm, "--min-power-db", -30, "--max-power-db", 3)
    assert min(power_db for _, power_db in settings(found).values()) < 0

    def heard(state):
        rows = "".join(f"{ap},{channel},{power_db}\n" for ap, (channel, power_db) in state.items())
        (tmp_path / "step.csv").write_text(f"ap,channel,power_db\n{rows}")
        network = reread(words[0], found, tmp_path / "step.csv")
        links = [network.links_of(j) for j in range(len(network.clients))]
        best = np.array([max(level for _, level in each.values()) for each in links])
        return best, [{ap[-2:] for ap in each} for each in links], network

    state = settings(found, "today")
    best, bands, _ = heard(state)
    for change in found["changes"]:
        state[change["ap"]] = (change["to"]["channel"], change["to"]["power_db"])
        now, now_bands, network = heard(state)
        assert (now >= np.minimum(best, wanted_dbm)).all()
        assert all(map(set.issubset, bands, now_bands))
        assert change["load"] == network.loads(network.strongest()).max()
    assert state == settings(found)


def test_the_change_that_gains_most_is_first_and_one_that_gains_nothing_is_left_out(tmp_path):
    rows = [f"p{k},{'ab'[k % 2]},-40\np{k},{'ba'[k % 2]},-50\n" for k in range(8)]
    rows += [f"q{k},{'cd'[k % 2]},-40\nq{k},{'dc'[k % 2]},-50\n" for k in range(6)]
    rows += [f"r{k},{'ef'[k % 2]},-40\nr{k},{'fe'[k % 2]},-50\n" for k in range(2)]
    inventory = "ap,channel\n" + "".join(f"{ap},36\n" for ap in "fedcba")
    words = files(tmp_path, "client,ap,rssi_dbm\n" + "".join(rows), inventory)
    found = plan(*words)
    first, second = found["changes"]
    assert (first["ap"] in "ab", second["ap"] in "cd") == (True, True)
    today = found["today"]["alone"]["load"]
    assert (first["load"], second["load"]) == pytest.approx((today * 6 / 8, today * 4 / 8))
    [only] = plan(*words, "--max-changes", 1)["changes"]
    assert only["load"] == first["load"]


def test_a_gain_within_the_models_error_is_advised_only_on_request_or_if_it_makes_them_fit(tmp_path):
    survey = "name,a,b\n" + "".join(f"p{k},-40,-50\n" for k in range(9)) + "q,-50,-40\n"
    words = (*files(tmp_path, survey, "ap,channel\na,36\nb,36\n"), "--keep-power")
    assert "gains more than the model's error" in said(*words)
    assert len(plan(*words, "--max-changes", 5)["changes"]) == 1
    assert "Not today. Only just after 1 change." in said(*words, "--demand-mbps", 12.5)


def test_power_is_lowered_where_there_is_no_other_channel(tmp_path):
    survey = "name,a,b\np1,-40,-76\np2,-40,-76\np3,-76,-40\np4,-76,-40\n"
    found = plan(*files(tmp_path, survey, "ap,channel\na,36\nb,36\n"), "--channels", 36)
    assert found["planned"]["alone"]["load"] < 0.6 * found["today"]["alone"]["load"]
    assert all(channel == "36" and -12 <= power_db < 0 for channel, power_db in settings(found).values())


def test_what_is_kept_stays_and_a_pinned_client_counts_where_it_is(tmp_path):
    inventory = "ap,device,channel,power_db\na,hall,36,-1.5\nb,yard,36,0\n"
    for kept, moved in (("hall", "b"), ("b", "a")):
        assert [c["ap"] for c in plan(*files(tmp_path, PAIR, inventory), "--keep", kept)["changes"]] == [
            moved
        ]
    links = "client,ap,rssi_dbm,pinned\n" + "".join(f"p{k},a,-40,b\np{k},b,-50,b\n" for k in range(4))
    radios = plan(*files(tmp_path, links, "ap,channel\na,36\nb,40\n"))["planned"]["radios"]
    assert radios["a"]["load"] == radios["a"]["steered_load"] == 0 < radios["b"]["load"]


def test_changes_for_steered_clients_give_what_daa_solve_finds(tmp_path):
    words = building(tmp_path, floors=3, rows=2, places=100)
    found = plan(*words, "--steered", "-o", tmp_path / "new.csv")
    load = daa.solve(reread(words[0], found, tmp_path / "new.csv")).max_utilization
    assert found["changes"][-1]["load"] == load < found["today"]["steered"]["load"] / 1.2


def test_a_few_people_do_not_bend_the_plan_to_the_places_that_they_happen_to_get(tmp_path):
    words = building(tmp_path)
    assert settings(plan(*words, "--people", 30)) == settings(plan(*words)) != settings(plan(*words), "today")


def test_the_same_input_gives_the_same_plan():
    assert plan(*EXAMPLE) == plan(*EXAMPLE)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("1,6,11,36-48", "1 6 11 36 40 44 48"),
        (" 60 - 104, 161-165,1", "60 64 100 104 161 165 1"),
        ("144-149,6g:1-9", "144 149 1_(6_GHz) 5_(6_GHz) 9_(6_GHz)"),
    ],
)
def test_lists_of_channels(text, names):
    assert [str(channel).replace(" ", "_") for channel in parse_channels(text)] == names.split()


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("", "takes numbers"),
        ("1,,6", "takes numbers"),
        ("48-36", "backwards"),
        ("38", "not a channel"),
        ("37", "say 6g:37"),
        ("0", "not a channel"),
        ("1-999", "999 is not"),
        ("6g:6", "at 6 GHz"),
    ],
)
def test_a_wrong_list_of_channels(text, problem):
    with pytest.raises(InputError, match=problem):
        parse_channels(text)


@pytest.mark.parametrize(
    ("rows", "listed", "expected"),
    [
        ("a,36,20\nb,36,20", "36,100", {"36", "100"}),
        ("a,149,20\nb,153,20", "100,104", {"100", "104"}),
        ("a,6,20\nb,36,20", "100", {"6", "100"}),
        ("a,44,80\nb,44,80", "36-48,52,100-112", {"44", "100"}),
        ("a,44,80\nb,44,80", "36,52", {"36", "52"}),
        ("a,42,\nb,42,", "36-64", {"42", "52"}),
        ("a,5955,20\nb,5955,20", "1,6,11", {"1"}),
        ("a,5955,20\nb,5955,20", "6g:1,6g:37", {"1", "37"}),
        ("a,,\nb,,", "1,11", {"1", "11"}),
        ("a,,\nb,,", "1,36", {None}),
    ],
)
def test_a_radio_gets_a_listed_channel_of_its_band_and_width(tmp_path, rows, listed, expected):
    words = files(tmp_path, PAIR, f"ap,channel,width_mhz\n{rows}\n", "80211ax")
    found = plan(*words, "--channels", listed, "--keep-power", "-o", tmp_path / "new.csv")
    assert {channel for channel, _ in settings(found).values()} == expected
    before, after = reread(words[0], found), reread(words[0], found, tmp_path / "new.csv")
    if rows[2] != ",":
        assert after.link_utilization.max() <= before.link_utilization.max()
        for ap, channel in before.channels.items():
            assert (after.channels[ap].band_ghz, after.channels[ap].width_mhz) == (
                channel.band_ghz,
                channel.width_mhz,
            )


def test_a_channel_that_may_not_be_used_is_left_whatever_the_gain(tmp_path):
    words = (*files(tmp_path, PAIR, "ap,channel\na,36\nb,149\n"), "--channels", "36-48", "--max-changes", 0)
    [change] = plan(*words)["changes"]
    assert (change["ap"], change["required"], change["to"]["channel"] != "36") == ("b", True, True)
    assert "1 of them must leave" in said(*words)


def test_it_says_when_the_list_of_channels_cannot_be_used(tmp_path):
    words = files(tmp_path, PAIR, "ap,channel\na,6\nb,6\n")
    assert "2 radios will stay on today's channel" in command(*words, "--channels", 36)[2]
    assert "--channels is not used" in command(*words, "--channels", "1,11", "--contention", "none")[2]


def test_a_file_of_rates_gets_channels_and_no_powers(tmp_path):
    rates = "client,ap,rate_mbps\np,a,100\np,b,50\nq,a,50\nq,b,100\n"
    found = plan(*files(tmp_path, rates, "ap,channel\na,36\nb,36\n", radio=None), "--demand-mbps", 10)
    assert (found["today"]["alone"]["load"], found["planned"]["alone"]["load"]) == pytest.approx((0.2, 0.1))
    assert [change["to"]["power_db"] for change in found["changes"]] == [0]
