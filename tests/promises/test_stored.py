"""What was stored with the release opens whole."""

import json
import re
import sys
import tomllib
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import daa
from benchmarks.release import SECOND
from daa.cli.main import main
from daa.study.journal import open_journal
from daa.study.measure import measure
from tests.dashboard.harness import serve
from tests.deploy.running import agent, start_bundle, until
from tests.promises import surface
from tests.promises.as_a_user import DEPLOYMENTS, OUTDATED, RESULTS, STILL_TRUE, STUDY, command, first_start


def within(then, now):
    """`now`, without the fields that have been added since."""
    if isinstance(then, dict):
        return {key: within(then[key], now[key]) for key in then}
    return [within(*pair) for pair in zip(then, now, strict=True)] if isinstance(then, list) else now


def keys(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*.key")}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_loses_no_field_and_verifies(stored, name):
    text = Path(f"{name}.json").read_text()
    then = json.loads(text)
    assert within(then, json.loads(daa.Result.from_json(text).to_json())) == then
    command(f"verify {RESULTS[name].split()[1]} {name}.json")


def test_results_on_public_surveys_verify(release, data, tmp_path):
    paths = [data / "surveys" / name for name in ("Training_HCXY_AP_Avg.csv", "wifi_localization.txt")]
    program = (
        "import daa, json, sys;"
        "print(json.dumps([daa.solve(daa.load(p), algorithm='rssi').to_json() for p in sys.argv[1:]]))"
    )
    for path, text in zip(paths, json.loads(release.run("-c", program, *paths)), strict=True):
        (tmp_path / "result.json").write_text(text)
        assert main(["verify", str(path), str(tmp_path / "result.json")]) == 0


def test_links_files_and_traces_read_the_same(stored, known):
    assert {name: surface.links(daa.load(name)) for name in known["links"]} == known["links"]


def test_every_fault_of_a_schedule_still_strikes(stored):
    def struck(name):
        texts = (event["text"] for event in json.loads(Path(name).read_text())["events"])
        return {text for text in texts if re.search("killed|restarted|paused|began", text)}

    command(f"{RESULTS['faults']} -o again.json")
    assert len(struck("faults.json")) >= 8
    assert struck("again.json") == struck("faults.json")


@pytest.mark.parametrize("name", ["compose", "swarm", "hosts"])
def test_every_agents_settings_and_keys_open(stored, name):
    tables = {path: tomllib.loads(path.read_text()) for path in Path(name).rglob("*.toml")}
    tables = {path: table for path, table in tables.items() if table.get("role", "monitor") != "monitor"}
    assert len(tables) >= 5
    for path, table in tables.items():
        one = agent(table["role"], "--settings", path, "--health-file=alive")
        assert one.wiring.secret_key == tomllib.loads(path.with_suffix(".key").read_text())["secret"]
        assert one.config.aps == tuple(entry.rpartition("=")[0] for entry in table["aps"])
        links = {ap: link.utilization for ap, link in one.config.links.items()}
        assert (links, one.config.pinned) == (
            table.get("links", {}).get("utilization", {}),
            table.get("pinned"),
        )
        if table["role"] != "client":
            for setting in ("algorithm", "rounds", "tolerance"):
                assert getattr(one.config.settings, setting) == table.get(setting)


@pytest.mark.parametrize("name", DEPLOYMENTS)
def test_a_deployment_folder_is_updated_in_place_and_keeps_its_keys(stored, name):
    before = keys(name)
    command(f"deploy {DEPLOYMENTS[name]} -o {name}")
    assert keys(name) == before
    assert bool(before) == (name != "testbed")


def test_key_volumes_are_kept_by_the_module_that_the_compose_file_names(stored):
    before = keys("volumes")
    assert first_start() == "made 0 keys and kept 7"
    assert keys("volumes") == before


def test_a_bundle_runs_and_answers_on_every_route_and_to_the_releases_status(stored, release):
    etc = stored / "loopback/hosts/localhost/etc"
    with ExitStack() as stack:
        words = ("monitor", "--settings", etc / "monitor.toml", "--http", "127.0.0.1:0")
        monitor = stack.enter_context(serve(stored, *words))
        start_bundle(etc, stack)
        wanted = {"007": "hall", "laptop": "Lobby 2"}
        until(lambda: monitor.result()["association"] == wanted)
        result = daa.Result.from_json(release.run("-m", "daa", "status", "--json", "--url", monitor.url))
        assert (result.association, daa.verify(daa.load("site.csv"), result)) == (wanted, [])
        assert [monitor.request(route).status for route in ("/", "/healthz")] == [200, 200]
        documented = set(re.findall("`(daa_[a-z_]+)", (release.source / "docs/dashboard.md").read_text()))
        assert len(documented) >= 15
        until(lambda: documented <= set(re.findall("(?m)^daa_[a-z_]+", monitor.request("/metrics").text)))


def test_study_progress_keeps_every_record_and_reuses_all_that_are_still_true(stored, release, monkeypatch):
    monkeypatch.syspath_prepend(release.source / "examples")
    path = Path("progress.jsonl")
    before = path.read_bytes()
    monkeypatch.delitem(sys.modules, "own_algorithms", raising=False)
    with open_journal(path, replace(STUDY, seed=1)) as journal:
        assert journal.values == {}
    # Nothing in the second release's records can show that a researcher's own code is still the same.
    kept = [task for task in STILL_TRUE if release.commit != SECOND or task.algorithm not in STUDY.own]
    with open_journal(path, STUDY) as journal:
        assert (list(journal.values), journal.foreign) == (kept, len(STILL_TRUE + OUTDATED) - len(kept))
        for task, then in journal.values.items():
            now = measure(STUDY, task)
            assert now.keys() == then.keys()
            for field in then.keys() - {"cpu_s"}:
                np.testing.assert_allclose(now[field], then[field], 1e-9, err_msg=f"{field} of {task}")
        journal.add(OUTDATED[0], measure(STUDY, OUTDATED[0]))
    with open_journal(path, STUDY) as journal:
        assert list(journal.values) == [*kept, OUTDATED[0]]
    assert path.read_bytes().startswith(before)
