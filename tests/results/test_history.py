"""`--history`."""

import csv
import json
from dataclasses import replace
from itertools import groupby
from operator import itemgetter

import numpy as np
import pytest

import daa
from daa.cli.main import main
from daa.results.result import certified_bound

NETWORK = replace(daa.generate(4, 30, 1), contention={"ap1": {"ap2": 0.25}}, background={"ap3": 0.1})
QUICK = {"rounds": 6, "exchanges": 5}


def steps(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return [list(rows) for _, rows in groupby(csv.DictReader(file), itemgetter("epoch", "step"))]


def column(step, name):
    return [float(row[name]) for row in step]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "steps.csv"


def test_solve_records_every_step_and_gives_the_same_result(path):
    result = daa.solve(NETWORK, history=path, **QUICK)
    assert replace(result, elapsed_s=0) == replace(daa.solve(NETWORK, **QUICK), elapsed_s=0)
    found = steps(path)
    kinds = [step[0]["kind"] for step in found]
    assert [kind for kind, _ in groupby(kinds)] == ["census", "vote", "exchange", "commit"]
    assert kinds.count("vote") == result.rounds
    assert [int(step[0]["step"]) for step in found] == list(range(len(found)))
    assert all(tuple(row["ap"] for row in step) == NETWORK.aps for step in found)
    assert column(found[0], "load") == pytest.approx(NETWORK.loads(NETWORK.strongest()))
    assert column(found[-1], "load") == list(result.utilization.values())
    assert column(found[-1], "price") == list(result.prices.values())
    assert min(max(column(step, "load")) for step in found[:-1]) == pytest.approx(result.max_utilization)


def test_the_papers_rounds_follow_from_their_prices(path):
    daa.solve(NETWORK, algorithm="paper", rounds=20, history=path)
    best = np.inf
    for step in steps(path)[1:-1]:
        prices, loads = np.array(column(step, "price")), column(step, "load")
        dual, best = certified_bound(NETWORK, prices, np.arange(30)), min(best, max(loads))
        assert (dual, dual, best) == pytest.approx(
            (prices @ loads, *(column(step, c)[0] for c in ("dual_value", "best")))
        )


def test_a_baseline_has_a_commit_for_each_slot_and_no_prices(path):
    daa.solve(daa.generate_trace("walking", 3, 2, 5, 1), algorithm="rssi", history=path)
    assert [itemgetter("slot", "kind", "price", "dual_value")(step[0]) for step in steps(path)] == [
        (slot, "commit", "", "") for slot in "123"
    ]


def test_names_stay_text(path):
    daa.solve(daa.Network.from_matrix([[0.1, 0.2, 0.3]], ["=1+1", 'a,"b"', "küche"]), history=path)
    assert [row["ap"] for row in steps(path)[0]] == ["'=1+1", 'a,"b"', "küche"]
    assert path.read_text().startswith("\ufefftime_s,")


def test_an_interrupted_run_keeps_its_steps_and_a_refused_one_keeps_the_old_file(path):
    def interrupt(text, done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        daa.solve(NETWORK, history=path, progress=interrupt)
    assert main(["solve", "--rounds", "0", "--history", str(path)]) == 2
    assert ([step[0]["kind"] for step in steps(path)], list(path.parent.iterdir())) == (
        ["census", "vote", "vote"],
        [path],
    )


def test_a_full_disk_does_not_cost_the_result(capsys):
    assert main(["solve", "--json", "--history", "/dev/full"]) == 2
    printed = capsys.readouterr()
    assert json.loads(printed.out)["association"]
    assert "cannot write /dev/full: No space left" in printed.err


def test_it_overwrites_no_other_file_of_the_command(path, capsys):
    assert main(["solve", "-o", str(path), "--history", str(path)]) == 2
    assert "would overwrite the output of -o" in capsys.readouterr().err
    with pytest.raises(daa.InputError, match="history must be the path"):
        daa.solve(NETWORK, history=True)


@pytest.mark.parametrize("topology", ["coordinator", "ring"])
@pytest.mark.parametrize("balance", [daa.simulate, daa.run])
def test_the_agents_take_the_steps_of_solve_and_count_their_messages(path, balance, topology):
    daa.solve(NETWORK, history=path, **QUICK)
    alone = steps(path)
    result = balance(NETWORK, history=path, topology=topology, **QUICK)
    found = steps(path)
    assert [step[0]["kind"] for step in found] == [step[0]["kind"] for step in alone]
    for name in ("price", "load", "dual_value", "best", "bound"):
        assert np.allclose(*([column(step, name) for step in each] for each in (found, alone)))
    times, messages = ([column(step, name)[0] for step in found] for name in ("time_s", "messages"))
    assert (times, messages) == (sorted(times), sorted(messages))
    assert times[-1] == pytest.approx(result.commits[-1].time_s, abs=1e-6)
    assert 0 < messages[0] < messages[5] < messages[-1] <= result.messages


def test_recording_changes_no_simulation_and_follows_a_death(path):
    result = daa.simulate(NETWORK, history=path, kill=["ap2@3"], **QUICK)
    assert result == daa.simulate(NETWORK, kill=["ap2@3"], **QUICK)
    first, *_, last = steps(path)
    assert (len(first), [row["ap"] for row in last]) == (4, ["ap1", "ap3", "ap4"])
    assert int(last[0]["epoch"]) > int(first[0]["epoch"]) == 1
