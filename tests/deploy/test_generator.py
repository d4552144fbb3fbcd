"""What `daa deploy` writes."""

import os
import re
import shutil
import stat
import subprocess
import tomllib
from dataclasses import replace

import pytest

import daa
from daa.cli import network_options
from daa.cli.main import main
from tests.deploy.running import FIGURE, ROOT, agent, deploy, services, write_links

AWKWARD = [
    *("Lobby", "lobby", "a b", "a-b", "$HOME", "${x:?}", "100%n", 'it\'s "so"', "../up", "back\\"),
    *("café", "会议室", "007", "no", "a=b:1", "*", "coordinator", "x" * 128, "#1", "ap1", "client1", "1"),
]


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def settings_files(folder):
    tables = {path: tomllib.loads(path.read_text()) for path in folder.rglob("*.toml")}
    return {path: table for path, table in tables.items() if table.get("role") not in (None, "monitor")}


def refusal(capsys, *words):
    assert main(["deploy", *map(str, words)]) == 2
    return capsys.readouterr().err


def test_the_root_compose_file_is_the_generators_output(tmp_path):
    """After a change to the generator, run this command in the checkout, without --source."""
    (tmp_path / "deploy").mkdir()
    shutil.copy(ROOT / "deploy/Dockerfile", tmp_path / "deploy")
    compose_file = tmp_path / "docker-compose.yml"
    testbed = tmp_path / "deploy/testbed"
    deploy(FIGURE, testbed, "--keys-on-start", "--compose-file", compose_file, "--source", tmp_path)
    assert compose_file.read_text() == (ROOT / "docker-compose.yml").read_text()
    assert contents(testbed) == contents(ROOT / "deploy/testbed")
    assert not list(tmp_path.rglob("*.key"))


def test_compose_and_the_dockerfile_default_to_one_official_base():
    (default,) = re.findall(
        "^ARG BASE_IMAGE=(python:.*-slim)$", (ROOT / "deploy/Dockerfile").read_text(), re.M
    )
    assert services(ROOT)["keys"]["build"]["args"] == {"BASE_IMAGE": f"${{BASE_IMAGE:-{default}}}"}


def test_the_testbed_is_the_papers_first_figure():
    network = daa.load(FIGURE)
    reach = {
        ap: {
            int(name.removeprefix("client"))
            for j, name in enumerate(network.clients)
            if ap in network.links_of(j)
        }
        for ap in network.aps
    }
    assert reach == {"ap1": {1, 2, 3, 4, 5, 6}, "ap2": {4, 5, 6, 7, 8, 9}, "ap3": {3, 4, 9, 10}}


@pytest.mark.parametrize(
    ("target", "topology"), [("compose", "ring"), ("swarm", "coordinator"), ("systemd", "coordinator")]
)
def test_each_agent_gets_its_own_links_under_its_own_name(tmp_path, target, topology):
    rows = [(name, AWKWARD[i - k], (i + 1) / (70 + k)) for i, name in enumerate(AWKWARD) for k in (0, 1)]
    links = write_links(tmp_path / "links.csv", rows)
    folder = deploy(links, tmp_path / "a $b: c", "--target", target, "--topology", topology)
    agents = [agent(table["role"], "--settings", path) for path, table in settings_files(folder).items()]
    by_peer = {one.config.peer: one for one in agents}
    assert len(by_peer) == len(agents) == 2 * len(AWKWARD) + (topology == "coordinator")
    assert len({one.wiring.secret_key for one in agents}) == len(agents)
    for name in AWKWARD:
        client, ap = by_peer[f"client:{name}"], by_peer[f"ap:{name}"]
        own = {to: utilization for of, to, utilization in rows if of == name}
        assert {to: link.utilization for to, link in client.config.links.items()} == own
        assert set(client.wiring.contacts) == {"monitor", *(f"ap:{to}" for to in own)}
        allowed = {peer for peer in ap.wiring.allowed.values() if peer.startswith("client:")}
        assert allowed == {f"client:{of}" for of, to, _ in rows if to == name}
        assert not ap.config.links
        assert ap.config.coordinated == (topology == "coordinator")
    paths = [str(path) for path in contents(folder)]
    assert len({path.lower() for path in paths}) == len(paths)
    assert all(re.fullmatch(r"[a-z0-9./-]+", path) for path in paths)
    if target != "systemd":
        assert len(services(folder)) == len(agents) + 1
        assert all(re.fullmatch("[a-z][a-z0-9-]{0,30}", name) for name in services(folder))


