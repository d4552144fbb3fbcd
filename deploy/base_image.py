"""Builds a base for deploy/Dockerfile from Debian's packages, with no image registry, and prints its name.

BASE_IMAGE=$(sudo python3 deploy/base_image.py) docker compose up

It needs root, Docker, debootstrap and pip. Both of its images are kept, so a second run is quick.
"""

import hashlib
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

_PROJECT = Path(__file__).parents[1] / "pyproject.toml"


def _run(*words: object) -> None:
    # Standard output is for the name alone.
    subprocess.run(list(map(str, words)), check=True, stdout=sys.stderr)


def _exists(image: str) -> bool:
    return subprocess.run(["docker", "image", "inspect", image], capture_output=True).returncode == 0


def _tag(contents: object) -> str:
    return hashlib.sha256(repr(contents).encode()).hexdigest()[:12]


def _debian(packages: list[str]) -> str:
    image = f"daa-debian:{_tag(packages)}"
    if not _exists(image):
        # Without a Debian mirror in this machine's configuration, debootstrap uses its own default.
        asked = "apt-get indextargets --format '$(REPO_URI)' 'Label: Debian'"
        mirror = subprocess.run(asked, shell=True, capture_output=True, text=True).stdout.split()[:1]
        with tempfile.TemporaryDirectory() as folder:
            tree, archive = Path(folder, "tree"), Path(folder, "tree.tar")
            _run(
                "debootstrap",
                "--variant=minbase",
                f"--include={','.join(packages)}",
                "bookworm",
                tree,
                *mirror,
            )
            _run("tar", "-C", tree, "--exclude=*.deb", "-cf", archive, ".")
            _run("docker", "import", archive, image)
    return image


def base_image(*more_packages: str) -> str:
    """Debian's Python with every wheel that the Dockerfile needs, so that its build needs no network."""
    project = tomllib.loads(_PROJECT.read_text())
    wanted = [
        *project["build-system"]["requires"],
        *project["project"]["dependencies"],
        *project["project"]["optional-dependencies"]["dashboard"],
    ]
    debian = _debian(["python3-venv", *more_packages])
    image = f"daa-base:{_tag((debian, wanted))}"
    if not _exists(image):
        with tempfile.TemporaryDirectory() as folder:
            target = ("--python-version=3.11", "--only-binary=:all:", f"--dest={folder}/wheels")
            _run(sys.executable, "-m", "pip", "download", *target, *wanted)
            Path(folder, "Dockerfile").write_text(
                f"FROM {debian}\nCOPY wheels /wheels\nENV PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels\n"
            )
            _run("docker", "build", "-t", image, folder)
    return image


if __name__ == "__main__":
    try:
        print(base_image())
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"cannot build the base image, which needs root, Docker, debootstrap and pip: {error}")
