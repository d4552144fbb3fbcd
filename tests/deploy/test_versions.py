"""The released commands, which speak protocol versions 1 and 2, beside today's."""

import json
import subprocess

import pytest

from benchmarks.release import COMMITS
from common.wire.codec import UPGRADE, VERSION
from tests.deploy.running import free_ports, until


@pytest.fixture
def start_released(launch, release):
    return lambda *words, **options: launch(
        [release.daa, *words], env={"PYTHONPATH": "", "PYTHONSAFEPATH": "1"}, **options
    )


def test_released_clients_are_balanced_beside_new_ones(start, start_released):
    port = free_ports(2)
    flags = (f"--ap=a=127.0.0.1:{port}", f"--ap=b=127.0.0.1:{port + 1}", "--log-format=json")
    aps = [start("ap", f"--name={name}", *flags) for name in "ab"]
    # All are strongest on a. The one optimum moves an old client and a new one, and leaves one of each.
    links = {"old1": (0.2, 0.21), "new1": (0.2, 0.22), "old2": (0.2, 0.6), "new2": (0.2, 0.7)}
    clients = {}
    for name, (on_a, on_b) in links.items():
        starter = start_released if name.startswith("old") else start
        clients[name] = starter("client", f"--name={name}", *flags, "--measurements=-", stdin=subprocess.PIPE)
        clients[name].popen.stdin.write(json.dumps({"utilization": {"a": on_a, "b": on_b}}).encode() + b"\n")
        clients[name].popen.stdin.flush()

    def loads():
        return next((r["utilization"] for r in reversed(aps[0].records()) if "utilization" in r), None)

    until(lambda: loads() == pytest.approx({"a": 0.4, "b": 0.43}), lambda: aps[0].log)
    clients["old1"].says('"ap": "b"')
    clients["new1"].says('"ap": "b"')
    assert not any("dropped a message" in agent.log for agent in (*aps, *clients.values()))


@pytest.mark.parametrize("old", ["coordinator", "ap"])
def test_an_ap_and_a_coordinator_of_two_versions_name_the_upgrade_step(start, start_released, release, old):
    port = free_ports(2)
    flags, address = (f"--ap=a=127.0.0.1:{port}", "--failure-timeout=0.5"), f"127.0.0.1:{port + 1}"
    own = {"coordinator": [f"--listen={address}"], "ap": ["--name=a", f"--coordinator={address}"]}
    agents = {role: (start_released if role == old else start)(role, *own[role], *flags) for role in own}
    then = 1 + COMMITS.index(release.commit)
    agents.pop(old).says(f"speaks protocol version {VERSION} and this agent speaks {then}")
    agents.popitem()[1].says(f"speaks protocol version {then} and this agent speaks {VERSION}; {UPGRADE}")
