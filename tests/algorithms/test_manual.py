"""The numbers in docs/algorithms.md are those of the code."""

import json
import math
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import daa
from benchmarks import ablation
from common.model.settings import Settings
from common.model.steps import Goal, Kind
from coordinator.search import tuning
from daa.cli.main import main
from tests.algorithms.driver import drive
from tests.algorithms.networks import as_matrix, contending

PAGE = (Path(__file__).parents[2] / "docs" / "algorithms.md").read_text("utf-8")


def table(heading):
    """The cells of the table whose heading starts so."""
    lines = PAGE[PAGE.index(f"| {heading}") :].split("\n\n")[0].splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines[2:]]


def example():
    rows = table("Client | A | B")
    matrix = [[float(cell or "nan") for cell in row[1:]] for row in rows]
    return daa.Network.from_matrix(matrix, "AB", [row[0] for row in rows])


def test_the_rounds_of_the_example():
    network = example()
    search, _, log = drive(network, Settings(algorithm="paper", step=0.5, rounds=2))
    for row, (step, reports), (_, dual) in zip(table("Round |"), log, search.history, strict=True):
        costs = as_matrix(network) * step.prices
        links = ~np.isnan(costs)
        numbers = [*step.prices, *costs[links], *(report.load for report in reports), dual]
        assert [float(cell.strip("*")) for cell in row[1:]] == pytest.approx(numbers)
        cheapest = costs == np.nanmin(costs, axis=1, keepdims=True)
        assert [cell.startswith("**") for cell in row[3:8]] == cheapest[links].tolist()


def test_the_command_of_the_example_gives_its_proof(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text, name, command = re.search(r"printf '(.*)' > (\S+)\ndaa (.*)", PAGE).groups()
    Path(name).write_text(text.replace("\\n", "\n"))
    assert np.array_equal(as_matrix(daa.load(name)), as_matrix(example()), equal_nan=True)
    assert main([*shlex.split(command), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["association"], result["status"]) == ({"x": "A", "y": "B", "z": "A"}, "optimal")
    assert result["prices"] == pytest.approx({"A": 0.7, "B": 0.3})
    assert result["lower_bound"] == pytest.approx(float(re.search(r"0\.14  =  (\S+)", PAGE)[1]))


def test_the_example_on_one_channel():
    network = contending(example(), np.ones((2, 2)))
    result = daa.solve(network)
    assert (set(result.association.values()), result.status) == ({"A"}, "optimal")
    assert f"proves that {result.lower_bound:.2g} is optimal" in PAGE
    moved = network.loads(network.links_for({"x": "A", "y": "B", "z": "A"}))
    assert f"raise both loads to {moved.min():.1f}" in PAGE


def test_the_effort_of_five_aps():
    search, _, log = drive(daa.generate(5, 100, 1), Settings())
    lowering = [step for step, _ in log if step.kind is Kind.EXCHANGE and step.goal is Goal.LOWER]
    rounds, patience, most_steps, trials, _ = (
        int(row[2].replace(",", "")) for row in table("In a cold epoch")
    )
    assert (search.rounds, tuning.TRIALS) == (rounds, trials)
    assert patience == math.ceil(tuning.PATIENCE * math.sqrt(5)) <= len(lowering) <= most_steps


def test_every_tuned_constant_is_counted_and_can_be_switched_off():
    constants = set(filter(str.isupper, vars(tuning)))
    assert constants == {*ablation.COLD, *ablation.WARM}
    assert f"All {len(constants)} are in" in PAGE
