import pytest

from daa.planning.search import colouring, tuner


@pytest.fixture(autouse=True)
def _brief_search(monkeypatch):
    """The sites here are small enough for a fraction of the work."""
    monkeypatch.setattr(tuner, "_WORK_FOR_A_RADIO", 600_000)
    monkeypatch.setattr(tuner, "_LEAST_WORK", 0)
    monkeypatch.setattr(colouring, "_SWEEPS", 10)
