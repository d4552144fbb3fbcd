"""A class's name is enough to find it."""

import ast
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for package in ("common", "coordinator", "agents", "daa", "lab"):
        for path in (ROOT / package).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.ClassDef):
                    homes[node.name].append(str(path.relative_to(ROOT)))
    assert homes["Result"] == ["daa/results/result.py"]
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}
