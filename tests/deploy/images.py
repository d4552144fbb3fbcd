"""Running Docker and the host's other commands."""

import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[2]


def sh(*words, check=True, timeout=600, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=timeout, **options)
    assert not check or done.returncode == 0, f"{words}\n{done.stdout[-4000:]}\n{done.stderr[-4000:]}"
    return done