def test_a_client_is_told_its_current_ap_and_its_pin(tmp_path):
    rows = [("x", "a", 0.1, "b", ""), ("x", "b", 0.2, "b", ""), ("y", "a", 0.1, "", "a")]
    links = write_links(tmp_path / "links.csv", rows, ("client", "ap", "utilization", "current", "pinned"))
    etc = deploy(links, tmp_path / "out", "--target=systemd") / "hosts/localhost/etc"
    configs = [agent("client", "--settings", etc / f"client-{name}.toml").config for name in "xy"]
    assert [(config.current, config.pinned) for config in configs] == [("b", None), (None, "a")]


def test_a_container_mounts_one_folder_with_one_secret(tmp_path):
    folder = deploy(FIGURE, tmp_path / "out", "--image", "mine:1")
    for name, service in services(folder).items():
        (mount,) = service["volumes"]
        assert [key.name for key in (folder / mount["source"]).glob("*.key")] == [f"{name}.key"]
        assert not service["user"].startswith("0:")
        assert service["restart"] == "no"
        assert "build" not in service


def test_clients_are_packed_by_host_and_constrained_to_it(tmp_path):
    (tmp_path / "p.toml").write_text('[hosts.north]\naps = ["ap1"]\n[hosts.south]\naps = ["ap[23]"]')
    folder = deploy(FIGURE, tmp_path / "out", "--target=swarm", "--pack=4", f"--placement={tmp_path}/p.toml")
    found = {
        name: (*service["deploy"]["placement"]["constraints"], len(service["secrets"]))
        for name, service in services(folder).items()
    }
    north, south = "node.hostname == north", "node.hostname == south"
    assert found == dict.fromkeys(["monitor", "coordinator", "ap1"], (north, 1)) | {
        "ap2": (south, 1),
        "ap3": (south, 1),
        "clients-1": (north, 4),
        "clients-2": (north, 2),
        "clients-3": (south, 4),
    }


def test_a_host_binds_one_address_and_is_dialled_at_another(tmp_path):
    (tmp_path / "p.toml").write_text(
        '[hosts."north.example"]\nbind = "192.0.2.1"\naps = ["ap1", "ap2"]\nclients = ["client*"]\n'
        '[hosts.south]\naddress = "2001:db8::2"\naps = ["ap3"]\nmonitor = true'
    )
    hosts = deploy(FIGURE, tmp_path / "out", "--target=systemd", f"--placement={tmp_path}/p.toml") / "hosts"
    assert {path.name for path in hosts.glob("south/etc/*.key")} == {"ap3.key", "monitor.key"}
    ap2 = agent("ap", "--settings", hosts / "north.example/etc/ap2.toml").wiring
    ap3 = agent("ap", "--settings", hosts / "south/etc/ap3.toml").wiring
    assert (ap2.listen, ap3.contacts["ap:ap2"].address) == ("192.0.2.1:7702", "north.example:7702")
    assert (ap3.listen, ap2.contacts["ap:ap3"].address) == ("[::]:7701", "[2001:db8::2]:7701")


def test_no_agent_takes_the_dashboards_port(tmp_path):
    tables = settings_files(deploy(FIGURE, tmp_path, "--target=systemd", "--port=8078")).values()
    ports = {table["listen"].rpartition(":")[2] for table in tables if "listen" in table}
    assert ports == {"8079", "8081", "8082", "8083"}


def test_a_roaming_client_knows_every_ap_and_still_only_its_own_links(tmp_path):
    folder = deploy(FIGURE, tmp_path / "out", "--roaming") / "containers"
    client = agent("client", "--settings", folder / "client1/client1.toml").config
    assert (client.aps, list(client.links)) == (("ap1", "ap2", "ap3"), ["ap1"])
    assert "client:client1" in agent("ap", "--settings", folder / "ap3/ap3.toml").wiring.allowed.values()


