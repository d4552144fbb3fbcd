"""The same command, given to the release and to this code."""

import compileall
import json
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import tomli_w

from benchmarks.release import install


class Run(NamedTuple):
    wall_s: float
    """Of the whole command, from starting Python to its exit."""
    result: dict


class Versions:
    def __init__(self, folder: Path) -> None:
        self.release = install()
        self._folder = folder
        # As an installation would, since Python may be told not to keep what it compiles.
        for package in ("common", "coordinator", "agents", "daa"):
            compileall.compile_dir(Path(__file__).parents[2] / package, quiet=1)

    def links(self, aps: int, clients: int, seed: int) -> Path:
        path = self._folder / f"{aps}x{clients}-{seed}.csv"
        if not path.exists():
            size = (f"--aps={aps}", f"--clients={clients}", f"--seed={seed}")
            self.release.run("-m", "daa", "generate", *size, "-o", path, stderr=subprocess.DEVNULL)
        return path

    def schedule(self, faults: list[dict]) -> Path:
        path = self._folder / "faults.toml"
        path.write_text(tomli_w.dumps({"format": 1, "fault": faults}))
        return path

    def ours(self, *words: object) -> Run:
        return self._timed(sys.executable, words, None)

    def both(self, *words: object) -> tuple[Run, Run]:
        """The release's run, then ours."""
        return self._timed(self.release.python, words, self.release.environ), self.ours(*words)

    def _timed(self, python: Path | str, words: tuple[object, ...], environ: dict[str, str] | None) -> Run:
        command, started = [python, "-m", "daa", *map(str, words), "--json"], time.perf_counter()
        done = subprocess.run(command, env=environ, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
        return Run(time.perf_counter() - started, json.loads(done.stdout))
