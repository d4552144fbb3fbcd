"""`daa steer --check` against real hostapd, and ssh's host keys against a real dropbear."""

import subprocess

import pytest

from lab.steering import command

pytestmark = [pytest.mark.radio, pytest.mark.timeout(900)]


def check(site, ssh):
    done = subprocess.run(command(site, "--check", ssh=ssh), capture_output=True, text=True)
    return done.returncode, " ".join((done.stdout + done.stderr).split())


@pytest.fixture
def known_hosts(site):
    """The lab's file of host keys, under a configuration that would accept any."""
    before = {path: path.read_text() for path in (site.ssh.known_hosts, site.ssh.config)}
    site.ssh.config.write_text(f"StrictHostKeyChecking no\n{before[site.ssh.config]}")
    yield site.ssh.known_hosts
    for path, text in before.items():
        path.write_text(text)


@pytest.mark.parametrize("ssh", [False, True], ids=["socket", "ssh"])
def test_sound_aps_pass_and_send_nothing(site, ssh):
    site.arrange([[-45, -58, -60]])

    status, said = check(site, ssh)

    assert status == 0, said
    assert all(ap.name in said for ap in site.aps)
    assert site.air.frames == []


def test_a_missing_setting_is_named(site):
    site.arrange([])
    assert "rrm_neighbor_report" not in check(site, ssh=False)[1]
    site.aps[1].stop()
    site.aps[1].start(rrm_neighbor_report=0, rrm_beacon_report=0)

    assert "rrm_neighbor_report" in check(site, ssh=False)[1]


def test_a_stopped_hostapd_fails(site):
    site.arrange([])
    for ap in site.aps:
        ap.stop()

    status, said = check(site, ssh=True)

    assert status == 1
    assert "no control socket" in said


def test_an_unknown_or_changed_host_key_is_refused(site, known_hosts):
    site.arrange([])
    first = known_hosts.read_text().splitlines()[0]
    keys = f"{first}\n{first.replace('ap1', 'ap2', 1)}\n"
    known_hosts.write_text(keys)

    status, said = check(site, ssh=True)

    assert status == 1
    assert "ssh-keygen -R ap2" in said
    assert f"compare the key: ssh -F {site.ssh.config} ap3" in said
    assert known_hosts.read_text() == keys