def test_with_no_file_the_monitor_gets_the_papers_scenario(tmp_path):
    assert (
        main(["deploy", "-o", str(tmp_path), "--clients=7", "--seed=3", "--demand-mbps=50", "--insecure"])
        == 0
    )
    copy = daa.load(tmp_path / "containers/monitor/network.csv")
    clients = [table for table in settings_files(tmp_path).values() if table["role"] == "client"]
    assert {table["name"]: table["links"]["utilization"] for table in clients} == {
        name: {ap: link[0] for ap, link in copy.links_of(j).items()} for j, name in enumerate(copy.clients)
    }
    assert not list(tmp_path.rglob("*.key"))


@pytest.mark.parametrize("umask", [0o000, 0o077])
def test_keys_are_private_and_settings_readable_whatever_the_umask(tmp_path, umask):
    before = os.umask(umask)
    try:
        folder = deploy(FIGURE, tmp_path / "out")
    finally:
        os.umask(before)
    modes = {(path.suffix, stat.S_IMODE(path.stat().st_mode)) for path in folder.rglob("*ap1*")}
    assert modes == {(".key", 0o600), (".toml", 0o644), (".peers", 0o644), ("", 0o755)}


def test_writing_again_keeps_keys_and_restarts_no_agent_for_a_new_client(tmp_path):
    folder = deploy(FIGURE, tmp_path / "out")
    before, stamps = contents(folder), {name: one["labels"] for name, one in services(folder).items()}
    assert contents(deploy(FIGURE, folder)) == before
    (tmp_path / "more.csv").write_text(FIGURE.read_text() + "phone,ap3,1540,100,0,0,3.5,-6\n")
    deploy(tmp_path / "more.csv", folder)
    assert all((folder / path).read_bytes() == key for path, key in before.items() if path.suffix == ".key")
    changed = {name for name, one in services(folder).items() if one["labels"] != stamps.get(name)}
    assert changed == {"monitor", "client-phone"}


def test_another_target_keeps_the_keys_and_the_users_files_and_nothing_stale(tmp_path):
    folder = deploy(FIGURE, tmp_path / "out")
    keys = contents(folder / "keys")
    (folder / "containers/ap1/notes.txt").write_text("mine")
    deploy(FIGURE, folder, "--target=systemd", "--topology=ring")
    assert contents(folder / "keys") == keys
    assert [str(path) for path in contents(folder / "containers")] == ["ap1/notes.txt"]
    assert not (folder / "docker-compose.yml").exists()


def test_a_lost_key_is_replaced_only_on_request(tmp_path, capsys):
    folder = deploy(FIGURE, tmp_path / "out")
    (folder / "keys/ap2.key").unlink()
    before = contents(folder)
    assert "--replace-missing-keys" in refusal(capsys, FIGURE, "-o", folder)
    assert contents(folder) == before
    after = contents(deploy(FIGURE, folder, "--replace-missing-keys"))
    assert "Made 1 key and kept 14" in capsys.readouterr().out
    assert {path.name for path in before if path.suffix == ".key" and after[path] != before[path]} == {
        "ap2.key"
    }


def test_someone_elses_file_is_not_overwritten(tmp_path, capsys):
    (tmp_path / "docker-compose.yml").write_text("mine")
    assert "not part of this deployment" in refusal(capsys, FIGURE, "-o", tmp_path)
    assert list(contents(tmp_path).values()) == [b"mine"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "names no host"),
        ("[hosts.north.example]", 'as in [hosts."north.example"]'),
        ('[hosts."../x"]', "only letters"),
        ("[hosts.a]\n[hosts.A]", "another case"),
        ("[hosts.a]\nap = []", "did you mean aps"),
        ('[hosts.a]\naps = ["ap9"]', "has no AP 'ap9'"),
        ("[hosts.a]\naps = [1]", "names in quotes"),
        ('[hosts.a]\naps = ["ap1"]\n[hosts.b]\naps = ["*"]', "AP ap1 is already on a"),
        ('[hosts.a]\naddress = "a:7700"', "without a port"),
        ('[hosts.a]\naddress = "0.0.0.0"', "nobody can dial"),
        ("[hosts.localhost]\n[hosts.b]", "cannot reach localhost"),
    ],
)
def test_a_bad_placement_is_named_and_nothing_is_written(tmp_path, capsys, text, cause):
    (tmp_path / "p.toml").write_text(text)
    words = (FIGURE, "-o", tmp_path / "out", "--target=systemd", "--placement", tmp_path / "p.toml")
    assert cause in refusal(capsys, *words)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--placement=p.toml", "is for --target swarm or systemd"),
        ("--pack=0", "1 or more"),
        ("--port=80", "from 1024"),
        ("--port=65535 --target=systemd", "runs out of ports"),
        ("--image=a}b", "not the name of an image"),
        ("--source=nowhere", "neither a checkout"),
        ("--slots=2", "not a trace"),
        ("--algorithm=rssi", "baseline"),
        ("--period=0", "period"),
        ("--clients=300 --keys-on-start --pack=1", "use --pack"),
        ("--clients=20000", "at most 20,000 agents"),
    ],
)
def test_a_bad_option_is_named_and_nothing_is_written(tmp_path, capsys, options, cause):
    assert cause in refusal(capsys, "-o", tmp_path / "out", *options.split())
    assert not (tmp_path / "out").exists()


