"""What makes a run start quickly does no harm."""

import resource
import socket
import subprocess
import sys
from contextlib import closing

import pytest

import daa
from common.model.config import split_address
from common.model.peers import MONITOR
from common.wire.events import LinkFaults, Watchpoints
from daa.testbed.experiment import prepare
from daa.testbed.processes import spawn
from daa.testbed.processes.pool import Pool
from daa.testbed.processes.resources import Ports
from daa.testbed.stage import Part

linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc, or needs a port to stay reserved")


@pytest.fixture
def leaders():
    """The coordinator and two APs, and an address for each."""
    network = daa.generate(2, 2)
    parts = [Part(config, LinkFaults(), Watchpoints()) for config in prepare(network).cast.leaders(network)]
    with closing(Ports()) as ports:
        yield parts, {peer: ports.reserve() for peer in (MONITOR, *(part.config.peer for part in parts))}


@linux
def test_the_rehearsal_ends_and_leaves_no_thread_or_socket_to_be_forked():
    code = (
        "import os; from daa.testbed.processes.rehearsal import rehearse; done = rehearse();"
        "kinds = [os.path.realpath(f'/proc/self/fd/{number}') for number in range(3, 99)];"
        "print(done, len(os.listdir('/proc/self/task')), 'socket:' in str(kinds))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["True", "1", "False"]


def test_a_server_that_no_run_took_is_ended():
    with spawn.head_start():
        [spare] = spawn._spare
    assert spare.process.returncode is not None


@linux
def test_agents_get_the_limit_that_was_set_after_the_head_start(leaders):
    parts, addresses = leaders
    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    with spawn.head_start(), closing(Pool(addresses, None, 0)) as pool:
        assert not spawn._spare
        resource.setrlimit(resource.RLIMIT_NOFILE, (before[0] - 1, before[1]))
        try:
            pool.start(parts[:1])
        finally:
            resource.setrlimit(resource.RLIMIT_NOFILE, before)
        assert resource.prlimit(pool.pids["coordinator"], resource.RLIMIT_NOFILE)[0] == before[0] - 1


@linux
def test_an_agent_listens_from_its_start_until_its_death_and_a_taken_port_is_named(leaders):
    parts, addresses = leaders
    first, second = (split_address(addresses[part.config.peer]) for part in parts[:2])
    with closing(Pool(addresses, None, 0)) as pool:
        with (
            socket.create_server(first),
            pytest.raises(daa.RunError, match=f"cannot listen on .*:{first[1]}"),
        ):
            pool.start(parts)
        pool.start(parts)
        with socket.create_connection(second, 60) as caller:
            assert caller.recv(1) == b"\xff"  # ZeroMQ's greeting.
        pool.signal(parts[1].config.peer, "kill")
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(second)
