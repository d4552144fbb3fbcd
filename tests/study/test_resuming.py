import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest

from daa import InputError, RunError
from daa.cli.main import main
from daa.study import journal
from daa.study.journal import open_journal
from daa.study.measure import measure
from daa.study.plan import Task, quick_plan

PLAN = quick_plan()
TASKS = {name: Task(5, 100, 0, name) for name in ("paper", "exact", "rssi")}


def reused(path, plan):
    with open_journal(path, plan) as opened:
        return {task.algorithm for task in opened.values}


@pytest.fixture
def path(tmp_path):
    with open_journal(tmp_path / "progress.jsonl", PLAN) as opened:
        for task in TASKS.values():
            opened.add(task, {"value": 1})
    return tmp_path / "progress.jsonl"


@pytest.mark.parametrize(
    ("change", "still_valid"),
    [
        ({"slots": 50}, {"paper", "exact", "rssi"}),
        ({"step": 2.0}, {"exact", "rssi"}),
        ({"exact_time_limit_s": 9.0}, {"paper", "rssi"}),
        ({"seed": 1}, set()),
    ],
)
def test_a_parameter_voids_only_what_depends_on_it(path, change, still_valid):
    assert reused(path, replace(PLAN, **change)) == still_valid
    assert reused(path, PLAN) == set(TASKS)


@pytest.mark.parametrize("name", ["new.py", "compiled.so"])
def test_a_change_to_the_code_voids_all_but_the_work_of_highs(path, tmp_path, monkeypatch, name):
    assert all((Path(__file__).parents[2] / part).exists() for part in journal._MEASURING_CODE)
    (tmp_path / name).write_text("STEP = 2")
    monkeypatch.setattr(journal, "_MEASURING_CODE", (*journal._MEASURING_CODE, tmp_path))
    assert reused(path, PLAN) == {"exact"}


def test_after_a_change_to_the_code_one_repeat_vouches_for_the_other_sizes(tmp_path, monkeypatch):
    path, repeats = tmp_path / "progress.jsonl", []
    true = [Task(aps, 40, 0, name) for name in ("rssi", "paper") for aps in (2, 5)]
    changed = [Task(aps, 40, 1, "rssi") for aps in (2, 5)]
    with open_journal(path, PLAN) as opened:
        for task in true:
            opened.add(task, measure(PLAN, task))
        for task in changed:
            opened.add(task, measure(PLAN, task) | {"value": 0.5})
    monkeypatch.setattr(journal, "_MEASURING_CODE", ())
    monkeypatch.setattr(journal, "measure", lambda plan, task: repeats.append(task) or measure(plan, task))
    for _ in range(2):
        with open_journal(path, PLAN) as opened:
            assert (list(opened.values), opened.foreign) == (true, len(changed))
    assert repeats == [true[0], true[2], changed[0], changed[0]]


@pytest.fixture
def own_rule(tmp_path, monkeypatch):
    source = tmp_path / "dividing.py"
    source.write_text(
        "class Rule:\n def next_prices(self, prices, loads, k):\n  return prices + 1 / abs(3 - k)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    yield source, replace(PLAN, own=("dividing:Rule",))
    del sys.modules["dividing"]


def test_editing_ones_own_rule_voids_only_its_results(path, own_rule):
    source, plan = own_rule
    with open_journal(path, plan) as opened:
        opened.add(Task(5, 100, 0, "dividing:Rule"), {"value": 1})
    assert reused(path, plan) == {*TASKS, "dividing:Rule"}
    source.write_text(source.read_text().replace("3", "4"))
    assert reused(path, plan) == set(TASKS)


def test_a_failing_rule_is_named_with_its_slot(own_rule):
    with pytest.raises(RunError, match=r"dividing:Rule on slot 2 of 3 APs and 30 clients.*ZeroDivisionError"):
        measure(own_rule[1], Task(3, 30, 1, "dividing:Rule"))


def test_a_header_cut_short_starts_afresh(path):
    path.write_bytes(path.read_bytes()[:5])
    assert reused(path, PLAN) == set()
    assert path.read_text() == '{"daa_study": 1}\n'


def test_another_format_is_refused_and_left_alone(path):
    path.write_text('{"daa_study": 2}\n')
    with pytest.raises(InputError, match="format 1"):
        reused(path, PLAN)
    assert path.read_text() == '{"daa_study": 2}\n'


def test_two_studies_cannot_share_a_folder(path):
    with open_journal(path, PLAN), pytest.raises(InputError, match="another study is running"):
        reused(path, PLAN)


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_an_ended_study_keeps_its_progress_and_leaves_no_process(tmp_path, ending):
    path = tmp_path / "progress.jsonl"
    command = [sys.executable, "-m", "daa", "study", "--quick", "--jobs", "2", "-o", tmp_path]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as study:
        while not path.exists() or path.read_bytes().count(b"\n") < 3:
            assert study.poll() is None
            time.sleep(0.02)
        # Ctrl-C reaches the whole group.
        (os.killpg if ending == signal.SIGINT else os.kill)(study.pid, ending)
        # Every worker holds this pipe, so it ends only when they all have.
        errors = study.stderr.read()
    assert "Traceback" not in errors
    assert study.returncode == (130 if ending == signal.SIGINT else -signal.SIGKILL)
    assert path.read_bytes().count(b'"stamp"') >= 2


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--slots", "1"], "slots must be from 2"),
        (["--slots", "1000000000"], "slots must be from 2"),
        (["--seed", "-1"], "seed must be"),
        (["--jobs", "0"], "jobs must be"),
        (["--exact-time-limit", "nan"], "time limit must be"),
        (["--algorithm", "paper"], "is in every study"),
        (["--algorithm", "=x:y"], "not an algorithm's name"),
        (["--algorithm", "absent:Rule"], "cannot load algorithm"),
        (["-o", __file__], "cannot write in"),
    ],
)
def test_a_mistake_is_refused_before_any_work(tmp_path, capsys, words, cause):
    assert main(["study", "-o", str(tmp_path / "out"), *words]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_missing_extra_names_the_command(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert main(["study", "-o", str(tmp_path)]) == 2
    assert "pip install 'daa-mmwave[study]'" in capsys.readouterr().err
