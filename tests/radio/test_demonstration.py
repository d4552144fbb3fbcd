"""What `make lab` runs."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

import pytest

pytestmark = [pytest.mark.radio, pytest.mark.timeout(900)]

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "lab"]


def test_the_dashboard_is_served_and_ctrl_c_leaves_nothing():
    # Not tmp_path, which is too long for the path of a socket.
    with (
        tempfile.TemporaryDirectory() as scratch,
        subprocess.Popen(
            ["setpriv", "--pdeathsig", "TERM", *COMMAND, "--stations", "2", "--http", "127.0.0.1:0"],
            cwd=ROOT,
            env=os.environ | {"TMPDIR": scratch},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        ) as lab,
    ):
        said = []

        def read_until(pattern):
            for line in lab.stdout:
                said.append(line)
                if found := re.search(pattern, line):
                    return found[1]
            pytest.fail("".join(said))

        try:
            url = read_until(r"dashboard at (http://127\S+/)")
            read_until(r"lab: [12] on ap1, .*; ([1-9]\d*) kbit/s")
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as page:
                assert b"daa steer" in page.read()
            children = Path(f"/proc/{lab.pid}/task/{lab.pid}/children").read_text().split()
            assert len(children) == 2
        finally:
            lab.send_signal(signal.SIGINT)

        assert "Traceback" not in lab.stdout.read()
        assert lab.wait() == 0
        assert not [pid for pid in children if Path("/proc", pid).exists()]
        assert os.listdir(scratch) == []


def test_too_many_stations_are_refused():
    done = subprocess.run([*COMMAND, "--stations", "16"], cwd=ROOT, capture_output=True, text=True)

    assert (done.returncode, done.stderr) == (1, "lab: the lab takes 1 to 15 stations, not 16\n")
