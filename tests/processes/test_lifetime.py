"""No process outlives its run, and a machine that is too small gets advice."""

import os
import re
import resource
import signal
import subprocess
import sys
import time
from contextlib import nullcontext
from pathlib import Path

import pytest

import daa
from common.wire.events import Round
from daa.testbed.experiment import prepare
from daa.testbed.processes import resources
from daa.testbed.processes.launcher import Launcher

ENDLESS = [
    sys.executable,
    "-m",
    "daa",
    "run",
    "--aps=2",
    "--clients=5",
    "--algorithm=paper",
    "--rounds=100000",
]
linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def stat(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return ["Z", "0"]


def children(pid):
    return [int(path.name) for path in Path("/proc").glob("[0-9]*") if stat(path.name)[1] == str(pid)]


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


@linux
@pytest.mark.parametrize(
    ("victim", "number", "status"),
    [
        ("launcher", signal.SIGINT, 130),
        ("launcher", signal.SIGTERM, -signal.SIGTERM),
        ("launcher", signal.SIGKILL, -signal.SIGKILL),
        ("server", signal.SIGKILL, 1),
        ("both", signal.SIGKILL, -signal.SIGKILL),
        ("agent", signal.SIGSEGV, 1),
    ],
)
def test_no_process_is_left_behind(victim, number, status):
    def interruptible():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(ENDLESS, stderr=subprocess.PIPE, text=True, preexec_fn=interruptible) as launcher:
        try:
            [server] = wait_for(lambda: children(launcher.pid))
            wait_for(lambda: len(children(server)) == 8)
            agents = children(server)
            wait_for(lambda: all(int(stat(pid)[17]) > 1 for pid in agents))
            os.kill(agents[0], signal.SIGSTOP)
            targets = {"launcher": [launcher.pid], "server": [server], "both": [launcher.pid, server]}
            for pid in targets.get(victim, agents[-1:]):
                os.kill(pid, number)
            errors = launcher.communicate(timeout=60)[1]
        finally:
            launcher.kill()
    assert launcher.returncode == status
    assert "Traceback" not in errors
    wait_for(lambda: all(stat(pid)[0] == "Z" for pid in [server, *agents]))


def test_an_agent_killed_from_outside_is_a_fault_like_any_other():
    def on_event(now, peer, event):
        if type(event) is Round and event.round == 1 and "ap2" in event.members:
            os.kill(launcher.pool.pids["ap:ap2"], signal.SIGKILL)

    launcher = Launcher(prepare(daa.generate(2, 5), algorithm="paper", timeout_s=1), on_event=on_event)
    assert launcher.launch().failed == ("ap2",)


def run_with_file_limit(soft, hard):
    return subprocess.run(
        [sys.executable, "-m", "daa", "run", "--rounds=1", "--exchanges=1", "--clients=60"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard)),
        capture_output=True,
        text=True,
    )


def test_a_low_hard_limit_on_files_gives_advice():
    done = run_with_file_limit(64, 64)
    assert done.returncode == 1
    assert "ulimit -n 135" in done.stderr


def test_the_advised_limit_is_enough_and_a_soft_one_is_raised():
    assert run_with_file_limit(64, 135).returncode == 0


def test_a_low_limit_on_processes_gives_advice(monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setattr(
        resource, "getrlimit", lambda kind: (50, 50) if kind == resource.RLIMIT_NPROC else (999, 999)
    )
    with pytest.raises(daa.RunError, match="ulimit -u"):
        resources.check_limits(5, 100, 200)


@pytest.mark.parametrize("platform", ["linux", "darwin"])
def test_only_linux_counts_threads_as_processes(monkeypatch, platform):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setattr(sys, "platform", platform)
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (200, 200))
    with pytest.raises(daa.RunError, match="ulimit -u") if platform == "linux" else nullcontext():
        resources.check_limits(5, 100, 200)


def test_a_test_that_reads_proc_is_skipped_on_other_systems():
    readers = [path for path in Path(__file__).parents[1].rglob("test_*.py") if '"/proc' in path.read_text()]
    assert Path(__file__) in readers
    assert [p for p in readers if not re.search(r"sys\.platform|mark\.(deploy|radio)", p.read_text())] == []


def test_clients_need_no_heavy_import():
    code = "import sys, daa.service.serve, agents.client.machine; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "common.wire.codec" in loaded
    assert not {"numpy", "rich", "openpyxl", "jinja2"} & set(loaded)
