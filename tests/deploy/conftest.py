import os
import shutil
import uuid

import pytest

from deploy.base_image import base_image as build_base
from tests.deploy.images import ROOT, sh
from tests.deploy.running import DAA, Process


@pytest.fixture
def launch(tmp_path):
    processes = []

    def launch(words, **options):
        processes.append(Process(words, tmp_path / f"process{len(processes)}.log", **options))
        return processes[-1]

    yield launch
    for process in processes:
        process.kill()


@pytest.fixture
def start(launch):
    return lambda *words, **options: launch([*DAA, *words], **options)


@pytest.fixture(scope="session")
def need():
    def need(condition, what):
        if not condition:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")

    return need


@pytest.fixture(scope="session")
def base_image(need):
    need(shutil.which("docker") and sh("docker", "info", check=False).returncode == 0, "a Docker engine")
    need(os.geteuid() == 0 and shutil.which("debootstrap"), "root and debootstrap")
    # These are for running the units.
    return build_base("iproute2", "systemd")


@pytest.fixture(scope="session")
def clone(tmp_path_factory):
    """A copy of the checkout with the modes of a clone under umask 077."""
    clone = tmp_path_factory.mktemp("clone") / "daa"
    shutil.copytree(ROOT, clone, ignore=shutil.ignore_patterns(".git", ".venv", ".*_cache", "__pycache__"))
    sh("chmod", "-R", "go=", clone)
    return clone


@pytest.fixture(scope="session")
def image(base_image, clone):
    """From the files that the testbed is built from, so that the two share every layer."""
    name = f"daa-test:{uuid.uuid4().hex[:8]}"
    base = f"--build-arg=BASE_IMAGE={base_image}"
    sh("docker", "build", f"--tag={name}", base, "--file=deploy/Dockerfile", ".", cwd=clone, timeout=1200)
    yield name
    sh("docker", "rmi", name, check=False)