def test_installing_a_bundle_again_touches_only_what_changed(tmp_path):
    def install(folder, *options):
        script, env = folder / "hosts/localhost/install.sh", os.environ | {"DESTDIR": str(tmp_path / "root")}
        return subprocess.run([script, *options], env=env, capture_output=True, text=True)

    folder, etc = deploy(FIGURE, tmp_path / "out", "--target=systemd"), tmp_path / "root/etc"
    assert install(folder).stdout.count("installed") == 16
    assert contents(etc / "daa") == contents(folder / "hosts/localhost/etc")
    assert stat.S_IMODE((etc / "daa/ap1.key").stat().st_mode) == 0o600
    (tmp_path / "other.csv").write_text(FIGURE.read_text().replace("client10", "phone"))
    assert install(deploy(tmp_path / "other.csv", folder, "--target=systemd")).stdout.splitlines() == [
        "removed daa-client10.service",
        "installed daa-client-phone.service",
        "installed daa-monitor.service",
    ]
    before, stranger = contents(etc), deploy(FIGURE, tmp_path / "stranger", "--target=systemd")
    assert "--replace-keys" in install(stranger).stderr
    assert contents(etc) == before
    assert install(stranger, "--replace-keys").returncode == 0
    assert (etc / "daa/ap1.key").read_bytes() == (stranger / "keys/ap1.key").read_bytes()


@pytest.mark.parametrize(
    "place", ["/home/ann/.local/share/uv/python/3.11", "/root/.pyenv/versions/3.11", "/usr"]
)
def test_a_python_that_the_units_could_not_see_is_caught_at_install(tmp_path, place):
    (tmp_path / "root/opt/daa/bin").mkdir(parents=True)
    python = tmp_path / "root/opt/daa/bin/python3"
    python.write_text(f"#!/bin/sh\necho /opt/daa/bin/python3; echo {place}\n")
    python.chmod(0o755)
    script = deploy(FIGURE, tmp_path / "out", "--target=systemd") / "hosts/localhost/install.sh"
    env = os.environ | {"DESTDIR": str(tmp_path / "root")}
    done = subprocess.run([script], env=env, capture_output=True, text=True)
    refused = place != "/usr"
    assert (done.returncode, place in done.stderr) == (2 * refused, refused)
    assert (tmp_path / "root/etc").exists() != refused


def test_an_ap_is_given_its_own_background_load(tmp_path, monkeypatch):
    network = replace(daa.load(FIGURE), background={"ap2": 0.125})
    monkeypatch.setattr(network_options, "load", lambda args: network)
    etc = deploy(FIGURE, tmp_path, "--target=systemd") / "hosts/localhost/etc"
    found = [agent("ap", "--settings", etc / f"{ap}.toml").config.background for ap in network.aps]
    assert found == [0, 0.125, 0]
    assert agent("ap", "--settings", etc / "ap2.toml", "--background=0.5").config.background == 0.5
    with pytest.raises(daa.InputError, match="background must be from 0 to 1, not 30"):
        agent("ap", "--settings", etc / "ap2.toml", "--background=30")
