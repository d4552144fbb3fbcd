"""What a user's price rule learns of the APs."""

from dataclasses import FrozenInstanceError, replace
from math import nan
from pathlib import Path

import pytest

import daa

ROWS = [[0.2, 0.3, nan, nan], [nan, 0.2, 0.3, nan], [nan, nan, nan, 0.1]]
NETWORK = replace(daa.Network.from_matrix(ROWS, ["w", "x", "y", "z"]), contention={"z": {"w": 0.5}})
TOLD = []


class Curious:
    def begin_epoch(self, layout):
        self.size = len(layout.aps)
        TOLD.append(layout)

    def next_prices(self, prices, loads, round_number):
        assert len(prices) == self.size
        return prices


class Lost(Curious):
    def begin_epoch(self, layout):
        layout.neighbours["lobby"]


def test_a_rule_learns_names_neighbours_and_contention_and_cannot_change_them():
    daa.solve(NETWORK, algorithm=f"{__name__}:Curious", rounds=3)
    trial, layout = TOLD[-2:]
    assert trial == layout
    assert (layout.aps, layout.gone, layout.contention) == (NETWORK.aps, (), NETWORK.contention)
    assert layout.neighbours == {"w": ("x",), "x": ("w", "y"), "y": ("x",), "z": ()}
    with pytest.raises(FrozenInstanceError):
        layout.aps = ()
    with pytest.raises(TypeError):
        layout.contention["z"]["w"] = 1


def test_a_mistake_in_begin_epoch_shows_before_anything_starts():
    with pytest.raises(daa.InputError, match="in begin_epoch, failed with KeyError: 'lobby'"):
        daa.simulate(NETWORK, algorithm=f"{__name__}:Lost")


def test_the_example_balances(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "examples")
    network = daa.generate(5, 100, 1)
    result = daa.solve(network, algorithm="own_algorithms:Local", rounds=100)
    assert daa.verify(network, result) == []
    assert result.gap < 0.1


@pytest.mark.parametrize(("topology", "copies"), [("coordinator", 1), ("ring", 3)])
def test_among_the_agents_it_learns_who_has_gone(topology, copies):
    faults = [{"kind": "kill", "agent": "y", "phase": "settled"}]
    daa.simulate(NETWORK, algorithm=f"{__name__}:Curious", rounds=3, topology=topology, faults=faults)
    for layout in TOLD[-copies:]:
        assert (layout.aps, layout.gone, layout.contention) == (("w", "x", "z"), ("y",), NETWORK.contention)
        assert layout.neighbours == {"w": ("x",), "x": ("w",), "z": ()}
