"""The reading options and background load, as a user of the commands meets them."""

import json
import shutil
import tomllib
from argparse import Namespace
from pathlib import Path

import pytest

import daa
from daa.cli.main import main
from daa.inputs.options import KINDS
from daa.service import monitor_settings
from tests.inputs.samples import A, B

TWIN = f"{A[:-1]}e"
HEARD = ((A, "Shop", -50), (TWIN, "Guest", -50), (B, "Shop", -53), ("06:00:5e:00:99:01", "Printer", -30))
LOG = "room,bssid,ssid,rssi,remark\n" + "".join(
    f"{room},{bssid},{ssid},{level},\n" for room in "pqrs" for bssid, ssid, level in HEARD
)
INVENTORY = f"bssid,radio,channel,background\n{A},north,36,20%\n{TWIN},north,36,\n{B},south,44,\n"
SITE = "log.csv --inventory own.csv"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "400")
    Path("log.csv").write_text(LOG)
    Path("own.csv").write_text(INVENTORY)

    def run(words, status=0):
        assert main(words.split()) == status
        return capsys.readouterr()

    return run


@pytest.mark.parametrize(
    "words", ["solve", "solve --algorithm exact", "simulate", "simulate --topology ring", "run"]
)
def test_background_load_keeps_clients_away(command, words):
    result = json.loads(command(f"{words} {SITE} --json -o result.json").out)
    assert (set(result["association"].values()), result["background"]) == ({"south"}, {"north": 0.2})
    assert result["max_utilization"] == 0.2
    assert 0.19 < (result["lower_bound"] or result["solver_bound"]) <= 0.2 + 1e-12
    command("verify log.csv result.json")


@pytest.mark.parametrize("algorithm", ["paper", "rssi", "random"])
def test_every_other_algorithm_counts_background_load(command, algorithm):
    result = json.loads(command(f"solve {SITE} --algorithm {algorithm} --json -o result.json").out)
    on_north = list(result["association"].values()).count("north")
    assert result["utilization"]["north"] == pytest.approx(0.2 + on_north * 0.00669, abs=1e-4)
    assert algorithm != "paper" or not on_north
    command("verify log.csv result.json")
    Path("own.csv").write_text(INVENTORY.replace("20%", "10%"))
    assert "the background of 'north' is 0.1, not 0.2" in command("verify log.csv result.json", 1).out


def test_verify_repeats_the_reading(command):
    Path("log.csv").write_text(LOG.replace(",-", ",").replace("room", "Punkt") + f"t,{B},Shop,79,\n")
    options = "--ssid Shop --ssid G* --merge-bssids --unsigned-levels --not-heard 79 --rename Punkt=room"
    result = json.loads(command(f"solve log.csv {options} --json -o result.json").out)
    assert (list(result["utilization"]), list(result["unserved"])) == ([A, B], ["t"])
    command("verify log.csv result.json")
    command("verify log.csv result.json --ssid Printer", 1)


def test_a_stored_result_keeps_every_option():
    values = {str: "x", int: 1, float: 1.0, list: ["x"], Path: "x", bool: True}
    options = {name: values[kind] for name, kind in KINDS.items()}
    result = daa.Result(association={}, utilization={}, max_utilization=0, input_options=options)
    assert daa.Result.from_json(result.to_json()).input_options == options


def test_verify_finds_an_inventory_that_moved_with_the_input(command):
    command(f"solve {SITE} -o result.json")
    Path("sent").mkdir()
    for name in ("log.csv", "own.csv"):
        shutil.move(name, "sent")
    command("verify sent/log.csv result.json")
    shutil.move("sent/own.csv", "other.csv")
    assert "give it with --inventory" in command("verify sent/log.csv result.json", 2).err
    command("verify sent/log.csv result.json --inventory other.csv")


