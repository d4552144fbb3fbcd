"""The exact solver's dealings with HiGHS."""

import itertools
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import highspy
import numpy as np
import pytest

import daa
from daa.cli.main import main
from daa.solver import exact
from daa.study.measure import measure
from daa.study.plan import DUAL, Task, quick_plan

SMALL = daa.Network.from_matrix([[0.3, 0.4], [0.3, np.nan]])


def on_each_run(monkeypatch, action):
    """Calls it from inside HiGHS's search, on the solver's thread."""

    class Watched(highspy.Highs):
        def __init__(self):
            super().__init__()
            once = iter([True])
            self.cbMipInterrupt += lambda event: next(once, False) and action(self)
            self.cbSimplexInterrupt += lambda event: next(once, False) and action(self)

    monkeypatch.setattr(highspy, "Highs", Watched)


def test_two_threads_solve_at_once_and_a_third_is_still_heard(monkeypatch, capfd):
    networks = [daa.generate(3, clients, 1) for clients in (30, 60)]
    expected = [daa.solve(network, algorithm="exact").max_utilization for network in networks]
    both = threading.Barrier(2, lambda: os.write(1, b"meanwhile"), timeout=30)
    on_each_run(monkeypatch, lambda highs: both.wait())
    with ThreadPoolExecutor() as pool:
        results = list(pool.map(lambda network: daa.solve(network, algorithm="exact"), networks))
    assert [result.max_utilization for result in results] == expected
    assert capfd.readouterr().out == "meanwhile"


def test_what_highs_prints_stays_out_of_the_json(monkeypatch, capfd):
    printed = []
    on_each_run(monkeypatch, lambda highs: printed.append(os.write(1, b"stray")))
    monkeypatch.setattr(threading, "active_count", lambda: 2)  # As with a progress bar.
    assert main(["solve", "--aps=3", "--clients=60", "--seed=1", "--algorithm=exact", "--json"]) == 0
    assert printed
    assert daa.Result.from_json(capfd.readouterr().out).status == "optimal"


@pytest.mark.parametrize("method", ["passModel", "run"])
def test_an_error_of_highs_is_not_passed_over(monkeypatch, method):
    monkeypatch.setattr(highspy.Highs, method, lambda *_: highspy.HighsStatus.kError)
    with pytest.raises(daa.RunError, match=r"HiGHS (refused|failed)"):
        daa.solve(SMALL, algorithm="exact")


def test_links_too_far_apart_for_highs_are_still_solved():
    network = daa.Network.from_matrix([[1e-20, 1.5e-20, 0.5], [1e-20, np.nan, 0.5]])
    result = daa.solve(network, algorithm="exact")
    assert (result.association, result.status) == ({"c1": "ap2", "c2": "ap1"}, "optimal")


@pytest.mark.parametrize("seed", range(4))
def test_background_load_is_counted(seed):
    rng = np.random.default_rng(seed)
    beta, background = rng.uniform(0.05, 0.2, (6, 3)), rng.uniform(0, 0.4, 3)
    network = daa.Network.from_matrix(beta)
    network = replace(network, background=dict(zip(network.aps, background.tolist(), strict=True)))
    best = min(
        (background + np.bincount(aps, beta[range(6), aps], 3)).max()
        for aps in itertools.product(range(3), repeat=6)
    )
    found = exact.optimum(network, network.strongest())
    assert (found.value, found.bound, found.proved) == (pytest.approx(best), pytest.approx(best), True)
    value, prices = exact.relaxation(network)
    assert value == pytest.approx(prices @ background + (beta * prices).min(axis=1).sum())


@pytest.mark.parametrize("algorithm", ["exact", DUAL])
def test_the_study_gives_highs_one_thread(monkeypatch, algorithm):
    threads = []
    on_each_run(monkeypatch, lambda highs: threads.append(highs.getOptionValue("threads")[1]))
    measure(quick_plan(), Task(5, 40, 0, algorithm))
    assert threads == [1]
