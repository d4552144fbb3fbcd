"""The compiled loops: the same results as their source, and never in place of newer source."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from common import compiled

ROOT = Path(__file__).parents[2]
SOLVE = """
import daa
trace = daa.generate_trace("walking", 3, 10, 40, churn=0.1)
for result in (*daa.solve(trace).slots, daa.solve(daa.generate(4, 12, 1))):
    print(result.association, result.prices, result.history)
"""


@pytest.fixture(autouse=True)
def _needs_a_build():
    if compiled.state() != "compiled":
        (pytest.fail if os.environ.get("CI") else pytest.skip)(compiled.state())


def python(*words, cwd=ROOT, **environ):
    options = {"capture_output": True, "text": True, "check": True}
    return subprocess.run([sys.executable, *words], cwd=cwd, env=os.environ | environ, **options)


def test_python_alone_gives_the_same_bits():
    assert python("-c", SOLVE, DAA_COMPILED="0").stdout == python("-c", SOLVE).stdout


def test_the_version_names_the_path():
    assert python("-m", "daa", "--version").stdout.endswith(" (compiled)\n")
    assert "(not compiled: DAA_COMPILED" in python("-m", "daa", "--version", DAA_COMPILED="0").stdout


@pytest.fixture
def checkout(tmp_path):
    for package in ("common", "coordinator", "agents", "daa"):
        shutil.copytree(ROOT / package, tmp_path / package)
    return tmp_path


def test_edited_source_is_used_in_place_of_its_stale_build_with_a_warning(checkout):
    source = checkout / "coordinator" / "search" / "group_split.py"
    source.write_text(source.read_text() + "    edited = True\n")
    code = "from agents.ap.ledger import GroupSplit, fastest; print(fastest(GroupSplit).edited)"
    done = python("-c", code, cwd=checkout)
    assert done.stdout == "True\n"
    assert "the source has changed since the build" in done.stderr


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(b"for another machine")])
def test_a_missing_or_unusable_build_leaves_python_to_do_the_work(checkout, damage):
    for path in checkout.glob("common/_kernels.*"):
        damage(path)
    code = "import daa, common.compiled as c; print(daa.solve(daa.generate(3, 6)).rounds > 0, c.state())"
    assert python("-c", code, cwd=checkout).stdout.startswith("True not compiled: ")
