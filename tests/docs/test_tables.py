"""The measured tables in the docs are written by the benchmarks, each into its own place."""

import argparse
import re
from pathlib import Path

import pytest

from benchmarks import tables

ROOT = Path(__file__).parents[2]
PAGE = "Before\n<!-- one -->\nold\n<!-- /one -->\nBetween\n<!-- two -->\nkept\n<!-- /two -->\n"


def test_each_marked_table_has_one_writer_and_each_writer_a_place():
    call = re.compile(r'\b(?:table|write)\(\s*"([\w./]+\.md)",\s*"([\w-]+)"')
    scripts = (path for path in ROOT.glob("benchmarks/**/*.py") if path.name != "tables.py")
    written = [
        ((tables.DOCS / page).resolve(), name)
        for path in scripts
        for page, name in set(call.findall(path.read_text()))
    ]
    marked = [
        (path.resolve(), name)
        for path in (ROOT / "README.md", *tables.DOCS.glob("*.md"))
        for name in re.findall(r"(?ms)^<!-- ([\w-]+) -->\n.*?^<!-- /\1 -->$", path.read_text())
    ]
    assert marked
    assert sorted(written) == sorted(marked)


@pytest.fixture
def page(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "DOCS", tmp_path)
    (tmp_path / "page.md").write_text(PAGE)
    return tmp_path / "page.md"


def test_a_table_replaces_only_its_own_place(page):
    with tables.table("page.md", "one", True, "A", "B") as row:
        row("x|y", 2)
    assert page.read_text() == PAGE.replace("old\n", "| A | B |\n|---|---|\n| x\\|y | 2 |\n")


def test_what_is_set_aside_is_printed_and_stays_out_of_the_page(page, capsys):
    with tables.table("page.md", "one", True, "A", tables.Aside("Target"), "B") as row:
        row("daa", "met", 2)
        row(tables.Aside("release"), "", 3)
    assert page.read_text() == PAGE.replace("old\n", "| A | B |\n|---|---|\n| daa | 2 |\n")
    shown = "| A | Target | B |\n|---|---|---|\n| daa | met | 2 |\n| release |  | 3 |"
    assert capsys.readouterr().out.strip() == shown


def test_a_trial_or_a_run_that_fails_changes_nothing(page):
    with tables.table("page.md", "one", False, "A") as row:
        row(1)
    with pytest.raises(ValueError, match="1 columns"), tables.table("page.md", "one", True, "A") as row:
        row(1, 2)
    assert page.read_text() == PAGE


def test_a_table_without_a_place_fails_before_the_measuring(page):
    with pytest.raises(SystemExit, match="<!-- three -->"), tables.table("page.md", "three", True, "A"):
        pytest.fail("it measured")


def test_only_a_run_with_the_default_sizes_is_full():
    parser = argparse.ArgumentParser()
    parser.add_argument("--only")
    parser.add_argument("--seeds", default="9")
    full = [tables.is_full(parser, parser.parse_args([word]), "only") for word in ("--only=x", "--seeds=2")]
    assert full == [True, False]
