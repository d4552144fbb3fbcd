"""The released commits, installed from git history, for benchmarks and tests to compare against.

python -m benchmarks.release [COMMIT]       prints the path of its `daa`; by default the latest's

Each has an environment of its own under ~/.cache/daa, which borrows the libraries of this one. So a
ratio between the two measures this project's code, and not two versions of numpy.
"""

import fcntl
import hashlib
import os
import shutil
import site
import subprocess
import sys
import venv
from dataclasses import dataclass
from pathlib import Path

FIRST = "8f2cebd"
"""Wire protocol 1, and format 1 of results, settings, keys, deployments, fault schedules and studies."""
SECOND = "1b008d4"
"""Wire protocol 2, and the first form of steering settings, recordings and inventories."""
COMMITS = (FIRST, SECOND)
LATEST = COMMITS[-1]
_CHECKOUT = Path(__file__).parents[1]


class NoHistory(Exception):
    """This copy of the project does not hold the released commit."""


@dataclass(frozen=True)
class Release:
    commit: str
    folder: Path

    @property
    def python(self) -> Path:
        return self.folder / "env" / "bin" / "python"

    @property
    def daa(self) -> Path:
        return self.folder / "env" / "bin" / "daa"

    @property
    def source(self) -> Path:
        """The commit's whole tree, with its docs, tests and benchmarks."""
        return self.folder / "source"

    @property
    def environ(self) -> dict[str, str]:
        """For starting `python`, which would otherwise import the checkout from the current folder."""
        inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        return inherited | {"PYTHONSAFEPATH": "1"}

    def run(self, *arguments: str | Path, **options) -> str:
        """What the release's Python prints, as in `run("-m", "daa", "solve")` or `run("-c", code)`."""
        options = {"env": self.environ, "check": True, "stdout": subprocess.PIPE, "text": True} | options
        return subprocess.run([self.python, *arguments], **options).stdout


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "daa"


def install(commit: str = LATEST) -> Release:
    """Takes some seconds the first time. Any number of processes may call it at once."""
    try:
        _git("cat-file", "-e", f"{commit}^{{commit}}")
    except (OSError, subprocess.CalledProcessError):
        raise NoHistory(f"commit {commit} is not in this copy's history: git fetch --unshallow") from None
    cache = cache_folder()
    cache.mkdir(parents=True, exist_ok=True)
    lender = hashlib.sha256(f"{sys.prefix} {sys.version}".encode()).hexdigest()[:12]
    release = Release(commit, cache / f"release-{commit}-{lender}")
    with open(f"{release.folder}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        complete = release.folder / "complete"
        if not complete.exists():
            _build(release)
            complete.touch()
    return release


def _git(*arguments: str) -> bytes:
    return subprocess.run(["git", "-C", _CHECKOUT, *arguments], check=True, capture_output=True).stdout


def _build(release: Release) -> None:
    shutil.rmtree(release.folder, ignore_errors=True)
    release.source.mkdir(parents=True)
    subprocess.run(["tar", "-xC", release.source], input=_git("archive", release.commit), check=True)
    venv.create(release.folder / "env", symlinks=True)
    # These come after the release's own packages, and their editable install is not followed.
    (packages,) = (release.folder / "env").glob("lib/python*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()) + "\n")
    release.run("-m", "pip", "install", "--quiet", "--disable-pip-version-check", f"{release.source}[all]")


if __name__ == "__main__":
    try:
        print(install(*sys.argv[1:2]).daa)
    except NoHistory as error:
        sys.exit(str(error))
