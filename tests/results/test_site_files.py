"""The commands on a site whose inventory names channels."""

import json
import shutil
from pathlib import Path

import pytest

from daa.cli.main import main

FILES = {
    "links.csv": "client,ap,rssi_dbm\ntv,a,-50\ntv,b,-60\npc,b,-55\npc,c,-70\n",
    "aps.csv": "ap,channel\na,6\nb,6\nc,11\n",
    "pairs.csv": "ap,other,share\na,c,0.5\n",
    "hall.csv": "bssid,rssi\n02:00:5e:00:01:10,-50\n02:00:5e:00:02:10,-60\n",
    "yard.csv": "bssid,rssi\n02:00:5e:00:01:10,-55\n02:00:5e:00:02:10,-58\n",
}


@pytest.fixture(autouse=True)
def _site(tmp_path, monkeypatch):
    (tmp_path / "site").mkdir()
    monkeypatch.chdir(tmp_path / "site")
    for name, text in FILES.items():
        Path(name).write_text(text)


def daa(words):
    return main(words.split())


@pytest.mark.parametrize(
    ("words", "needed", "remedy"),
    [
        ("links.csv --inventory aps.csv", "aps.csv", "--inventory"),
        ("links.csv --contention pairs.csv", "pairs.csv", "--contention"),
        ("hall.csv yard.csv", "yard.csv", "name it before the result"),
    ],
)
def test_a_file_that_goes_with_the_input_is_kept_and_found(tmp_path, capsys, words, needed, remedy):
    assert daa(f"solve {words} -o {needed}") == 2
    assert "would overwrite" in capsys.readouterr().err
    assert daa(f"solve {words} -o r.json") == 0
    # The folder is passed on to someone else.
    shutil.move(tmp_path / "site", tmp_path / "moved")
    assert daa(f"verify {words} r.json") == daa(f"verify {words.split()[0]} r.json") == 0
    Path(needed).unlink()
    capsys.readouterr()
    assert daa(f"verify {words.split()[0]} r.json") == 2
    assert remedy in capsys.readouterr().err


def test_a_result_from_before_shared_airtime_verifies_with_a_warning_unless_asked_otherwise(capsys):
    assert daa("solve links.csv --inventory aps.csv --algorithm rssi --contention none -o r.json") == 0
    stored = json.loads(Path("r.json").read_text())
    del stored["contention"], stored["shared"], stored["input_options"]["contention"]
    Path("r.json").write_text(json.dumps(stored))
    capsys.readouterr()
    assert daa("verify links.csv r.json") == 0
    assert "warning: the result counts no shared airtime" in capsys.readouterr().err
    assert daa("verify links.csv r.json --contention auto") == 1
    assert "the shared airtime of 'a' is" in capsys.readouterr().out


@pytest.mark.parametrize(("words", "said"), [("", True), ("--inventory aps.csv --radio 80211ax", False)])
def test_the_summary_and_the_report_say_what_flatters_the_figures(capsys, monkeypatch, words, said):
    monkeypatch.setenv("COLUMNS", "300")
    assert daa(f"solve links.csv {words} --report r.html") == 0
    top = Path("r.html").read_text().partition('<div class="tiles">')[0]
    for text in (capsys.readouterr().out, top):
        assert ("assume that none is shared" in text, "several times what Wi-Fi" in text) == (said, said)
