"""The manual says what the code does."""

import re
from pathlib import Path

import pytest

from agents.ap.phases import TRANSITIONS
from common.model.choice import jitter
from tests.protocol.layouts import tables

PAGE = (Path(__file__).parents[2] / "docs" / "protocol.md").read_text("utf-8")


@pytest.mark.parametrize("name", tables())
def test_it_lists_every_field_with_its_type(name):
    assert f"---|\n{tables()[name]}\n" in PAGE, f"the table should be:\n{tables()[name]}"


@pytest.mark.parametrize(("rank", "position"), [(0, 0), (1, 7), (123456, 1999), (2**32 - 1, 3)])
def test_its_formula_for_the_jitter_is_the_one_in_use(rank, position):
    values = {"rank": rank, "id": position}
    for line in PAGE.splitlines():
        if line.startswith("    x = "):
            values["x"] = eval(line[8:].replace("×", "*").replace("xor", "^"), values) % 2**32
    assert "jitter = (x xor x >> 16) / 2³²" in PAGE
    assert jitter(rank, position) == (values["x"] ^ values["x"] >> 16) / 2**32


def test_the_diagram_of_an_aps_phases_is_the_table_of_transitions():
    page = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text("utf-8")
    search = ("Voting", "Exchanging")
    names = {"clients quiet": "ClientsQuiet", "all answered": "AllAnswered"}
    drawn = {
        (phase, names.get(event, event))
        for start, events in re.findall(r"(?m)^ +(\w+) --> \w+: (.*)$", page)
        for phase in (search if start == "Search" else [start])
        for event in events.split(", ")
    }
    assert drawn == {(phase.__name__, e.__name__) for phase, events in TRANSITIONS.items() for e in events}
