import json
import shutil
from pathlib import Path

import pytest

from tests.deploy.running import free_ports


@pytest.fixture(scope="session")
def _made(release, tmp_path_factory):
    # Only this package is copied, so that nothing else of the checkout can be imported.
    home, folder = tmp_path_factory.mktemp("script"), tmp_path_factory.mktemp("stored")
    shutil.copytree(Path(__file__).parent, home / "tests" / "promises")
    shutil.copy(release.source / "examples" / "own_algorithms.py", home)
    environ = release.environ | {"PYTHONPATH": str(home), "OPENBLAS_NUM_THREADS": "1"}
    release.run("-m", "tests.promises.as_a_user", str(free_ports(4)), cwd=folder, env=environ)
    return folder


@pytest.fixture(scope="session")
def known(_made, release):
    """What the release said of itself."""
    known = json.loads((_made / "known.json").read_text())
    assert Path(known["made_by"]).is_relative_to(release.folder)
    return known


@pytest.fixture
def stored(_made, known, tmp_path, monkeypatch):
    """A copy of the files that the release wrote, as the current folder."""
    monkeypatch.chdir(shutil.copytree(_made, tmp_path / "stored"))
    return Path.cwd()
