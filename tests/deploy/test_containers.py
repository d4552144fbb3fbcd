"""Generated containers on an ordinary host: its umask, its bridge and its neighbour table."""

import os
import stat

import pytest

import daa
from daa.cli.main import main
from daa.deploy import capacity, compose
from daa.deploy.first_start import fill_from_environment, fill_volumes
from daa.testbed.simulation.world import World
from tests.deploy.running import FIGURE, ROOT, agent, deploy, services, write_links


def first_start(folder, root):
    environment = services(folder)["keys"]["environment"]
    return fill_from_environment({name: text.replace("$$", "$") for name, text in environment.items()}, root)


def test_the_testbed_mounts_no_file_of_the_checkout():
    """Their modes are whatever the umask of the clone made them."""
    mounts = [mount for service in services(ROOT).values() for mount in service["volumes"]]
    assert len(mounts) == 30
    assert all(isinstance(mount, str) and mount.partition(":")[0].endswith("-keys") for mount in mounts)


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-8", "\r\n"), ("utf-16", "\n")])
def test_settings_and_the_input_reach_the_volumes_unchanged(tmp_path, encoding, newline):
    name = '${HOME} \\ """ é 会'
    text = write_links(tmp_path / "links.csv", [(name, name, 0.25)]).read_text("utf-8")
    (tmp_path / "links.csv").write_text(text, encoding, newline=newline)
    folder = deploy(tmp_path / "links.csv", tmp_path / "out", "--keys-on-start")
    assert first_start(folder, tmp_path) == "made 4 keys and kept 0"
    assert (tmp_path / "0/network.csv").read_bytes() == (tmp_path / "links.csv").read_bytes()
    client = agent("client", "--settings", *tmp_path.glob("3/*.toml"), "--health-file", tmp_path / "alive")
    assert (client.config.name, client.config.links[name].utilization) == (name, 0.25)


def test_a_client_that_is_removed_leaves_its_pack(tmp_path):
    for names, outcome in (("xy", "made 5 keys and kept 0"), ("x", "made 0 keys and kept 4")):
        links = write_links(tmp_path / "links.csv", [(name, "a", 0.1) for name in names])
        assert (
            first_start(deploy(links, tmp_path / "out", "--keys-on-start", "--pack=2"), tmp_path) == outcome
        )
    assert [path.name for path in tmp_path.glob("3/*.toml")] == ["client-x.toml"]


def test_settings_too_large_to_carry_are_mounted_with_a_word_on_modes(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(compose, "_VARIABLE_BYTES", 500)
    folder = deploy(FIGURE, tmp_path / "out", "--keys-on-start")
    assert "chmod -R a+rX" in capsys.readouterr().err
    assert services(folder)["ap1"]["volumes"][1] == "ap1-keys:/keys/own:ro"
    assert 'secret_key = "/keys/own/ap1.key"' in (folder / "containers/ap1/ap1.toml").read_text()
    assert fill_volumes(folder / "first-start/roster.toml", tmp_path) == "made 15 keys and kept 0"


def test_writing_again_mends_a_copy_that_was_made_under_a_strict_umask(tmp_path):
    folder = deploy(FIGURE, tmp_path / "out")
    for path in folder.rglob("*"):
        path.chmod(path.stat().st_mode & 0o700)
    deploy(FIGURE, folder)
    paths = ("containers/ap1", "containers/ap1/ap1.toml", "containers/ap1/ap1.key", "keys")
    assert [stat.S_IMODE(os.stat(folder / path).st_mode) for path in paths] == [0o755, 0o644, 0o600, 0o700]


def test_the_monitor_answers_only_on_a_network_that_no_agent_is_on():
    monitor, *others = (service for name, service in services(ROOT).items() if name != "keys")
    via = monitor["command"][monitor["command"].index("--http-via") + 1]
    (network,) = (name for name, how in monitor["networks"].items() if via in how.get("aliases", ()))
    assert not [service for service in others if network in service["networks"]]


def star(tmp_path, clients, *options, aps=1):
    """Each client reaches one AP. Returns the exit status."""
    links = write_links(tmp_path / "links.csv", [(f"c{j}", f"a{j % aps}", 0.0001) for j in range(clients)])
    return main(["deploy", str(links), "-o", str(tmp_path / "out"), "--insecure", *options])


@pytest.fixture
def _quick_disk(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


@pytest.mark.usefixtures("_quick_disk")
@pytest.mark.parametrize(
    ("clients", "options", "containers", "cause"),
    [
        # A client has two entries for its AP and two for the monitor.
        (238, [], 241, None),
        (239, [], 123, "neighbour table"),
        (1100, [], 223, "bridge holds at most 1,023"),
        (260, ["--target=swarm", "--no-monitor"], 132, "Swarm's default network holds at most 252"),
    ],
)
def test_clients_are_packed_only_as_far_as_needed(tmp_path, capsys, clients, options, containers, cause):
    assert star(tmp_path, clients, *options) == 0
    assert len(services(tmp_path / "out")) == containers
    said = capsys.readouterr().err
    assert (cause in said and "--pack" in said) if cause else not said


@pytest.mark.parametrize(
    ("clients", "aps", "options", "advice"),
    [
        (1021, 1, ["--pack=1"], "not 1,024: use --pack 5"),
        (250, 1, ["--pack=1", "--target=swarm"], "not 253: use --pack 2"),
        (260, 260, ["--target=swarm"], "use --target systemd"),
    ],
)
def test_more_containers_than_a_network_holds_are_refused(tmp_path, capsys, clients, aps, options, advice):
    assert star(tmp_path, clients, *options, aps=aps) == 2
    assert advice in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.usefixtures("_quick_disk")
def test_a_chosen_pack_that_overflows_the_neighbour_table_gets_the_remedy(tmp_path, capsys):
    assert star(tmp_path, 239, "--pack=1") == 0
    assert "gc_thresh3=2052` on the host, or use --pack 2." in capsys.readouterr().err


@pytest.mark.parametrize("topology", ["coordinator", "ring"])
def test_every_pair_of_agents_that_talks_is_counted(tmp_path, monkeypatch, topology):
    """On a corridor, where an AP shares clients only with the next."""
    rows = [(f"c{j}", f"a{j // 4 + k}", (1 + (7 * j + 3 * k) % 11) / 100) for j in range(44) for k in (0, 1)]
    links, counted, seen = write_links(tmp_path / "links.csv", rows), set(), set()
    talkers, send = capacity._talkers, World._send

    def count(plan):
        counted.update(map(frozenset, talkers(plan)))
        return talkers(plan)

    def overhear(world, sender, peer, data):
        seen.add(frozenset((sender.machine.peer, peer)))
        send(world, sender, peer, data)

    monkeypatch.setattr(capacity, "_talkers", count)
    monkeypatch.setattr(World, "_send", overhear)
    deploy(links, tmp_path / "out", "--topology", topology, "--insecure")
    daa.simulate(daa.load(links), topology=topology)
    assert len(seen) > len(rows)
    assert seen <= counted
    assert {"ap:a1", "ap:a10"} not in counted
