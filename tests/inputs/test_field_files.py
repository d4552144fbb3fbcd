"""Files that fail as real ones do, from the data folder, each with its right result."""

import json

import pytest

from daa.cli.main import main

N, S = "02:00:5e:10:01:10", "02:00:5e:10:02:10"
SHOP = {"shop-north": "44", "shop-south": "44", "shop-east": "149"}
RADIOS = {N: "44", "02:00:5e:10:01:00": "1", S: "44", "02:00:5e:10:02:00": "11"}


@pytest.fixture
def command(data, monkeypatch, capsys):
    monkeypatch.chdir(data / "more-inputs")

    def run(words, status=0):
        assert main([*words.split(), "--json"]) == status
        printed = capsys.readouterr()
        return printed.err if status else json.loads(printed.out)

    return run


@pytest.mark.parametrize(
    ("words", "aps", "clients", "links", "load"),
    [
        ("34_short_bssids.csv --merge-bssids", 2, 4, 8, 0.0143),
        ("35_walk.csv --inventory 35_cisco_radios.txt", 3, 3, 7, 0.0073),
        ("37_walk.csv --inventory 37_aruba_bss_table.txt", 4, 2, 6, 0.0065),
        ("37_walk.csv --inventory 38_radio_export.csv", 4, 2, 6, 0.0065),
        ("35_walk.csv --inventory 39_inventory.json", 3, 3, 7, 0.0073),
        ("35_walk.csv --inventory 40_plan.esx", 3, 3, 7, 0.0073),
        ("35_walk.csv --inventory 41_channel_per_band.csv", 3, 3, 7, 0.0073),
        ("43_angles.csv --columns aoaAz_*", 2, 6, 7, 0.0327),
        ("44_survey_positions.csv --merge-samples", 2, 2, 4, 0.0070),
        ("45_single_quotes.csv", 2, 2, 4, 0.0075),
        ("46_hall.csv 46_yard.csv", 2, 2, 4, 0.0075),
        ("47_garbled_ssid.csv --ssid Shop*", 2, 2, 4, 0.0070),
        ("48_width_and_band.csv", 4, 2, 6, 0.0070),
        ("51_survey_heatmap.json", 2, 2, 4, 0.0075),
    ],
)
def test_size_and_load(command, words, aps, clients, links, load):
    facts = command(f"inspect {words}")
    assert (len(facts["aps"]), facts["clients"], facts["links"]) == (aps, clients, links)
    assert command(f"solve {words} --contention none")["max_utilization"] == pytest.approx(load, abs=5e-5)


@pytest.mark.parametrize(
    ("words", "channels", "sharing"),
    [
        ("35_walk.csv --inventory 35_cisco_radios.txt", SHOP, ["shop-north", "shop-south"]),
        ("35_walk.csv --inventory 36_channel_spellings.csv", SHOP, ["shop-north", "shop-south"]),
        ("35_walk.csv --inventory 39_inventory.json", SHOP, ["shop-north", "shop-south"]),
        ("35_walk.csv --inventory 40_plan.esx", SHOP, ["shop-north", "shop-south"]),
        (
            "35_walk.csv --inventory 41_channel_per_band.csv --rename ch_24=x1 --rename width_24=x2",
            SHOP,
            list(SHOP)[:2],
        ),
        ("37_walk.csv --inventory 37_aruba_bss_table.txt", RADIOS, [N, S]),
        ("37_walk.csv --inventory 38_radio_export.csv", RADIOS, [N, S]),
        (
            "48_width_and_band.csv",
            {N: "36", S: "48", "02:00:5e:10:03:00": "5", "02:00:5e:10:04:20": "5 (6 GHz)"},
            [N, S],
        ),
        ("51_survey_heatmap.json", {N: "44", S: "149"}, []),
    ],
)
def test_channels_and_who_shares_them(command, words, channels, sharing):
    facts = command(f"inspect {words}")
    assert {ap["name"]: ap["channel"] for ap in facts["aps"]} == channels
    assert [ap["name"] for ap in facts["aps"] if ap["shares_with"]] == sharing
    assert [note for note in facts["notes"] if note.startswith("warning")] == []


@pytest.mark.parametrize(
    ("words", "note"),
    [
        ("34_short_bssids.csv", "warning: 4 APs look like 2 radios (3a:70, 3a:71; 9c:20, 9c:21)"),
        ("35_walk.csv --inventory 41_channel_per_band.csv", "north 1/44; shop-south 6/44; shop-east 11/149"),
        ("44_survey_positions.csv", "4 rows are 2 places"),
        ("47_garbled_ssid.csv --ssid Shop*", "warning: left out 1 damaged row"),
    ],
)
def test_notes(command, words, note):
    assert note in "\n".join(command(f"inspect {words}")["notes"])


def test_positions_and_names(command):
    plan = command("inspect 35_walk.csv --inventory 40_plan.esx")
    assert [ap["position"] for ap in plan["aps"]] == [[10, 4], [10, 24], [30, 14]]
    association = command("solve 46_hall.csv 46_yard.csv")["association"]
    assert association == {"46_hall": N.upper(), "46_yard": S.upper()}


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("40_plan.esx", "Ekahau plan (.esx), which has no measurements to export"),
        ("42_best_per_band.csv", "the best level of all APs, or of each band"),
        ("43_angles.csv", "are angles"),
        ("49_nmcli_terse.txt", "nmcli device wifi: it is one spot's view"),
        ("50_heatmapper.json", "wifi-heatmapper, which gives one AP for each point"),
    ],
)
def test_refusals(command, name, cause):
    assert cause in command(f"solve {name}", 2)
