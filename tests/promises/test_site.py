"""Both promises, for what the second release added: reading options, inventories and steering."""

import asyncio
import json
import re
import runpy
import sys
import tempfile
from asyncio.subprocess import PIPE
from pathlib import Path

import aiohttp
import pytest

import daa
from tests.deploy.running import agent, monitored
from tests.promises import surface
from tests.promises.as_a_site_owner import DEPLOYMENT, READINGS, RESULTS, inspected
from tests.promises.as_a_user import command
from tests.promises.test_stored import keys, within


def released(name):
    return json.loads(Path(f"{name}.result.json").read_text())


def fields(state):
    """The path of every field in some JSON."""
    if isinstance(state, list):
        return {path for item in state for path in fields(item)}
    items = state.items() if isinstance(state, dict) else ()
    return {f"{name}/{rest}" for name, value in items for rest in ("", *fields(value))}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_loses_no_field_and_verifies_as_it_was_computed(site, name):
    then, source = released(name), RESULTS[name].split()[1]
    result = daa.Result.from_json(json.dumps(then))
    assert within(then, json.loads(result.to_json())) == then
    assert daa.verify(daa.load(source, **result.input_options), result) == []
    command(f"verify {source} {name}.result.json")


@pytest.mark.parametrize("name", READINGS)
def test_a_file_is_read_the_same_by_flags_and_by_keywords(site, name):
    then, now = site["inspected"][name], inspected(READINGS[name])
    assert surface.links(daa.load(READINGS[name].split()[0], **then["input_options"])) == site["links"][name]
    assert fields(then) <= fields(now)
    # Notes are prose, and the inventory's path is that of the copy.
    then = then | {"notes": now["notes"], "input_options": {}}
    assert within(then, now) == then


@pytest.mark.parametrize("name", READINGS)
def test_the_same_command_gives_the_same_result_where_no_airtime_is_shared(site, name):
    command(f"{RESULTS[name]} --contention none -o again.result.json")
    then, now = released(name), released("again")
    assert (now["association"], now["background"]) == (then["association"], then["background"])
    assert now["utilization"] == pytest.approx(then["utilization"])
    assert now["lower_bound"] == pytest.approx(then["lower_bound"])


def test_old_clients_and_churn_are_still_faults(site):
    command(f"{RESULTS['churn']} -o again.result.json")
    then, now = released("churn"), released("again")
    assert fields(then["commits"]) == {"time_s/", "max_utilization/"} <= fields(now["commits"])
    began = [[event["text"] for event in each["events"] if "began" in event["text"]] for each in (then, now)]
    assert began[0] == began[1] != []
    assert (now["failed"], now["association"].keys()) == ([], {"tv", "pc"})


def test_a_deployment_keeps_its_background_and_is_updated_in_place(site):
    etc, before = Path("site/hosts/localhost/etc"), keys("site")
    configs = [agent("ap", "--settings", etc / f"ap-{ap}.toml").config for ap in ("north", "south", "east")]
    assert [config.background for config in configs] == [0.2, 0, 0.05]
    planned = monitored("--settings", etc / "monitor.toml")[1]
    assert (planned.aps, planned.background) == (("north", "south", "east"), {"north": 0.2, "east": 0.05})
    command(DEPLOYMENT)
    assert keys("site") == before != {}
    north = agent("ap", "--settings", etc / "ap-north.toml").config
    assert (configs[0].contention, north.background, list(north.contention)) == ({}, 0.2, ["south"])


@pytest.fixture
async def hostapds(site, second_release):
    """The release's own stand-in, in the folder that the settings name."""
    standin = runpy.run_path(second_release.source / "tests/steering/standin.py")
    air = standin["Air"]()
    aps = [standin["Hostapd"](standin["Radio"](air, 32 + 4 * k), f"ap{k}") for k in (1, 2, 3)]
    # pytest's own folders have paths that are too long for a socket.
    with tempfile.TemporaryDirectory(prefix="daa-") as folder:
        for name in ("steer.toml", "radios.csv", "recording.csv", "ssh_config"):
            Path(folder, name).write_bytes(Path(name).read_bytes())
        Path(folder, "run").mkdir()
        for bss in aps:
            bss.start(Path(folder, "run", bss.name))
        standin["Phone"](air, {aps[0].radio: -50}).join(aps[0], ago_s=100)
        yield Path(folder)
        for bss in aps:
            bss.stop()


async def test_steering_takes_its_settings_and_recording_and_answers_on_every_route(
    site, hostapds, second_release
):
    words = (sys.executable, "-m", "daa", "steer", "--settings", hostapds / "steer.toml")
    process = await asyncio.create_subprocess_exec(*words, stderr=PIPE)
    try:
        log = {}
        while not {"start", "dashboard", "ap"} <= log.keys():
            line = await process.stderr.readline()
            assert line.startswith(b"{"), line
            log[json.loads(line)["event"]] = json.loads(line)
        async with aiohttp.ClientSession(log["dashboard"]["url"]) as page:
            while not (state := await (await page.get("/api/steering")).json())["clients"]:
                await asyncio.sleep(0.1)
            metrics = await (await page.get("/metrics")).text()
            for route in ("/", "/healthz"):
                assert (await page.get(route, headers={"Host": "steer.example"})).status == 200
    finally:
        process.terminate()
    assert await process.wait() == 0

    assert (log["start"]["apply"], state["above"], state["min_signal_dbm"]) == (True, 0.5, -70)
    assert {ap["name"]: ap["background"] for ap in state["aps"]} == {"ap1": 0.25, "ap2": 0}
    assert state["clients"][0]["fixed"] == site["steering"]["clients"][0]["fixed"] == "pinned"
    # Nobody can be moved here, so nothing is advised.
    assert fields(site["steering"] | {"moves": [], "advice": []}) <= fields(state)
    documented = set(
        re.findall("`(daa_steer_[a-z_]+)", (second_release.source / "docs/steering.md").read_text())
    )
    assert len(documented) == 13
    assert documented - set(re.findall("(?m)^daa_[a-z_]+", metrics)) <= {"daa_steer_advice_age_seconds"}
    assert (hostapds / "recording.csv").read_bytes().startswith(Path("recording.csv").read_bytes())
