"""Judging what `daa status` prints for a deployment."""

import daa
from tests.deploy.images import sh
from tests.deploy.running import FIGURE, until


def settles(status, explain, failed=(), network=FIGURE):
    """Waits for a near-optimal result without just those agents. `status` ends in `daa status`."""
    loaded = daa.load(network)
    surviving = loaded.without(failed, failed)
    # The default tolerance accepts 3% more load in return for fewer handovers.
    most = 1.031 * daa.solve(surviving, algorithm="exact").max_utilization
    seen = []

    def result():
        seen[:] = [done := sh(*status, "--json", "--wait=20", check=False)]
        if done.returncode:
            return None
        # Until every connection is up, a true result can still have clients cut off.
        found = daa.Result.from_json(done.stdout)
        whole = sorted(found.failed) == sorted(failed) and found.unserved.keys() == surviving.unserved.keys()
        return whole and "partition" not in found.status and found.max_utilization <= most and found

    found = until(result, lambda: f"{seen}\n{explain()}", timeout_s=150, poll_s=0.5)
    assert daa.verify(loaded, found) == []
    return found
