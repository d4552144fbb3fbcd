"""The inventory that `daa plan` writes, its JSON, and its errors."""

import csv
import re
from pathlib import Path

import pytest

import daa
from daa.cli import output
from daa.planning import site
from tests.planning.sites import EXAMPLE, PAIR, building, command, files, left_alone, plan, reread, said

A, B, C = (f"02:00:5e:00:0{k}:1" for k in "123")
SCANS = "location,bssid,ssid,channel,rssi_dbm\n" + "".join(
    f"p{k},{A}0,Work,6,{a}\np{k},{A}1,Guest,6,{a}\np{k},{B}0,Work,6,{b}\np{k},{C}0,Other,1,-70\n"
    for k, (a, b) in enumerate([(-40, -60), (-45, -62), (-61, -41), (-66, -44)])
)
BANDS = "location,ap,band,rssi_dbm\n" + "".join(
    f"p{k},{ap},{band},{-40 - 15 * (k % 2 == i) - 5 * (band == 5)}\n"
    for k in range(4)
    for i, ap in enumerate(("hall", "yard"))
    for band in (2.4, 5)
)


def assert_reads_back(folder, *words):
    found = plan(*words, "-o", folder / "new.csv")
    network = reread(words[0], found, folder / "new.csv")
    radios = found["planned"]["radios"]
    assert left_alone(network).utilization == {ap: radio["load"] for ap, radio in radios.items()}
    assert daa.solve(network).utilization == {ap: radio["steered_load"] for ap, radio in radios.items()}
    before = reread(words[0], found)
    for kept in ("background", "ap_floors", "ap_positions"):
        assert dict(getattr(network, kept)) == dict(getattr(before, kept))
    assert [network.devices.get(ap, ap) for ap in radios] == [before.devices.get(ap, ap) for ap in radios]
    return found


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


@pytest.mark.parametrize(
    ("survey", "inventory", "words"),
    [
        (PAIR, "ap,channel,power_db,background,x,y,floor\na,36,-0.1,10%,1.25,-2,-1\nb,36,0.7,,3,4,-1\n", ()),
        (PAIR, "ap,channel,width_mhz\na,6-,40\nb,6+,40\n", ("--channels", "1,6,13")),
        (PAIR, "ap,channel\na,5955\nb,5955\n", ("--people", 9)),
        (SCANS, None, ("--ssid", "Work", "--ssid", "Guest", "--merge-bssids")),
        (SCANS, f"bssid,radio,ap\n{A}0,r-hall,hall\n{A}1,r-hall,hall\n{B.upper()}0,r-yard,yard\n", ()),
        (BANDS, 'ap,channel\nhall,"6, 36"\nyard,"6, 36"\n', ()),
        (BANDS, "ap,device,channel\nhall,one,6\nhall,one,36\nyard,two,6\nyard,two,36\n", ()),
    ],
)
def test_the_written_inventory_gives_exactly_the_predicted_loads(tmp_path, survey, inventory, words):
    found = assert_reads_back(tmp_path, *files(tmp_path, survey, inventory), *words)
    assert found["changes"]


def test_so_it_does_for_a_building_and_planning_that_again_changes_nothing(tmp_path):
    words = building(tmp_path)
    found = assert_reads_back(tmp_path, *words, "--people", 200)
    again = plan(*words, "--people", 200, "--inventory", tmp_path / "new.csv")
    assert (again["today"], again["changes"]) == (found["planned"], [])


@pytest.mark.parametrize(
    ("survey", "inventory"),
    [
        ("more-inputs/35_walk.csv", "more-inputs/35_cisco_radios.txt"),
        ("more-inputs/35_walk.csv", "more-inputs/40_plan.esx"),
        ("more-inputs/35_walk.csv", "more-inputs/41_channel_per_band.csv"),
        ("more-inputs/37_walk.csv", "more-inputs/37_aruba_bss_table.txt"),
        ("more-inputs/37_walk.csv", "more-inputs/38_radio_export.csv"),
        ("inputs/14_several_bssids_one_radio.csv", "inputs/33_inventory_for_14.csv"),
        ("surveys/Training_SYL_AP_Avg.csv", "surveys/SYL_aps.csv"),
    ],
)
def test_and_for_inventories_as_engineers_have_them(tmp_path, data, survey, inventory):
    assert_reads_back(tmp_path, data / survey, "--inventory", data / inventory, "--radio", "80211ax")


