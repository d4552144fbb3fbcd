"""A deployment of a Wi-Fi site works with the loads that `daa solve` does."""

import json
import re
from contextlib import ExitStack

import pytest

import daa
from daa.cli.main import main
from tests.dashboard.harness import serve
from tests.deploy.running import agent, deploy, free_ports, monitored, start_bundle, until, write_links

LEVELS = {"a": -50, "b": -64, "c": -71, "d": -78, "e": -60, "f": -86, "g": -70, "h": -75}
INVENTORY = "ap,channel,width_mhz\na,36,80\nb,6,40\nc,44,\nd,100,160\ne,,\nf,100,\ng,blue,\nh,blue,\n"


@pytest.fixture
def links(tmp_path):
    rows = [("x", ap, level) for ap, level in LEVELS.items()]
    (tmp_path / "aps.csv").write_text(INVENTORY)
    return write_links(tmp_path / "links.csv", rows, ("client", "ap", "rssi_dbm"))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"radio": "80211n", "streams": 1},
        {"radio": "80211ac", "width_mhz": 80, "streams": 3},
        {"radio": "80211be", "width_mhz": 40, "demand_mbps": 30},
        {"radio": "80211ax", "contention": "none"},
    ],
    ids=str,
)
def test_a_client_turns_its_levels_into_the_links_that_solve_has(tmp_path, links, options):
    options |= {"inventory": tmp_path / "aps.csv"}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    settings = (
        deploy(links, tmp_path / "out", "--target=systemd", *flags) / "hosts/localhost/etc/client-x.toml"
    )
    measured = agent(
        "client", "--settings", settings, "--links", json.dumps({"rssi_dbm": LEVELS})
    ).config.links
    expected = daa.load(links, **options).links_of(0)
    # Too faint to use, f still slows the link to d.
    assert expected.keys() == LEVELS.keys() - {"f"}
    if options.get("radio") and "contention" not in options:
        assert expected["d"][0] > daa.load(links, **options, contention="none").links_of(0)["d"][0]
    assert measured == {ap: pytest.approx(link, rel=1e-12) for ap, link in expected.items()}


def test_the_monitor_has_its_own_copy_of_a_contention_file(tmp_path, links):
    (tmp_path / "pairs.csv").write_text("ap,other,share\na,b,0.5\n")
    etc = deploy(links, tmp_path / "out", "--target=systemd", "--contention", tmp_path / "pairs.csv")
    (tmp_path / "pairs.csv").unlink()
    _, network = monitored(f"--settings={etc}/hosts/localhost/etc/monitor.toml")
    assert network.contention == {"a": {"b": 0.5}, "b": {"a": 0.5}}


def test_real_agents_on_a_shared_channel_end_where_solve_does(tmp_path, capsys):
    """Were a and b independent, y would go to b and not to the slow c."""
    rows = [("x", "a", -50), ("y", "a", -50), ("y", "b", -55), ("y", "c", -70), ("z", "c", -50)]
    rows = [(*row, 5 if row[0] == "z" else 40) for row in rows]
    links = write_links(tmp_path / "links.csv", rows, ("client", "ap", "rssi_dbm", "demand_mbps"))
    (tmp_path / "aps.csv").write_text("ap,channel\na,36\nb,36\nc,44\n")
    reading = {"inventory": tmp_path / "aps.csv", "radio": "80211ax"}
    solved = daa.solve(daa.load(links, **reading))
    independent = daa.solve(daa.load(links, **reading, contention="none"))
    assert (solved.association["y"], independent.association["y"]) == ("c", "b")

    flags = [f"--{name}={value}" for name, value in reading.items()]
    flags += ["--target=systemd", f"--port={free_ports(5)}", "--tolerance=0", "--failure-timeout=1"]
    etc = deploy(links, tmp_path / "out", *flags) / "hosts/localhost/etc"
    with ExitStack() as stack:
        words = ("monitor", "--settings", etc / "monitor.toml", "--http=127.0.0.1:0")
        site = stack.enter_context(serve(tmp_path, *words))
        start_bundle(etc, stack)
        until(lambda: site.json("/result").get("association") == solved.association)
        result = site.result()
        assert main(["status", "--url", site.url]) == 0
    assert (result["contention"], result["shared"]) == (solved.contention, pytest.approx(solved.shared))
    assert re.search(r"AP .* own +shared", capsys.readouterr().out)
    (tmp_path / "result.json").write_text(json.dumps(result))
    assert main(["verify", str(links), str(tmp_path / "result.json")]) == 0
