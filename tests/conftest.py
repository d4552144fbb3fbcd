import logging
import os
from pathlib import Path

import pytest
import uvloop
from hypothesis import settings

from benchmarks.release import COMMITS, FIRST, SECOND, NoHistory, install
from daa.service.logs import log

# For the hundreds of processes that the tests start: each would otherwise compile our sources again, where
# the variable is set, and spin up threads for linear algebra that it never does.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.hookimpl(optionalhook=True)
def pytest_asyncio_loop_factories():
    """The loop that the agents run on."""
    return {"uvloop": uvloop.new_event_loop}


@pytest.fixture(autouse=True)
def _plain_log():
    """A command that is run inside this process leaves its own handler behind."""
    yield
    log.handlers, log.propagate = [], True
    log.setLevel(logging.NOTSET)


def _unavailable(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets, which is not part of this repository."""
    folder = Path(os.environ.get("DAA_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        _unavailable(f"no public data in {folder}; set DAA_DATA")
    return folder


def _installed(commit):
    try:
        return install(commit)
    except NoHistory as error:
        _unavailable(str(error))


@pytest.fixture(scope="session", params=COMMITS)
def release(request):
    """Each released commit, installed: `release.daa`, `release.python` and `release.run`."""
    return _installed(request.param)


@pytest.fixture(scope="session")
def first_release():
    return _installed(FIRST)


@pytest.fixture(scope="session")
def second_release():
    return _installed(SECOND)
