"""The baselines, algorithms from other packages, and the command."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from common.errors import InputError, RunError
from common.model.network import Network
from daa.cli.main import main
from daa.scenario import generate
from daa.solver import settings_for, solve
from tests.algorithms.driver import drive

FAULTY = """
class Short:
    def next_prices(self, prices, loads, round_number): return prices[1:]
class Negative:
    def next_prices(self, prices, loads, round_number): return prices - loads
class Late:
    def next_prices(self, prices, loads, round_number): return prices * (1 / (3 - round_number))
class Chatty:
    def next_prices(self, prices, loads, round_number): print("hello"); return prices
class Forgetful:
    def associate(self, network, rng): return {}
class Hopeful:
    def associate(self, network, rng): return dict.fromkeys(network.clients, "ap9")
class Listing:
    def associate(self, network, rng): return [0]
class Neither: pass
"""


@pytest.fixture(autouse=True)
def plugins(monkeypatch, tmp_path):
    (tmp_path / "faulty_algorithms.py").write_text(FAULTY)
    package = tmp_path / "mine-1.0.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Name: mine\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text(
        "[daa.algorithms]\nexponentiated = own_algorithms:Exponentiated\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "examples")


def test_rssi_follows_the_signal_and_gives_no_certificate():
    network = replace(Network.from_matrix([[0.1, 0.2]]), link_signal=np.array([-60.0, -50.0]))
    result = solve(network, algorithm="rssi")
    assert (result.association, result.prices, result.lower_bound) == ({"c1": "ap2"}, None, None)


def test_random_is_even_and_fixed_by_the_seed():
    network = Network.from_matrix([[0.001, np.nan, 0.001]] * 1000)
    first, again, other = (solve(network, algorithm="random", seed=seed) for seed in (1, 1, 2))
    assert first.association == again.association != other.association
    assert list(first.utilization.values()) == pytest.approx([0.5, 0, 0.5], abs=0.06)


def test_exact_admits_when_it_has_no_proof():
    network = generate(30, 600, 1, fading=0)
    result = solve(network, algorithm="exact", time_limit_s=0.05)
    assert result.status == "not proved"
    assert (
        0 <= result.solver_bound < result.max_utilization <= solve(network, algorithm="rssi").max_utilization
    )


def test_exact_is_exact_at_any_scale():
    network = generate(3, 20, 1)
    tiny = solve(replace(network, link_utilization=network.link_utilization * 1e-8), algorithm="exact")
    assert tiny.status == "optimal"
    assert tiny.max_utilization * 1e8 == pytest.approx(solve(network, algorithm="exact").max_utilization)


def test_exact_names_the_extra_that_it_needs(monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    with pytest.raises(InputError, match=r"pip install 'daa-mmwave\[exact\]'"):
        solve(generate(2, 5), algorithm="exact")


@pytest.mark.parametrize("name", ["own_algorithms:Exponentiated", "exponentiated"])
def test_the_example_rule_runs_in_solve_and_in_the_agents(name):
    network = generate(4, 40)
    result = solve(network, algorithm=name, rounds=60)
    assert drive(network, settings_for(network, algorithm=name, rounds=60))[1] == result.association
    assert result.lower_bound <= result.max_utilization < solve(network, algorithm="rssi").max_utilization


def test_the_example_policy_runs_only_in_solve():
    network, name = generate(), "own_algorithms:LeastLoaded"
    assert solve(network, algorithm=name).max_utilization < solve(network, algorithm="random").max_utilization
    for centralized in (name, "exact"):
        with pytest.raises(InputError, match="daa solve"):
            settings_for(network, algorithm=centralized)


@pytest.mark.parametrize(
    ("name", "error", "words"),
    [
        ("best", InputError, "unknown algorithm 'best'; choose balanced, paper, exponentiated"),
        ("absent:Rule", InputError, "No module named 'absent'.*PYTHONPATH"),
        ("faulty_algorithms:Absent", InputError, "no attribute 'Absent'"),
        ("faulty_algorithms:Neither", InputError, "must be a class with a method"),
        ("faulty_algorithms:Short", InputError, "instead of 3 prices"),
        ("faulty_algorithms:Negative", InputError, "negative"),
        ("faulty_algorithms:Late", RunError, "in round 3, failed with ZeroDivisionError"),
        ("faulty_algorithms:Forgetful", RunError, "gave client 'c1' no AP"),
        ("faulty_algorithms:Hopeful", RunError, "'ap9', to which it has no usable link"),
        ("faulty_algorithms:Listing", RunError, "must map each client's name"),
    ],
)
def test_a_faulty_algorithm_is_explained(name, error, words):
    with pytest.raises(error, match=words):
        solve(generate(3, 10), algorithm=name)


def test_what_an_algorithm_prints_stays_out_of_the_json(capsys):
    assert main(["solve", "--algorithm", "faulty_algorithms:Chatty", "--rounds", "3", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["rounds"] == 3


def test_highs_cannot_write_to_standard_output():
    script = (
        "import sys, daa.solver.exact as exact; from daa.cli.main import main; model = exact.model\n"
        "def loud(*args, **options):\n"
        "    made = model(*args, **options); made[0].setOptionValue('output_flag', True); return made\n"
        "exact.model = loud; sys.exit(main('solve --algorithm exact --clients 20 --json'.split()))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert json.loads(done.stdout)["status"] == "optimal"


def test_a_bad_option_exits_with_2(capsys):
    assert main(["solve", "--rounds", "0"]) == 2
    assert "rounds must be" in capsys.readouterr().err
