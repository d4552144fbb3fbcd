"""Judging what `daa status` prints for a deployment."""

import json

import pytest

import daa
from tests.deploy.images import sh
from tests.deploy.running import FIGURE, until


def settles(status, explain, failed=(), network=FIGURE):
    """Waits until just those agents are missing. `status` is a command that ends in `daa status`."""
    seen = []

    def result():
        seen[:] = [done := sh(*status, "--json", "--wait=20", check=False)]
        found = json.loads(done.stdout) if done.returncode == 0 else None
        whole = found and sorted(found["failed"]) == sorted(failed) and "partition" not in found["status"]
        return whole and daa.Result.from_json(done.stdout)

    found = until(result, lambda: f"{seen}\n{explain()}", timeout_s=150, poll_s=0.5)
    loaded = daa.load(network)
    assert daa.verify(loaded, found) == []
    surviving = loaded.without(failed, failed)
    assert found.unserved.keys() == surviving.unserved.keys()
    # The default tolerance accepts 3% more load in return for fewer handovers.
    assert found.max_utilization == pytest.approx(
        daa.solve(surviving, algorithm="exact").max_utilization, rel=0.031
    )
    return found
