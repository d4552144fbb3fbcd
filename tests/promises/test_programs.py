"""A program written against the release keeps working."""

import json
import re
from pathlib import Path

import pytest

import daa
from tests.promises import surface
from tests.promises.as_a_user import GENERATED, RESULTS, command


def test_every_option_is_still_there_and_no_new_one_is_required(known):
    now = surface.options()
    for name, then in known["options"].items():
        assert now[name] | {"choices": None} == then | {"choices": None}, name
        assert now[name]["choices"] is None or set(then["choices"]) <= set(now[name]["choices"]), name
    released = {name.split()[0] for name in known["options"]}
    new = [name for name in now.keys() - known["options"].keys() if name.split()[0] in released]
    assert not [name for name in new if now[name]["required"]]


def test_every_name_and_argument_is_still_there_and_no_new_one_is_required(known):
    assert set(known["names"]) <= set(surface.names())
    now = surface.parameters()
    for function, then in known["parameters"].items():
        assert {name: now[function].get(name) for name in then} == then, function
        new = [now[function][name] for name in now[function].keys() - then.keys()]
        assert all(one["default"] is not None or one["gathers"] for one in new), function


@pytest.mark.parametrize("function", ["solve", "simulate", "run"])
def test_every_documented_keyword_is_taken(function):
    updates = []
    keywords = {
        "algorithm": "balanced",
        "rounds": 3,
        "step": 1.0,
        "exchanges": 3,
        "gap": 0.0,
        "seed": 1,
        "time_limit_s": 60,
        "tolerance": 0.0,
        "advisory": False,
        "progress": lambda *u: updates.append(u),
    }
    if function != "solve":
        faults = [{"kind": "duplicate", "probability": 0.1}]
        keywords |= {"topology": "ring", "drop": 0.0, "timeout_s": 0.5, "kill": ["c3@1"], "faults": faults}
    network = daa.Network.from_matrix([[0.3, 0.4], [0.3, 0.9], [0.01, 0.01]], ["a", "b"], ["c1", "c2", "c3"])
    result = getattr(daa, function)(network, **keywords)
    assert (result.association["c1"], result.association["c2"]) == ("b", "a")
    assert {len(update) for update in updates} == {3}


def test_the_example_in_the_releases_manual(release):
    (example,) = re.findall("```python\n(.*?)```", (release.source / "docs/api.md").read_text(), re.S)
    assert "assert" in example
    exec(example, {})


@pytest.mark.parametrize("name", ["Exponentiated", "LeastLoaded"])
def test_the_releases_example_algorithms(release, tmp_path, monkeypatch, name):
    (tmp_path / "released.py").write_text((release.source / "examples/own_algorithms.py").read_text())
    monkeypatch.syspath_prepend(tmp_path)
    network = daa.generate(3, 30)
    result = daa.solve(network, algorithm=f"released:{name}", rounds=50)
    assert (len(result.association), daa.verify(network, result)) == (30 - len(network.unserved), [])


def test_a_seed_generates_the_same_file(stored):
    for name, words in GENERATED.items():
        command(f"generate {words} -o again.csv")
        assert Path("again.csv").read_text() == Path(name).read_text()


@pytest.mark.parametrize("name", RESULTS)
def test_the_same_command_gives_the_same_kind_of_result(stored, name):
    command(f"{RESULTS[name]} -o again.json")
    then, now = (json.loads(Path(f"{file}.json").read_text()) for file in (name, "again"))
    assert {field: type(now[field]) for field in then} == {field: type(then[field]) for field in then}
    same = ["format", "algorithm", "failed", "unserved"]
    # `balanced` is free to improve. The others are defined by the paper or by the seed.
    same += ["association"] * (name in ("paper", "rssi", "random"))
    assert {field: now[field] for field in same} == {field: then[field] for field in same}
    assert then["input_options"].items() <= now["input_options"].items()
    if name in ("paper", "exact"):
        assert now["max_utilization"] == pytest.approx(then["max_utilization"])


def test_a_result_as_csv_keeps_its_columns(stored):
    command(f"{RESULTS['paper']} -o again.csv")
    then, now = (Path(name).read_text().splitlines() for name in ("paper.csv", "again.csv"))
    assert all(f"{new},".startswith(f"{old},") for old, new in zip(then, now, strict=True))
