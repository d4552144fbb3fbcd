"""Run by the release's Python in an empty folder: stores there what a user of the release would have."""

import contextlib
import io
import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import yaml

import daa
from daa.cli.main import main
from daa.study.journal import open_journal
from daa.study.measure import measure
from daa.study.plan import DUAL, Task, quick_plan
from tests.promises import surface

SITE = """\
client,ap,rate_mbps,demand_mbps,current,pinned
007,Lobby 2,1000,300,Lobby 2,
007,hall,900,300,Lobby 2,
laptop,Lobby 2,1000,400,,Lobby 2
laptop,hall,2000,400,,Lobby 2
greedy,hall,100,400,,
"""
SURVEY = "x;y;WAP1;WAP2;floor\n0;0;-50,5;-70;1\n1;0;-60;-61;1\n2;0;100;-55;2\n"
FAULTS = """\
format = 1
fault = [
    {kind = "kill", agent = "ap2", phase = "settled"},
    {kind = "kill", agent = "ap1", round = 2, duration_s = 3},
    {kind = "restart", agent = "c3", phase = "commit"},
    {kind = "pause", agent = "leader", phase = "exchange", at_s = 0.001, duration_s = 1},
    {kind = "partition", sides = [["coordinator", "ap1"], ["ap3"]], one_way = true, duration_s = 2},
    {kind = "loss", probability = 0.05, phase = "census", slot = 1},
    {kind = "duplicate", probability = 0.05},
    {kind = "reorder", probability = 0.05},
    {kind = "delay", delay_s = 0.001, jitter_s = 0.002},
    {kind = "refuse", agent = "c1"},
]
"""
PLACEMENT = """\
format = 1
[hosts.north]
address = "192.0.2.1"
bind = "0.0.0.0"
aps = ["Lobby*"]
coordinator = true
monitor = true
[hosts."south.example"]
clients = ["laptop"]
"""
GENERATED = {
    "links.csv": "--aps 3 --clients 12 --seed 5",
    **{f"{kind}.csv": f"--aps 3 --clients 8 --slots 3 --scenario {kind}" for kind in ("drift", "walking")},
}
RESULTS = {
    "balanced": "solve links.csv",
    "paper": "solve links.csv --algorithm paper --rounds 50 --step 0.5",
    "rssi": "solve links.csv --algorithm rssi",
    "random": "solve links.csv --algorithm random --seed 3",
    "exact": "solve links.csv --algorithm exact --time-limit 60",
    "advice": "solve site.csv --advisory --tolerance 0 --pin greedy",
    "survey": "solve survey.csv --columns WAP* --radio wifi --demand-mbps 5 --decimal comma --encoding utf-8",
    "trace": "solve walking.csv --rounds 10 --exchanges 10 --gap 0.01",
    "faults": "simulate links.csv --faults faults.toml --rounds 5 --exchanges 5 --failure-timeout 1",
    "ring": "simulate links.csv --topology ring --kill leader@2 --drop 0.1 --rounds 5 --exchanges 5",
}
DEPLOYMENTS = {
    "compose": "site.csv --image daa:1 --pack 2 --roaming --log-format json",
    "testbed": "site.csv --image daa:1 --keys-on-start",
    "swarm": "survey.csv --columns WAP* --target swarm --topology ring --algorithm paper --rounds 7",
    "hosts": "site.csv --target systemd --placement placement.toml --period 5",
}
STUDY = replace(quick_plan(), own=("own_algorithms:Exponentiated", "own_algorithms:LeastLoaded"))
STILL_TRUE = [Task(3, 30, 1, name) for name in ("exact", DUAL, "rssi", "random", "paper", *STUDY.own)]
OUTDATED = [Task(3, 30, 1, "balanced"), Task(2, 4, 0, "paper", "ring", 0.1), Task(10, 100, 0, "paper")]


def command(words):
    with contextlib.redirect_stdout(io.StringIO()):
        assert main(words.split()) == 0, words


def first_start():
    """Do what the testbed's first container does, with this Python and the folder `volumes`."""
    service = yaml.safe_load(Path("testbed/docker-compose.yml").read_text())["services"]["keys"]
    _, flag, module, *roster, _ = service["command"]
    words = [sys.executable, flag, module, *["testbed/first-start/roster.toml"] * len(roster), "volumes"]
    environ = os.environ | service.get("environment", {})
    return subprocess.run(words, env=environ, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def store(port):
    given = {"site.csv": SITE, "survey.csv": SURVEY, "faults.toml": FAULTS, "placement.toml": PLACEMENT}
    for name, text in given.items():
        Path(name).write_text(text)
    for name, words in GENERATED.items():
        command(f"generate {words} -o {name}")
    for name, words in RESULTS.items():
        command(f"{words} -o {name}.json")
    command(f"{RESULTS['paper']} -o paper.csv")
    for name, words in DEPLOYMENTS.items():
        command(f"deploy {words} -o {name}")
    command(f"deploy site.csv --target systemd --port {port} --failure-timeout 1 -o loopback")
    first_start()
    with open_journal(Path("progress.jsonl"), STUDY) as journal:
        for task in (*STILL_TRUE, *OUTDATED):
            journal.add(task, measure(STUDY, task))
    known = {
        "made_by": daa.__file__,
        "options": surface.options(),
        "parameters": surface.parameters(),
        "names": surface.names(),
        "links": {name: surface.links(daa.load(name)) for name in (*GENERATED, "site.csv")},
    }
    Path("known.json").write_text(json.dumps(known))


if __name__ == "__main__":
    store(int(sys.argv[1]))
