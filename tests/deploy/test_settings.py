"""Settings from a file, flags and the environment, and the stored formats."""

import shutil
import zlib
from pathlib import Path

import pytest

from common.errors import InputError
from common.model.config import AgentConfig, Contact, Link
from common.model.settings import LIVE_TOLERANCE, Settings
from daa.deploy.folder import Folder
from daa.service.keys import new_secret, public_key
from tests.deploy.running import agent, monitored

ALONE = ("--name", "a", "--ap", "a=127.0.0.1:7700")


@pytest.fixture
def stored(tmp_path):
    """The files of format 1, with keys that exist only for this test."""
    folder = shutil.copytree(Path(__file__).parent / "format1", tmp_path / "stored")
    secret, public = new_secret(), [public_key(new_secret()) for _ in range(4)]
    (folder / "ap.key").write_text((folder / "ap.key.in").read_text().format(secret=secret))
    (folder / "ap.key").chmod(0o600)
    (folder / "peers").write_text((folder / "peers.in").read_text().format(*public))
    return folder, secret, public


def test_an_ap_reads_format_1(stored):
    folder, secret, public = stored
    ap = agent("ap", "--settings", folder / "ap.toml")
    limits = {"rounds": 50, "exchanges": 7, "gap": 0.01, "time_limit_s": 4.0}
    assert ap.config == AgentConfig(
        role="ap",
        name="lobby",
        timeout_s=3.0,
        aps=("lobby", "a=b"),
        settings=Settings(algorithm="paper", step=0.5, tolerance=0.05, advisory=True, **limits),
        period_s=20.0,
        change=0.2,
        clients=("laptop",),
    )
    assert (ap.wiring.listen, ap.wiring.secret_key) == ("[::]:7702", secret)
    assert ap.wiring.contacts == {
        "monitor": Contact("north.example:7700", public[0]),
        "coordinator": Contact("north.example:7701", public[1]),
        "ap:a=b": Contact("[2001:db8::2]:7700", public[2]),
    }
    assert ap.wiring.allowed[public[3]] == "client:laptop"


def test_a_client_reads_format_1(stored):
    assert agent("client", "--settings", stored[0] / "client.toml").config == AgentConfig(
        role="client",
        name="laptop",
        aps=("lobby", "hall"),
        rank=4,
        links={"lobby": Link(0.1, 2.0), "hall": Link(0.2, 1.0)},
        current="hall",
        pinned="hall",
    )


def test_the_monitor_reads_format_1(stored):
    wiring, network = monitored("--settings", f"{stored[0]}/monitor.toml")
    assert wiring.listen == "127.0.0.1:7700"
    assert network.links_of(0) == {"lobby": (0.1, -66)}


def test_a_manifest_of_format_1_still_guards_its_keys(stored):
    with pytest.raises(InputError, match="AP lobby had a key"):
        Folder(stored[0]).secrets(["ap:lobby"], replace_missing=False)


def test_a_flag_beats_the_environment_which_beats_the_file(stored, monkeypatch):
    monkeypatch.setenv("DAA_SETTINGS", str(stored[0] / "ap.toml"))
    for variable, value in (("ROUNDS", "60"), ("PERIOD_S", "30"), ("ADVISORY", "no"), ("STEP", "")):
        monkeypatch.setenv(f"DAA_{variable}", value)
    config = agent("ap", "--rounds", "70").config
    settings = config.settings
    assert (settings.rounds, config.period_s, settings.advisory, settings.step) == (70, 30, False, 0.5)
    assert settings.algorithm == "paper"


@pytest.mark.parametrize("aps", ["a=localhost:1, b=[::1]:2", '["a=localhost:1", "b=[::1]:2"]'])
def test_the_environment_alone_is_enough(monkeypatch, aps):
    for variable, value in (("NAME", "007"), ("APS", aps), ("LINKS", '{"utilization": {"b": 0.5}}')):
        monkeypatch.setenv(f"DAA_{variable}", value)
    client = agent("client")
    assert (client.config.name, client.config.rank) == ("007", zlib.crc32(b"007"))
    assert client.config.links == {"b": Link(0.5, -0.5)}
    assert client.wiring.contacts == {"ap:a": Contact("localhost:1"), "ap:b": Contact("[::1]:2")}