def test_radios_that_are_off_or_were_not_heard_stay_in_the_inventory(tmp_path):
    survey = "name,a,b,c\np1,-40,-50,-60\np2,-50,-40,-60\n"
    words = files(tmp_path, survey, "ap,channel,power_db\na,36,\nb,36,\nc,44,-3\nspare,149,2\n")
    assert_reads_back(tmp_path, *words, "--without", "c")
    rows = [(row["ap"], row["channel"], row["power_db"]) for row in rows_of(tmp_path / "new.csv")]
    assert rows[2:] == [("c", "44", "-3"), ("spare", "149", "2")]


def test_a_box_that_was_measured_in_no_stated_band_keeps_its_radios_as_they_are(tmp_path):
    words = files(tmp_path, PAIR, "ap,channel\na,6\na,36\nb,40\n")
    assert_reads_back(tmp_path, *words, "--channels", "1,44")
    rows = [(row["ap"], row["channel"]) for row in rows_of(tmp_path / "new.csv")]
    assert rows == [("b", "44"), ("a", "6"), ("a", "36")]


def test_names_stay_text_in_a_spreadsheet_and_read_back(tmp_path):
    survey = PAIR.replace("name,a,b", 'name,"=SUM(1,2)",@Büro')
    inventory = 'ap,device,channel,floor\n"=SUM(1,2)",+box,36,-top\n@Büro,"-a ""b""",36,=1\n'
    assert assert_reads_back(tmp_path, *files(tmp_path, survey, inventory))["changes"]
    cells = [row[title] for row in rows_of(tmp_path / "new.csv") for title in ("ap", "device", "floor")]
    assert cells == ["'=SUM(1,2)", "'+box", "'-top", "'@Büro", '\'-a "b"', "'=1"]


def test_names_stay_text_in_the_terminal(tmp_path):
    words = files(
        tmp_path, PAIR.replace("name,a,", "name,[red]a:smile:,"), "ap,channel\n[red]a:smile:,36\nb,36\n"
    )
    assert "runs out first at [red]a:smile:" in said(*words)


def test_the_manual_has_every_field_and_option():
    def fields(value):
        if isinstance(value, list):
            return set().union(*map(fields, value))
        return set(value).union(*map(fields, value.values())) if isinstance(value, dict) else set()

    found = plan(*EXAMPLE)
    assert found["format"] == 1
    options = {f"--{name.replace('_', '-')}" for name in found.pop("options")}
    names = fields(found | {"input_options": {}}) - set(found["today"]["radios"])
    manual = (Path(__file__).parents[2] / "docs" / "plan.md").read_text()
    assert (names | options) - set(re.findall(r"`([\w-]+)", manual)) == set()


@pytest.mark.parametrize(
    ("words", "problem"),
    [
        (("-o", "{folder}/aps.csv"), "would overwrite the inventory file"),
        (("--report", "{folder}/survey.csv"), "would overwrite the input"),
        (("-o", "{folder}/plan.json"), "end the name in .csv"),
        (("-o", "{folder}/none/aps.csv"), "does not exist"),
        (("--keep", "z"), "no AP or device 'z'"),
        (("--channels", ""), "--channels takes"),
        (("--max-changes", "-1"), "0 or more"),
        (("--off-peak", "nan"), "--off-peak must be from 0 to 100"),
        (("--min-power-db", "-99"), "from -40 to 40"),
        (("--min-power-db", "3"), "--max-power-db must be from 3"),
        (("--coverage-dbm", "70"), "from -82 to -20"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_lost(tmp_path, words, problem):
    given = files(tmp_path, PAIR, "ap,channel\na,36\nb,36\n")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, out, err = command(*given, *(word.format(folder=tmp_path) for word in words))
    assert (status, out, problem in err) == (2, "", True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_trace_and_a_site_past_the_limit_are_refused(tmp_path, monkeypatch):
    assert "has slots" in command(*files(tmp_path, "slot,client,ap,rssi_dbm\n1,p,a,-50\n2,p,a,-55\n"))[2]
    monkeypatch.setattr(site, "MAX_PLANNED_RADIOS", 1)
    assert "more than 1 radios to plan" in command(*files(tmp_path, PAIR))[2]


def test_long_work_shows_its_progress_without_a_terminal_too(monkeypatch):
    assert "choosing" not in command(*EXAMPLE)[2]
    monkeypatch.setattr(output, "_LOG_EVERY_S", 0)
    assert re.search(r"daa: choosing channels and powers, \d+%\n", command(*EXAMPLE)[2])
