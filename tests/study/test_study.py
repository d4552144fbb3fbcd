"""A tiny study, checked against direct calls."""

import csv
import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import daa
from daa.solver import relaxation
from daa.study import runner
from daa.study.measure import theorem_bound
from daa.study.plan import Size, StudyPlan

RULE, POLICY = "own_algorithms:Exponentiated", "own_algorithms:LeastLoaded"
PLAN = StudyPlan(
    slots=2,
    headline_slots=3,
    extra_slots=2,
    seed=4,
    rounds=30,
    step=0.5,
    exact_time_limit_s=0.1,
    own=(RULE, POLICY),
    simulated_rounds=5,
    lossy=Size(2, 4),
    drops=(0.0, 0.2),
    traffic=(Size(2, 4),),
    large=(Size(2, 4), Size(3, 6)),
)


def study(folder):
    return runner.run_study(PLAN, folder, 1, "daa study", lambda *_: None)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parents[2] / "examples")
        folder = tmp_path_factory.mktemp("study")
        study(folder)
        yield folder


def slots(aps, clients, count=2):
    return daa.generate_trace("independent", count, aps, clients, seed=4).slots


def solved(networks, algorithm, rounds=30):
    options = {} if algorithm == "balanced" else {"rounds": rounds, "step": 0.5}
    return [daa.solve(network, algorithm=algorithm, **options) for network in networks]


def load(results):
    return np.mean([result.max_utilization for result in results])


def rows(folder, name, **wanted):
    with open(folder / "data" / f"{name}.csv") as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]


def point(folder, name, **wanted):
    [row] = rows(folder, name, **wanted)
    return pytest.approx(float(row["mean"]), rel=1e-9)


def test_the_gain_over_rssi(folder):
    networks = slots(5, 100, 3)
    gain = 1 - load(solved(networks, "paper")) / load(solved(networks, "rssi"))
    assert json.loads((folder / "summary.json").read_text())["gain_over_rssi"] == pytest.approx(gain)
    assert f"5 × 100: {gain:.1%}" in (folder / "claims.md").read_text()
    assert f"5 × 100: {gain:.1%}" in (folder / "report.html").read_text()


@pytest.mark.parametrize(
    ("series", "algorithm"),
    [("RSSI", "rssi"), ("the paper's DAA", "paper"), ("balanced", "balanced"), (RULE, RULE)],
)
def test_final_values(folder, series, algorithm):
    where = {"panel": "40 clients", "quantity": "maximum utilization", "x": "2"}
    assert load(solved(slots(2, 40), algorithm)) == point(folder, "objective-by-aps", series=series, **where)


def test_a_policy_gets_its_slots_seed(folder):
    results = [daa.solve(n, algorithm=POLICY, seed=t * 2**64 + 4) for t, n in enumerate(slots(2, 40), 1)]
    assert load(results) == point(folder, "objective-by-clients", series=POLICY, panel="2 APs", x="40")


@pytest.mark.parametrize("rounds", [1, 7, 30])
def test_each_round_is_what_stopping_there_gives(folder, rounds):
    results = solved(slots(5, 100), "paper", rounds)
    where = {"panel": "5 APs, 100 clients", "series": "the paper's DAA", "x": str(rounds)}
    assert load(results) == point(folder, "objective-by-iteration", **where)
    assert np.mean([r.jain_index for r in results]) == point(folder, "fairness-by-iteration", **where)


def test_the_gap_and_its_interval(folder):
    networks = slots(10, 40)
    values = np.array([result.max_utilization for result in solved(networks, "paper")])
    gaps = values - [relaxation(network).value for network in networks]
    where = {"panel": "10 APs", "series": "the paper's DAA", "x": "40"}
    assert np.mean(gaps / values) == point(folder, "relative-gap", **where)
    [row] = rows(folder, "absolute-gap", **where)
    assert float(row["ci95_high"]) == pytest.approx(gaps.mean() + 12.7062 * abs(gaps[0] - gaps[1]) / 2)


def test_the_exact_solvers_bounds_enclose_the_optimum(folder):
    stored = rows(folder, "slots", aps="3", clients="30", algorithm="exact")
    for row, result in zip(stored, solved(slots(3, 30), "exact"), strict=True):
        assert float(row["bound"]) - 1e-6 <= result.max_utilization <= float(row["value"]) + 1e-6


def test_the_bound_of_theorem_1():
    network = daa.Network.from_matrix([[0.1, 0.9], [0.3, 0.4], [2.0, np.nan]])
    assert theorem_bound(network) == pytest.approx(3 * (0.9 + 0.3))


def test_messages_under_loss(folder):
    results = [
        daa.simulate(network, algorithm=RULE, rounds=5, topology="ring", drop=0.2, seed=t * 2**64 + 4)
        for t, network in enumerate(slots(2, 4), 1)
    ]
    where = {"quantity": "messages", "series": f"{RULE}, ring", "x": "20.0"}
    assert np.mean([result.messages for result in results]) == point(folder, "message-loss", **where)


def test_every_figure_is_in_the_page_and_in_three_files(folder):
    page = (folder / "report.html").read_text()
    drawings = list((folder / "figures").glob("*.svg"))
    assert len(drawings) == page.count("<svg") == 10
    for path in drawings:
        assert "balanced" in "".join(ElementTree.parse(path).getroot().itertext())
        assert path.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
        assert rows(folder, path.stem)
    assert page.index('id="claims"') < page.index("<svg")
    assert " src=" not in page
    assert 'href="http' not in page


def test_resuming_measures_only_what_was_cut_off(folder, tmp_path, monkeypatch):
    lines = (folder / "progress.jsonl").read_bytes().splitlines(keepends=True)
    lines.sort(key=lambda line: b'"rssi"' in line)
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    (tmp_path / "progress.jsonl").write_bytes(b"".join(lines)[:-20])
    monkeypatch.setattr(runner, "_write", lambda plan, values, *_: values)
    assert study(tmp_path).keys() == set(PLAN.tasks())
    *kept, _, redone = (tmp_path / "progress.jsonl").read_bytes().splitlines(keepends=True)
    assert kept == lines[:-1]
    assert json.loads(redone)["values"]["value"] == json.loads(lines[-1])["values"]["value"]
