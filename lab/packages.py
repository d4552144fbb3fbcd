"""Debian's packages, unpacked into a cache. Nothing is installed, so the machine keeps its own qemu."""

import hashlib
import os
import platform
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from lab.errors import LabError

PACKAGES = (
    "busybox-static",
    "dropbear-bin",
    "hostapd",
    "iw",
    "qemu-system-x86",
    "wireless-regdb",
    "wpasupplicant",
)
_LIBRARY_FOLDERS = ("lib/x86_64-linux-gnu", "usr/lib/x86_64-linux-gnu")


def cache_folder() -> Path:
    if chosen := os.environ.get("DAA_LAB_CACHE"):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "daa" / "lab"


def output(*command: str | Path, cwd: Path | None = None) -> str:
    """Run a step of the build, and say what it said if it fails."""
    try:
        done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    except FileNotFoundError:
        raise LabError(f"the lab needs the command {command[0]}") from None
    if done.returncode:
        raise LabError(f"{' '.join(map(str, command))} failed:\n{done.stderr.strip()}")
    return done.stdout


@dataclass(frozen=True)
class Tree:
    """The files of the unpacked packages."""

    root: Path

    def find(self, *patterns: str) -> Path:
        """The first match, at the top or under /usr: Debian's releases differ in that."""
        for pattern in patterns:
            for top in (self.root, self.root / "usr"):
                for path in sorted(top.glob(pattern)):
                    return path
        raise LabError(f"{self.root} has no {patterns[0]}; remove that folder to download it again")

    def program(self, name: str) -> Path:
        return self.find(f"bin/{name}", f"sbin/{name}")

    @property
    def loader(self) -> Path:
        return self.find("lib/x86_64-linux-gnu/ld-linux-x86-64.so.2")

    def command(self, name: str, *loader_options: str) -> list[str]:
        """What runs a program with the tree's libraries in place of the machine's."""
        folders = ":".join(str(self.root / folder) for folder in _LIBRARY_FOLDERS)
        return [str(self.loader), "--library-path", folders, *loader_options, str(self.program(name))]


def unpacked(cache: Path) -> Tree:
    """The tree in this cache, downloaded first if it is not there."""
    root = cache / f"packages-{hashlib.sha256(' '.join(PACKAGES).encode()).hexdigest()[:12]}"
    if root.is_dir():
        return Tree(root)
    if platform.machine() != "x86_64" or not shutil.which("apt-get"):
        raise LabError("the lab is built from Debian's amd64 packages, so it needs Debian on x86-64")
    print(f"Downloading the lab's packages into {cache}", file=sys.stderr)
    work = cache / "download"
    shutil.rmtree(work, ignore_errors=True)
    for package in _download(work):
        output("dpkg-deb", "--extract", package, work / "root")
    # An interrupted build must not look finished.
    (work / "root").rename(root)
    shutil.rmtree(work)
    return Tree(root)


def _download(work: Path) -> list[Path]:
    """Fetch from the machine's own sources, with an apt state in which nothing is installed yet."""
    archives = work / "archives"
    for folder in (work / "lists", archives):
        (folder / "partial").mkdir(parents=True)
    (work / "status").touch()
    private = [
        f"-oDir::State::lists={work / 'lists'}",
        f"-oDir::State::status={work / 'status'}",
        f"-oDir::State::extended_states={work / 'extended_states'}",
        f"-oDir::Cache={work}",
        "-oDebug::NoLocking=1",
        "-oAcquire::Retries=3",
    ]
    output("apt-get", *private, "update")
    output("apt-get", *private, "install", "--yes", "--download-only", "--no-install-recommends", *PACKAGES)
    # The kernel comes alone: what it depends on only serves to install it.
    depends = output("apt-cache", *private, "depends", "--important", "linux-image-amd64").split()
    kernel = next(word for word in depends[1:] if word.startswith("linux-image-"))
    output("apt-get", *private, "download", kernel, cwd=archives)
    return sorted(archives.glob("*.deb"))
