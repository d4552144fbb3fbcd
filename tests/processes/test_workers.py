"""The process pool of the study and of `daa simulate --runs`."""

import os
import signal
import subprocess
import sys
from contextlib import closing, suppress

import pytest

from daa import RunError
from daa.workers import Workers


def test_a_dead_worker_is_an_error_and_not_a_hang():
    with closing(Workers(1)) as workers, pytest.raises(RunError, match="worker process died"):
        list(workers.each(os._exit, [3]))


def test_the_workers_of_a_sweep_end_with_their_parent():
    program = (
        "import os; from daa.testbed.simulation.chaos import sweep;"
        "outcomes = sweep(range(1000)); next(outcomes); os.kill(os.getpid(), 9)"
    )
    with subprocess.Popen([sys.executable, "-c", program], stderr=subprocess.PIPE, process_group=0) as parent:
        try:
            # Every worker holds this pipe, so it ends only when they all have.
            parent.communicate(timeout=60)
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(parent.pid, signal.SIGKILL)
    assert parent.returncode == -signal.SIGKILL
