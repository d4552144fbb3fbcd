"""`daa monitor` and `daa status`, against real agents that no launcher directs."""

import json
import signal
from contextlib import closing

import pytest

import daa
from common.model.peers import COORDINATOR, MONITOR, ap_peer
from common.wire.events import LinkFaults, Watchpoints
from daa.cli.main import main
from daa.testbed.experiment import prepare
from daa.testbed.processes.pool import Pool
from daa.testbed.processes.resources import Ports
from daa.testbed.stage import Part
from tests.dashboard.harness import serve, write_links


@pytest.fixture
def ports():
    with closing(Ports()) as ports:
        yield ports


def test_results_verify_as_agents_die_and_return(tmp_path, ports, capsys):
    links = write_links(tmp_path / "links.csv")
    network = daa.load(links)
    cast = prepare(network, timeout_s=1.0).cast
    configs = cast.leaders(network) + [
        cast.client(network, j, roaming=False) for j in range(len(network.clients))
    ]
    parts = {config.peer: Part(config, LinkFaults(), Watchpoints()) for config in configs}
    addresses = {peer: ports.reserve() for peer in (MONITOR, COORDINATOR, *map(ap_peer, network.aps))}
    ports.hand_over()

    def verified_status():
        capsys.readouterr()
        assert main(["status", "--url", monitor.url, "--json"]) == 0
        (tmp_path / "result.json").write_text(text := capsys.readouterr().out)
        assert main(["verify", str(links), str(tmp_path / "result.json")]) == 0
        return json.loads(text)

    with (
        serve(tmp_path, "monitor", links, "--listen", addresses[MONITOR], "--http", "127.0.0.1:0") as monitor,
        closing(Pool(addresses, None, 0)) as pool,
    ):
        assert monitor.request("/healthz").status == 200
        assert main(["status", "--url", monitor.url, "--wait", "0"]) == 1
        assert "no AP or client is reporting" in capsys.readouterr().err

        pool.start(list(parts.values()))
        result = verified_status()
        assert result["max_utilization"] == pytest.approx(daa.solve(network).max_utilization)
        assert result["failed"] == []
        assert result["unserved"] == {"greedy": "its demand exceeds the rate of every link"}
        assert monitor.json("/api/state")["controls"] is False
        assert monitor.control({"agent": "ap:north", "running": False}) == 403

        # Asked at once, before anyone can have noticed.
        pool.signal("ap:north", "kill")
        pool.signal("client:e", "stop")
        result = verified_status()
        assert result["failed"] == ["north", "e"]
        assert result["unserved"]["a"] == "its APs are dead"

        pool.start([parts["ap:north"], parts["client:e"]])
        pool.signal(COORDINATOR, "kill")
        assert verified_status()["failed"] == ["coordinator"]

        assert main(["status", "--url", monitor.url, "--wait", "30"]) == 0
        summary = capsys.readouterr().out
        assert "3 APs, 7 clients" in summary
        assert "coordinator" in summary

        assert monitor.stop(signal.SIGTERM) == (0, "")
        assert "AP north has stopped reporting" in monitor.log
        assert "failed: north, e" in monitor.log


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--url", "file:///tmp/result.json"], "--url must look like"),
        (["--url", "http://127.0.0.1:port"], "--url must look like"),
        (["--wait", "nan"], "--wait must be"),
    ],
)
def test_status_refuses_bad_options(words, message, capsys):
    assert main(["status", *words]) == 2
    assert message in capsys.readouterr().err


def test_status_says_when_no_monitor_is_there(ports, capsys):
    assert main(["status", "--url", ports.reserve(), "--wait", "0"]) == 1
    assert "cannot reach a monitor" in capsys.readouterr().err