def test_defaults_suit_a_live_network():
    ap = agent("ap", *ALONE)
    assert (ap.config.settings.tolerance, ap.config.period_s) == (LIVE_TOLERANCE, 10)
    assert not ap.config.coordinated
    assert ap.wiring.listen == "127.0.0.1:7700"


@pytest.mark.parametrize("beyond", [("--listen", "0.0.0.0:7700"), ("--coordinator", "north.example:7700")])
def test_beyond_loopback_needs_keys_or_the_flag(beyond):
    with pytest.raises(InputError, match="beyond loopback"):
        agent("ap", *ALONE, *beyond)
    assert agent("ap", *ALONE, *beyond, "--insecure").wiring.insecure


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("format = 2", "has format 2, and this release of daa reads format 1"),
        ("name = ", "not valid TOML"),
        ('role = "client"', "has the role 'client'"),
        ("timeout = 3", "did you mean timeout_s"),
        ("timeout_s = nan", "timeout_s must be from"),
        ("period_s = inf", "period_s must be a finite number"),
        ('rounds = "9"', "must be a whole number"),
        ("clients = [1]", "a list of texts"),
        ('algorithm = "exact"', "baseline"),
        ('log_format = "xml"', "text or json"),
        ('coordinator = "::1:7700"', "not an address"),
        ('secret_key = "k"', "go together"),
        ('health_file = "none/alive"', "does not exist"),
    ],
)
def test_a_mistake_in_the_file_is_named(tmp_path, text, cause):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        agent("ap", *ALONE, "--settings", tmp_path / "a.toml")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("ap",), "give this agent's name"),
        (("ap", "--name", "b", *ALONE[2:]), "must include this one"),
        (("ap", *ALONE, *ALONE[2:]), "used twice"),
        (("ap", *ALONE, "--ap", "localhost:1"), "NAME=HOST:PORT"),
        (("client", *ALONE, "--measurements=-", "--streams=2"), "no choice of width or streams"),
        (("client", *ALONE, "--measurements=-", '--channels={"a": 36}'), "channel of 'a' must be a table"),
        (("client", *ALONE, "--measurements=-", '--channels={"a": {"width_mhz": 30}}'), "20, 40.*not 30"),
        (("client", *ALONE, "--measurements=-", '--channels={"a": {"channel": []}}'), "a number or a short"),
        (("ap", *ALONE, '--contention={"a": 1}'), "'a', which is not one of the other APs"),
        (("ap", *ALONE, "--ap=b=[::1]:1", '--contention={"b": 50}'), "a share from 0 to 1, not 50"),
        (("ap", *ALONE, "--ap=b=[::1]:1", '--contention={"b": true}'), "a share from 0 to 1, not True"),
        (("ap", *ALONE, "--contention=auto"), "--contention must be a JSON object"),
        (("coordinator", *ALONE[2:]), "--listen"),
        (("client", *ALONE), "needs its links"),
        (("client", *ALONE, "--links", "a=1"), "--links must be a JSON object"),
        (("client", *ALONE, "--measurements", "-", "--current", "b"), "current must be one of"),
        (("client", "--name", "x\x1b", "--measurements", "-"), "control character"),
    ],
)
def test_a_mistake_in_the_flags_is_named(words, cause):
    with pytest.raises(InputError, match=cause):
        agent(*words)


@pytest.mark.parametrize("mode", [0o640, 0o604, 0o620])
def test_a_key_that_others_can_reach_is_refused(stored, mode):
    (stored[0] / "ap.key").chmod(mode)
    with pytest.raises(InputError, match="chmod 600"):
        agent("ap", "--settings", stored[0] / "ap.toml")


def test_a_key_serves_one_name(stored):
    with pytest.raises(InputError, match="is the key of AP lobby, not of AP a=b"):
        agent("ap", "--settings", stored[0] / "ap.toml", "--name", "a=b")


@pytest.mark.parametrize(("instead", "cause"), [(0, "the same key"), (None, "not a CURVE key")])
def test_a_bad_allow_list_is_refused(stored, instead, cause):
    folder, _, public = stored
    other = "~" * 40 if instead is None else public[instead]
    (folder / "peers").write_text((folder / "peers").read_text().replace(public[3], other))
    with pytest.raises(InputError, match=cause):
        agent("ap", "--settings", folder / "ap.toml")
