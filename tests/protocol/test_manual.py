"""docs/protocol.md says what the code does."""

from pathlib import Path

import pytest

from common.model.choice import jitter
from tests.protocol.layouts import tables

PAGE = (Path(__file__).parents[2] / "docs" / "protocol.md").read_text("utf-8")


@pytest.mark.parametrize("name", tables())
def test_it_lists_every_field_with_its_type(name):
    assert f"---|\n{tables()[name]}\n" in PAGE, f"the table should be:\n{tables()[name]}"


@pytest.mark.parametrize(("rank", "position"), [(0, 0), (1, 7), (123456, 1999), (2**32 - 1, 3)])
def test_its_formula_for_the_jitter_is_the_one_in_use(rank, position):
    values = {"rank": rank, "position": position}
    for line in PAGE.splitlines():
        if line.startswith("    x = "):
            values["x"] = eval(line[8:].replace("×", "*").replace("xor", "^"), values) % 2**32
    assert "jitter = (x xor x >> 16) / 2³²" in PAGE
    assert jitter(rank, position) == (values["x"] ^ values["x"] >> 16) / 2**32
