"""Prints each library that a user installs, pinned to the lowest version that pyproject.toml allows."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = {
    name: wanted for name, wanted in project["optional-dependencies"].items() if name not in ("dev", "bench")
}
for requirement in sorted({*project["dependencies"]}.union(*extras.values())):
    if not requirement.startswith(project["name"]):
        pin, bounds = re.subn(r">=\s*([\w.]+)", r"==\1", requirement.partition(";")[0])
        if bounds != 1:
            sys.exit(f"pyproject.toml gives no lowest version for {requirement}")
        print(pin, *requirement.partition(";")[1:], sep="")
