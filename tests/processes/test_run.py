"""`daa run` on real processes and sockets."""

import json
import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import daa
from common.wire.events import Round
from daa.testbed.experiment import prepare
from daa.testbed.processes.launcher import Launcher
from tests.algorithms import transcription

DAA = [sys.executable, "-m", "daa"]


def test_the_command_prints_only_a_result_that_verifies(tmp_path):
    links, saved = tmp_path / "links.csv", tmp_path / "result.json"
    links.write_text(
        'client,ap,rate_mbps,demand_mbps\n007,a b,1000,400\n007,$x,900,400\n"é,1",a b,1000,300\n'
    )
    # A package with one of our generic names must not be picked up from where the user happens to be.
    (tmp_path / "common.py").write_text("raise SystemExit('the wrong package')")
    command = [sys.executable, "-P", "-m", "daa", "run", links, "--json", "-o", saved]
    result = json.loads(subprocess.check_output(command, cwd=tmp_path))
    assert result["association"] == {"007": "$x", "é,1": "a b"}
    assert result["max_utilization"] == 400 / 900
    assert result["messages"] > 0
    assert json.loads(saved.read_text()) == result
    subprocess.run([*DAA, "verify", links, saved], check=True)


@pytest.mark.parametrize("topology", ["coordinator", "ring"])
def test_paper_equals_its_transcription_round_by_round(topology):
    network, seen = daa.generate(4, 24, 5), []
    experiment = prepare(network, algorithm="paper", rounds=150, step=0.5, topology=topology)
    result = Launcher(experiment, on_event=lambda now, peer, event: seen.append(event)).launch()
    rounds = [event for event in seen if type(event) is Round][-150:]
    for ours, theirs in zip(rounds, transcription.rounds(network, 150, 0.5), strict=True):
        assert ours.prices == pytest.approx(theirs.prices, abs=1e-12)
        assert list(ours.loads) == theirs.loads
    best, bound = transcription.outcome(network, 150, 0.5)
    assert (result.association, result.rounds) == (best.choices, 150)
    assert result.lower_bound == pytest.approx(bound, rel=1e-12)


@pytest.mark.parametrize("topology", ["coordinator", "ring"])
def test_balanced_gives_exactly_what_solve_does(topology):
    network = daa.generate(4, 24, 2)
    ours, solved = daa.run(network, topology=topology), daa.solve(network)
    assert (ours.association, ours.prices, ours.rounds) == (solved.association, solved.prices, solved.rounds)


def test_every_agent_is_a_process_of_its_own_and_a_ring_has_no_coordinator():
    launcher = Launcher(prepare(daa.generate(3, 7), topology="ring", rounds=2))
    launcher.launch()
    assert len(set(launcher.pool.pids.values())) == 10
    assert "coordinator" not in launcher.pool.pids


def test_a_measured_survey(data):
    network = daa.load(data / "surveys" / "Training_HCXY_AP_Avg.csv")
    options = {"rounds": 10, "exchanges": 20}
    result = daa.run(network, **options)
    assert len(result.association) == 379
    assert result.association == daa.solve(network, **options).association


def test_a_trace_with_clients_coming_and_going():
    trace = daa.generate_trace("walking", 4, 3, 10, churn=0.3)
    result = daa.run(trace, rounds=10)
    assert daa.verify(trace, result) == []
    assert set(result.slots[0].association) != set(result.slots[-1].association)


def test_two_runs_share_the_machine():
    networks = [daa.generate(2, 6, seed) for seed in (1, 2)]
    with ThreadPoolExecutor() as pool:
        results = list(pool.map(daa.run, networks))
    assert [r.association for r in results] == [daa.solve(network).association for network in networks]


async def test_it_works_inside_a_running_loop():
    result = daa.run(daa.Network.from_matrix([[0.3, 0.4], [0.3, math.nan]]))
    assert result.association == {"c1": "ap2", "c2": "ap1"}


def test_a_kill_strikes_as_its_round_starts():
    rounds = []
    experiment = prepare(daa.generate(3, 9), algorithm="paper", rounds=20, kill=["ap2@7"])
    result = Launcher(
        experiment, on_event=lambda now, peer, e: type(e) is Round and rounds.append(e)
    ).launch()
    assert [event.round for event in rounds if "ap2" in event.members] == [1, 2, 3, 4, 5, 6]
    assert (
        result.association
        == daa.solve(experiment.network.without(["ap2"]), algorithm="paper", rounds=20).association
    )


def test_a_run_that_cannot_finish_exits_1_and_says_why():
    words = ["run", "--aps", "2", "--clients", "3", "--drop", "1", "--failure-timeout", "0.1", "--json"]
    done = subprocess.run([*DAA, *words], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (1, "")
    assert "no progress" in done.stderr
    assert "100% loss" in done.stderr
