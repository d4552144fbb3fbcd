"""The systemd bundles, on three hosts that are network namespaces."""

import os
import shlex
import shutil
import string
import sys
import uuid
from pathlib import Path

import pytest

from daa.service.keys import read_public
from tests.deploy.images import sh
from tests.deploy.outcomes import settles
from tests.deploy.running import DAA, FIGURE, deploy, until, write_links

pytestmark = [pytest.mark.deploy, pytest.mark.timeout(900)]

HOSTS = {"north": 1, "east": 2, "south": 3}
PLACEMENT = """
[hosts.north]
address = "10.77.0.1"
aps = ["ap1"]
[hosts.east]
address = "10.77.0.2"
aps = ["ap2"]
[hosts.south]
address = "fd77::3"
aps = ["ap3"]
clients = ["client10"]
"""
CUT = """
table inet cut {
    chain arriving { type filter hook input priority 0; iifname "eth0" drop; }
    chain leaving { type filter hook output priority 0; oifname "eth0" drop; }
}
"""


@pytest.fixture
def on(need):
    """The words that run a command on a host. The hosts share a switch, and have no way out."""
    need(os.geteuid() == 0 and shutil.which("ip") and shutil.which("nft"), "root, iproute2 and nftables")
    prefix = f"daa{uuid.uuid4().hex[:8]}-"
    switch = ("ip", "-n", f"{prefix}switch")
    try:
        sh("ip", "netns", "add", f"{prefix}switch")
        sh(*switch, "link", "add", "br0", "up", "type", "bridge", "mcast_snooping", "0")
        for host, number in HOSTS.items():
            ip = ("ip", "-n", prefix + host)
            sh("ip", "netns", "add", prefix + host)
            sh(*switch, "link", "add", host, "type", "veth", "peer", "name", "eth0", "netns", prefix + host)
            sh(*switch, "link", "set", host, "master", "br0", "up")
            sh(*ip, "address", "add", f"10.77.0.{number}/24", "dev", "eth0")
            sh(*ip, "address", "add", f"fd77::{number}/64", "dev", "eth0", "nodad")
            for device in ("lo", "eth0"):
                sh(*ip, "link", "set", device, "up")
        yield lambda host: ("ip", "netns", "exec", prefix + host)
    finally:
        for name in ("switch", *HOSTS):
            sh("ip", "netns", "delete", prefix + name, check=False)


def install(bundle, root):
    sh(bundle / "install.sh", env=os.environ | {"DESTDIR": str(root)})
    return sorted(root.glob("etc/systemd/system/*.service"))


def as_systemd_would(unit, root):
    """The unit's own command, folder and environment, with `root` standing for the host's disk."""
    fields = dict(line.split("=", 1) for line in unit.read_text().splitlines() if "=" in line)
    env = dict(pair.split("=", 1) for pair in fields["Environment"].split())
    env["PATH"] = f"{Path(sys.executable).parent}:{env['PATH']}:/usr/sbin:/sbin"
    for variable in ("CREDENTIALS_DIRECTORY", "RUNTIME_DIRECTORY"):
        env[variable] = str(root / "run" / unit.stem / variable)
        os.makedirs(env[variable])
    name, source = fields["LoadCredential"].split(":")
    shutil.copy(f"{root}{source}", Path(env["CREDENTIALS_DIRECTORY"], name))
    words = [string.Template(word).substitute(env) for word in shlex.split(fields["ExecStart"])]
    return words, {"env": env, "cwd": f"{root}{fields['WorkingDirectory']}"}


def test_three_hosts_converge_split_merge_and_refuse_strangers(tmp_path, on, launch):
    (tmp_path / "p.toml").write_text(PLACEMENT)
    options = ("--target=systemd", "--placement", tmp_path / "p.toml")
    bundles = deploy(FIGURE, tmp_path / "out", *options) / "hosts"
    agents = {}
    for host in HOSTS:
        for unit in install(bundles / host, tmp_path / host):
            words, how = as_systemd_would(unit, tmp_path / host)
            agents[unit.stem.removeprefix("daa-")] = launch([*on(host), *words], **how)
    assert len(agents) == 15

    def logs():
        return "".join(agent.log[-2000:] for agent in agents.values())

    status = [*on("north"), *DAA, "status"]
    settles(status, logs)

    ap3, since = agents["ap3"], len(agents["ap3"].log)
    sh(*on("south"), "nft", "-f", "-", input=CUT)
    settles(status, logs, failed=["ap3", "client10"])
    ap3.says("1 client on 1 AP", since)
    since = len(ap3.log)
    sh(*on("south"), "nft", "delete", "table", "inet", "cut")
    settles(status, logs)
    ap3.says("follows the coordinator", since)

    ours = bundles / "north/etc"
    theirs = deploy(FIGURE, tmp_path / "other", *options) / "hosts/north/etc"
    forged = tmp_path / "forged.key"
    forged.touch(0o600)
    forged.write_text((ours / "client2.key").read_text().replace("client:client2", "client:client1"))
    client1 = (*on("east"), *DAA, "client", "--settings", ours / "client1.toml")
    for key in (theirs / "client1.key", forged):
        launch([*client1, "--secret-key", key, '--links={"utilization": {"ap1": 0.9}}'])
    agents["ap1"].says(f"from 10.77.0.2: unknown key {read_public(theirs / 'ap1.peers')['client:client1']}")
    agents["ap1"].says("client client2 falsely claimed to be 'client:client1'")
    settles(status, logs)
    assert {agent.stop() for agent in agents.values()} == {0}


def test_the_connection_of_a_vanished_client_is_given_up(on, launch):
    hasty = (
        "import sys; from common.shell import keepalive as k; from daa.cli.main import main;"
        "k.IDLE_S = k.INTERVAL_S = k.PROBES = 1; sys.exit(main())"
    )
    words = ("--listen=10.77.0.1:7700", "--insecure")
    monitor = launch([*on("north"), sys.executable, "-c", hasty, "monitor", *words])
    monitor.says("dashboard at")
    caller = "import socket, time; s = socket.create_connection(('10.77.0.1', 7700)); time.sleep(600)"
    launch([*on("east"), sys.executable, "-c", caller])

    def connections():
        return sh(*on("north"), "ss", "-Htn", "state", "established").stdout

    until(connections)
    sh(*on("east"), "nft", "-f", "-", input=CUT)
    # Sooner than ZeroMQ gives up on a handshake.
    until(lambda: not connections(), connections, timeout_s=20)


def test_systemd_accepts_the_units_whatever_the_names(tmp_path, need):
    need(shutil.which("systemd-analyze"), "systemd-analyze")
    links = write_links(tmp_path / "links.csv", [(name, name, 0.1) for name in ("100%z", "a\\", '$x "é')])
    folder = deploy(links, tmp_path / "out", "--target=systemd")
    units = install(folder / "hosts/localhost", tmp_path / "root")
    assert len(units) == 8
    report = sh("systemd-analyze", "verify", *units, units[0].with_name("daa.target")).stderr
    assert not [line for line in report.splitlines() if "daa" in line]