def test_a_warning_is_in_the_summary_and_the_report(command):
    Path("own.csv").write_text(INVENTORY.replace("44", "36"))
    printed = command(f"solve {SITE} --contention none --report page.html")
    for text in (printed.err, printed.out, Path("page.html").read_text().partition('class="tiles"')[0]):
        assert "share a channel (north, south on channel 36)" in text


def test_options_are_refused_where_they_make_no_sense(command):
    assert "would overwrite the inventory" in command(f"solve {SITE} -o own.csv", 2).err
    assert "--merge-bssids says how to read a file" in command("solve --merge-bssids", 2).err


def test_a_deployment_has_the_background_and_its_monitor_the_inventory(command):
    command(f"deploy {SITE} -o site --insecure")
    Path("own.csv").unlink()
    tables = {path: tomllib.loads(path.read_text()) for path in Path("site").rglob("*.toml")}
    loads = {table["name"]: table.get("background") for table in tables.values() if table.get("role") == "ap"}
    assert loads == {"north": 0.2, "south": None}
    [path] = (path for path, table in tables.items() if table.get("role") == "monitor")
    _, network = monitor_settings.read(Namespace(settings=path))
    assert (network.aps, network.background) == (("north", "south"), {"north": 0.2})


def test_inspect_shows_the_networks_that_solve_asks_about(command):
    assert "--ssid" in command("solve log.csv", 2).err
    lines = [" ".join(line.split()) for line in command("inspect log.csv").out.splitlines()]
    assert lines[0] == "This is a scan log: 4 APs, 4 clients, 16 usable links"
    assert {"1 room place", "4 rssi rssi_dbm", "5 remark left out", "Shop 2 8", "Printer 1 4"} <= set(lines)


def test_inspect_as_json(command):
    facts = json.loads(command(f"inspect {SITE} --json").out)
    north = {"name": "north", "links": 4, "channel": "36", "background": 0.2, "made_of": [A, TWIN]}
    assert (facts["kind"], {key: facts["aps"][0][key] for key in north}, len(facts["networks"])) == (
        "a scan log",
        north,
        3,
    )
    assert any("left out 1 AP not in the inventory" in note for note in facts["notes"])


def test_a_strangers_ssid_cannot_control_the_terminal(command):
    Path("log.csv").write_text(LOG.replace("Printer", "\x1b[2J"))
    for words in ("inspect log.csv", "solve log.csv --ssid Shop"):
        printed = "".join(command(words))
        assert "[2J" in printed and "\x1b" not in printed


def test_verify_repeats_the_radio_and_the_changes_to_the_site(command):
    Path("pairs.csv").write_text("ap,other,share\nnorth,south,0.5\n")
    options = "--radio 80211ax --width-mhz 40 --streams 1 --contention pairs.csv --people 9"
    result = json.loads(command(f"solve {SITE} {options} --json -o result.json").out)
    assert (len(result["association"]), result["contention"]["south"]) == (9, {"north": 0.5})
    command("verify log.csv result.json")
    for other in ("--streams 2", "--width-mhz 20", "--contention auto", "--people 8", "--without north"):
        command(f"verify log.csv result.json {other}", 1)


def test_a_generated_network_is_changed_as_its_links_file_is(command):
    Path("pairs.csv").write_text("ap,other\nap1,ap2\nap2,ap3\n")
    result = json.loads(command("solve --contention pairs.csv --without ap3 --json -o result.json").out)
    assert (result["contention"], len(result["utilization"])) == ({"ap1": {"ap2": 1}, "ap2": {"ap1": 1}}, 4)
    command("generate -o links.csv")
    command("verify links.csv result.json")


def test_inspect_shows_who_shares_with_whom(command):
    Path("own.csv").write_text(f"bssid,radio,channel,device\n{A},north,36/80,attic\n{B},south,44,\n")
    lines = [" ".join(line.split()) for line in command(f"inspect {SITE}").out.splitlines()]
    assert "AP Usable links Channel Width Device Made of Shares airtime with" in lines
    assert any(line.startswith(f"north 4 36 80 MHz attic {A} south") for line in lines)
