"""Long-running commands on a host with low limits, or with addresses that are not there yet."""

import json
import os
import re
import resource
import socket
import sys
from contextlib import ExitStack

import pytest
import zmq

from daa.cli.main import main
from daa.service import open_files
from tests.deploy.running import DAA, free_ports

HASTY = (
    "import sys; from daa.service import open_files as o; from daa.cli.main import main;"
    "o.CHECK_S, o.PATIENCE_S = 0.02, float(sys.argv[1]); sys.exit(main(sys.argv[2:]))"
)


def listening(role, address):
    own = {"monitor": ["--http=127.0.0.1:0"], "ap": ["--name=a"], "coordinator": []}[role]
    aps = [] if role == "monitor" else [f"--ap=a=127.0.0.1:{free_ports(1)}"]
    return [role, *own, *aps, "--listen", address, "--insecure"]


def limited(soft, hard):
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))}


def callers(port, count):
    stack = ExitStack()
    return stack, [
        stack.enter_context(socket.create_connection(("127.0.0.1", port), 30)) for _ in range(count)
    ]


@pytest.mark.parametrize("role", ["monitor", "ap"])
def test_the_soft_limit_on_open_files_is_raised(launch, role):
    port = free_ports(1)
    launch([*DAA, *listening(role, f"127.0.0.1:{port}")], **limited(64, 512)).says(f"127.0.0.1:{port}")
    stack, connections = callers(port, 100)
    with stack:
        # ZeroMQ greets each connection that it has accepted.
        assert all(connection.recv(1) == b"\xff" for connection in connections)


def test_a_hard_limit_that_is_said_to_be_infinite_is_raised_as_far_as_it_goes(monkeypatch):
    taken = []

    def as_macos(kind, limits):
        if limits[0] > 24576:
            raise ValueError("current limit exceeds maximum limit")
        taken.append(limits[0])

    monkeypatch.setattr(resource, "getrlimit", lambda kind: (256, resource.RLIM_INFINITY))
    monkeypatch.setattr(resource, "setrlimit", as_macos)
    open_files.raise_limit()
    assert taken == [16384]


@pytest.mark.parametrize(("role", "patience_s"), [("monitor", 0), ("ap", 0), ("monitor", 600)])
def test_running_out_of_files_is_logged_and_ends_in_a_restart_unless_it_passes(launch, role, patience_s):
    port = free_ports(1)
    words = [sys.executable, "-c", HASTY, patience_s, *listening(role, f"127.0.0.1:{port}")]
    process = launch(words, **limited(64, 64))
    process.says(f"127.0.0.1:{port}")
    with ExitStack() as stack:
        for _ in range(64):
            stack.enter_context(socket.socket()).connect_ex(("127.0.0.1", port))
        process.says("error: all 64 open files are in use")
        if not patience_s:
            assert process.popen.wait(60) == 1
            assert process.log.count("critical: stops after") == 1
    if patience_s:
        process.says("can open files again")
        assert process.stop() == 0
    assert "Traceback" not in process.log


def test_an_ap_that_listens_needs_no_more_files_for_an_epoch(launch):
    tell = "import sys; sys.addaudithook(lambda e, a: e == 'open' and print('opens', a[0], file=sys.stderr));"
    process = launch([sys.executable, "-c", tell + HASTY, 0, *listening("ap", f"127.0.0.1:{free_ports(1)}")])
    process.says("serves nobody")
    before, _, after = process.log.partition("started on")
    assert "opens" in before
    assert set(re.findall("opens (.+)\n", after)) <= {os.devnull}


@pytest.fixture
def busy():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        yield f"127.0.0.1:{holder.getsockname()[1]}"


@pytest.fixture(autouse=True)
def _no_context_is_left_open(monkeypatch):
    """ZeroMQ hangs when the garbage collector ends a context whose sockets it has yet to close."""
    contexts, make = [], zmq.Context
    monkeypatch.setattr(zmq, "Context", lambda: contexts.append(make()) or contexts[-1])
    yield
    left = [context for context in contexts if not context.closed]
    for context in left:
        context.destroy(0)
    assert left == []


@pytest.fixture
def late_name(monkeypatch):
    resolve = socket.getaddrinfo

    def getaddrinfo(host, *rest, **options):
        if host == "late.example":
            raise socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution")
        return resolve(host, *rest, **options)

    monkeypatch.setattr(socket, "getaddrinfo", getaddrinfo)


@pytest.mark.parametrize(
    "address", [None, "192.0.2.1:7700", "late.example:7700"], ids=["busy", "absent", "name"]
)
@pytest.mark.parametrize("role", ["ap", "coordinator", "monitor", "monitor --http"])
def test_an_address_that_cannot_be_bound_yet_is_no_wrong_setting(capsys, busy, late_name, role, address):
    address, (role, *http) = address or busy, role.split()
    words = (
        [*listening(role, f"127.0.0.1:{free_ports(1)}"), *http, address] if http else listening(role, address)
    )
    assert main([*words, "--log-format=json"]) == 1
    (record,) = map(json.loads, capsys.readouterr().err.splitlines())
    assert record["level"] == "critical"
    assert address in record["message"]


def test_nor_is_a_late_name_for_the_dashboards_network_or_a_late_source_of_measurements(late_name, tmp_path):
    assert main([*listening("monitor", f"127.0.0.1:{free_ports(1)}"), "--http-via=late.example"]) == 1
    client = ["client", "--name=x", f"--ap=a=127.0.0.1:{free_ports(1)}"]
    assert main([*client, f"--measurements={tmp_path}/unmounted/pipe"]) == 1


@pytest.mark.parametrize("role", ["ap", "coordinator", "monitor"])
def test_a_malformed_address_is_one(role):
    assert main(listening(role, "127.0.0.1")) == 2
