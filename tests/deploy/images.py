"""The product's image, built on a stand-in for the official Python image, with no image registry."""

import hashlib
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]
# The last two are for running the units.
PACKAGES = "python3-venv,iproute2,systemd"
SYSTEM = f"daa-test-system:bookworm-{hashlib.sha256(PACKAGES.encode()).hexdigest()[:8]}"


def sh(*words, check=True, timeout=600, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=timeout, **options)
    assert not check or done.returncode == 0, f"{words}\n{done.stdout[-4000:]}\n{done.stderr[-4000:]}"
    return done


def _exists(image):
    return sh("docker", "image", "inspect", image, check=False).returncode == 0


def _build_system():
    mirrors = sh("apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian").stdout.split()
    with tempfile.TemporaryDirectory() as folder:
        tree = Path(folder, "tree")
        # Without a Debian mirror in this machine's configuration, debootstrap uses its own default.
        sh("debootstrap", "--variant=minbase", f"--include={PACKAGES}", "bookworm", tree, *mirrors[:1])
        sh("tar", "-C", tree, "--exclude=*.deb", "-cf", Path(folder, "tree.tar"), ".")
        sh("docker", "import", Path(folder, "tree.tar"), SYSTEM)


def stand_in_base():
    """Debian's Python with every wheel that the Dockerfile needs, so the build needs no network."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wanted = [
        *project["build-system"]["requires"],
        *project["project"]["dependencies"],
        *project["project"]["optional-dependencies"]["dashboard"],
    ]
    image = f"daa-test-base:{hashlib.sha256(repr((SYSTEM, wanted)).encode()).hexdigest()[:12]}"
    if _exists(image):
        return image
    if not _exists(SYSTEM):
        _build_system()
    with tempfile.TemporaryDirectory() as folder:
        target = ("--python-version=3.11", "--only-binary=:all:", f"--dest={folder}/wheels")
        sh(sys.executable, "-m", "pip", "download", *target, *wanted)
        Path(folder, "Dockerfile").write_text(
            f"FROM {SYSTEM}\nCOPY wheels /wheels\nENV PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels\n"
        )
        sh("docker", "build", "-t", image, folder)
    return image
