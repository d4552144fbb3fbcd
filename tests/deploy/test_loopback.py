"""The long-running commands as real processes, on this machine's loopback."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import msgpack
import pytest
import zmq

from daa.service.keys import public_document, read_public
from tests.deploy.running import deploy, free_ports, until, write_links

ROWS = [("x", "a", 0.3), ("x", "b", 0.4), ("y", "a", 0.5)]
LINK = '{"utilization": {"a": 0.25}}'


def bundle(folder, rows, port, *options):
    links = write_links(folder.with_suffix(".csv"), rows)
    deploy(links, folder, "--target=systemd", "--no-monitor", "--failure-timeout=1", "--port", port, *options)
    return next(folder.glob("hosts/*/etc"))


def lone_ap(start):
    """A ring of one, in plain text, and the flag by which to reach it."""
    flags = ("--ap", f"a=127.0.0.1:{free_ports(1)}", "--failure-timeout=0.5")
    return start("ap", "--name=a", *flags), flags


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


def test_a_secure_network_by_name_and_ipv6_converges_logs_it_and_stops_cleanly(tmp_path, start):
    if not has_ipv6():
        pytest.skip("this machine has no IPv6")
    (tmp_path / "p.toml").write_text(
        '[hosts.localhost]\naps = ["a"]\n[hosts.six]\naddress = "::1"\naps = ["b"]'
    )
    options = ("--placement", tmp_path / "p.toml", "--log-format=json", "--algorithm=paper", "--rounds=200")
    bundle(tmp_path / "out", ROWS, free_ports(3), *options)
    files = {path.stem: path for path in tmp_path.glob("out/hosts/*/etc/*.toml")}
    names = ("client-x", "client-y", "ap-a", "ap-b", "coordinator")
    agents = [start(name.partition("-")[0], "--settings", files[name]) for name in names]
    x, *_, coordinator = agents
    coordinator.says('"utilization": {"a": 0.5, "b": 0.4}')
    x.says('"ap": "b"')
    records = coordinator.records()
    done = next(record for record in records if record.get("utilization") == {"a": 0.5, "b": 0.4})
    assert (done["role"], done["round"], done["max_utilization"]) == ("coordinator", 200, 0.5)
    rounds = [record["round"] for record in records if "best" in record and record["epoch"] == done["epoch"]]
    assert rounds == [1, 2, 4, 8, 16, 32, 64, 128]
    assert [agent.stop() for agent in agents] == [0] * 5
    assert all(agent.records()[-1]["message"] == "stopped" for agent in agents)


def test_a_client_joins_and_is_shut_out_without_restarting_the_ap(tmp_path, start):
    port = free_ports(1)
    etc = bundle(tmp_path / "out", [("x", "a", 0.3)], port, "--topology=ring")
    ap = start("ap", "--settings", etc / "ap-a.toml")
    ap.says("with CURVE")
    bundle(tmp_path / "out", [("x", "a", 0.3), ("y", "a", 0.5)], port, "--topology=ring")
    y = start("client", "--settings", etc / "client-y.toml")
    ap.says("serves y")
    bundle(tmp_path / "out", [("x", "a", 0.3)], port, "--topology=ring")
    y.says("unserved: none of its APs answers")
    ap.says("withdrawn key")


def test_wrong_keys_and_false_names_are_refused_and_logged(tmp_path, start):
    port, rows = free_ports(1), [("x", "a", 0.3), ("y", "a", 0.5)]
    etc, other = (bundle(tmp_path / name, rows, port, "--topology=ring") for name in ("ours", "theirs"))
    ap = start("ap", "--settings", etc / "ap-a.toml")
    ap.says("with CURVE")

    unknown = start("client", "--settings", other / "client-x.toml", "--public-keys", etc / "client-x.peers")
    ap.says(f"from 127.0.0.1: unknown key {read_public(other / 'ap-a.peers')['client:x']}")
    unknown.says("AP a refused this agent's key")
    unknown.stop()

    misled = start("client", "--settings", etc / "client-x.toml", "--public-keys", other / "client-x.peers")
    ap.says("the caller has the wrong key for this agent")
    misled.says("the handshake with AP a failed: a wrong key")
    misled.stop()

    plain = start("client", "--name=x", f"--ap=a=127.0.0.1:{port}", "--links", LINK, "--failure-timeout=0.2")
    plain.says("none of its APs answers")

    key = etc / "client-x.key"
    key.write_text(key.read_text().replace("client:x", "client:y"))
    start("client", "--settings", etc / "client-y.toml", "--secret-key", key)
    ap.says("client x falsely claimed to be 'client:y'")
    assert set(re.findall("serves (.*)", ap.log)) <= {"nobody"}


def test_a_clients_key_cannot_speak_as_an_ap(tmp_path, start):
    etc = bundle(tmp_path / "out", ROWS, free_ports(2), "--topology=ring")
    key = etc / "client-x.key"
    key.write_text(key.read_text().replace("client:x", "ap:b"))
    (etc / "ap-b.peers").write_text(public_document({"ap:a": read_public(etc / "ap-b.peers")["ap:a"]}))
    a = start("ap", "--settings", etc / "ap-a.toml")
    start("ap", "--settings", etc / "ap-b.toml", "--secret-key", key)
    a.says("client x falsely claimed to be 'ap:b'")
    a.says("on 1 AP")
    assert "on 2 APs" not in a.log


def test_a_second_agent_with_one_name_ends_with_a_clear_error(start):
    ap, flags = lone_ap(start)
    twins = [start("client", "--name=x", "--links", LINK, *flags) for _ in range(2)]
    (loser,) = until(lambda: [twin for twin in twins if twin.popen.poll() is not None], lambda: ap.log)
    assert loser.popen.returncode == 1
    assert "two agents are running as client x" in loser.log
    second = start("ap", "--name=a", *flags)
    assert second.popen.wait(60) == 1
    assert "is this agent running already?" in second.log


def test_another_protocol_version_is_named(start):
    ap, flags = lone_ap(start)
    with zmq.Context() as context, context.socket(zmq.DEALER) as newer:
        newer.linger = 0
        newer.connect(f"tcp://{flags[1].removeprefix('a=')}")
        newer.send(msgpack.packb((99, "client:x")))
        assert newer.poll(60_000)
        assert b"another protocol version" in newer.recv()
    ap.says("'client:x' speaks protocol version 99 and this agent speaks")


@pytest.mark.parametrize("source", ["standard input", "pipe", "file"])
def test_measurements_drive_a_running_client(tmp_path, start, source):
    ap, flags = lone_ap(start)
    path = tmp_path / "measurements"
    if source == "file":
        path.touch()
    given = "-" if source == "standard input" else path
    client = start("client", "--name=x", "--measurements", given, *flags, stdin=subprocess.PIPE)
    client.says("unserved: no usable link")

    def send(data):
        if source == "standard input":
            client.popen.stdin.write(data)
            client.popen.stdin.flush()
        else:
            with path.open("ab") as file:
                file.write(data)

    send(b'{"rate_mbps": {"a": 1000}, "dem')
    send(b'and_mbps": 100}\r\n\n\xff{\n' + b"[" * 2_000_000 + b'\n{"rate_mbps": {"a": -1}}\n')
    ap.says("committed: max utilization 0.1000")
    client.says("skipped line 3 of the measurements: it is not JSON")
    client.says("skipped line 4 of the measurements: it is longer than 1 MiB")
    client.says("skipped line 5 of the measurements: rate_mbps of 'a' cannot be negative")
    if source == "file":
        path.rename(tmp_path / "rotated")
    send(b"".join(b'{"demand_mbps": %d}\n' % demand for demand in range(101, 701)))
    if source == "standard input":
        client.popen.stdin.close()
        client.says("keeps the latest")
    ap.says("committed: max utilization 0.7000")
    assert client.stop() == 0


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_pack_runs_a_process_for_each_client_and_leaves_none(tmp_path, start):
    ap, flags = lone_ap(start)
    (tmp_path / "pack").mkdir()
    for name in "xyz":
        text = f'name = "{name}"\nhealth_file = "../{name}.alive"\nlinks.utilization.a = 0.25'
        (tmp_path / f"pack/{name}.toml").write_text(text)
    pack = start("client", "--settings", tmp_path / "pack", *flags)
    ap.says("serves x, y, z")
    assert len(list(tmp_path.glob("*.alive"))) == 3
    pid = pack.popen.pid
    os.kill(int(Path(f"/proc/{pid}/task/{pid}/children").read_text().split()[0]), signal.SIGKILL)
    pack.says("client x: error: its process ended with status -9")
    (tmp_path / "y.alive").unlink()
    until((tmp_path / "y.alive").exists)
    pack.kill()
    pack.says("client y: stopped")
    pack.says("client z: stopped")


def test_a_client_imports_nothing_heavy():
    program = (
        "import json, signal, sys, daa.service.agent_logger as n; from daa.cli.main import main;"
        "n.AgentLogger.take = lambda *_: signal.raise_signal(signal.SIGTERM);"
        "status = main(sys.argv[1:]); print(json.dumps([status, *sys.modules]))"
    )
    words = ("client", "--name=x", f"--ap=a=127.0.0.1:{free_ports(1)}", '--links={"rssi_dbm": {"a": -60}}')
    done = subprocess.run([sys.executable, "-c", program, *words], capture_output=True, check=True)
    status, *modules = json.loads(done.stdout)
    assert status == 0
    assert "agents.client.machine" in modules
    assert not {"numpy", "rich", "yaml", "jinja2"} & set(modules)
