import json
import shutil
from pathlib import Path

import pytest

from tests.deploy.running import free_ports


def _store(release, factory, script, *words):
    # Only this package is laid over the release's tests, so no other part of the checkout can be imported.
    home, folder = factory.mktemp("script"), factory.mktemp("stored")
    shutil.copytree(release.source / "tests", home / "tests")
    shutil.copytree(Path(__file__).parent, home / "tests" / "promises", dirs_exist_ok=True)
    shutil.copy(release.source / "examples" / "own_algorithms.py", home)
    environ = release.environ | {"PYTHONPATH": str(home), "OPENBLAS_NUM_THREADS": "1"}
    release.run("-m", f"tests.promises.{script}", *words, cwd=folder, env=environ)
    assert Path(_known(folder)["made_by"]).is_relative_to(release.folder)
    return folder


def _known(folder):
    return json.loads((folder / "known.json").read_text())


@pytest.fixture(scope="session")
def _made(release, tmp_path_factory):
    return _store(release, tmp_path_factory, "as_a_user", str(free_ports(4)))


@pytest.fixture(scope="session")
def known(_made):
    """What the release said of itself."""
    return _known(_made)


@pytest.fixture
def stored(_made, tmp_path, monkeypatch):
    """A copy of the files that the release wrote, as the current folder."""
    monkeypatch.chdir(shutil.copytree(_made, tmp_path / "stored"))
    return Path.cwd()


@pytest.fixture(scope="session")
def _site(second_release, tmp_path_factory):
    return _store(second_release, tmp_path_factory, "as_a_site_owner")


@pytest.fixture
def site(_site, tmp_path, monkeypatch):
    """What the second release said of a site. A copy of its files is the current folder."""
    monkeypatch.chdir(shutil.copytree(_site, tmp_path / "s"))
    return _known(_site)
