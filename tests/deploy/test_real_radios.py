"""A deployment of a Wi-Fi site works with the loads that `daa solve` does."""

import argparse
import json

import pytest

import daa
from daa.cli import monitor
from daa.service import monitor_settings
from tests.deploy.running import agent, deploy, write_links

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
    parser = argparse.ArgumentParser()
    monitor.add_arguments(parser)
    _, network = monitor_settings.read(
        parser.parse_args([f"--settings={etc}/hosts/localhost/etc/monitor.toml"])
    )
    assert network.contention == {"a": {"b": 0.5}, "b": {"a": 0.5}}
