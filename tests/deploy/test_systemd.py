"""A bundle under a running systemd, in a container with no network."""

import uuid

import pytest

from tests.deploy.images import sh
from tests.deploy.outcomes import settles
from tests.deploy.running import deploy, until, write_links

pytestmark = [pytest.mark.deploy, pytest.mark.timeout(1500)]

# systemd needs its own control groups writable, and shared mounts to hand a service its key.
BOOT = """
if [ -d /sys/fs/cgroup/systemd ]; then groups=/sys/fs/cgroup/systemd; else groups=/sys/fs/cgroup; fi
mount -o remount,bind,rw $groups && mount --make-rshared / && exec /lib/systemd/systemd --unit=basic.target
"""
OPTIONS = (
    *("--user=0", "--network=none", "--cgroupns=private", "--tmpfs=/run", "--env=container=docker"),
    *("--cap-add=SYS_ADMIN", "--cap-add=NET_ADMIN", "--security-opt=apparmor=unconfined"),
)
LATE = "10.77.0.9"


@pytest.fixture(scope="module")
def host(image, tmp_path_factory):
    """Runs a shell command on a host that has daa in /opt/daa and a bundle in /bundle."""
    folder, name = tmp_path_factory.mktemp("host"), f"daatest{uuid.uuid4().hex[:8]}"
    links = write_links(folder / "links.csv", [("x", "a", 0.3), ("x", "b", 0.4), ("y", "a", 0.5)])
    (folder / "p.toml").write_text(f'[hosts.here]\naddress = "{LATE}"\nbind = "{LATE}"')
    deploy(links, folder / "out", "--target=systemd", "--placement", folder / "p.toml")

    def run(command, **options):
        return sh("docker", "exec", name, "sh", "-c", command, **options)

    run.links, run.words = links, ("docker", "exec", name)
    try:
        sh("docker", "run", "-d", f"--name={name}", *OPTIONS, image, "sh", "-c", BOOT)
        sh("docker", "cp", folder / "out/hosts/here", f"{name}:/bundle")
        until(
            lambda: not run("systemctl is-active basic.target", check=False).returncode,
            lambda: sh("docker", "logs", name),
            poll_s=0.5,
        )
        yield run
    finally:
        sh("docker", "rm", "-f", name, check=False)


@pytest.mark.parametrize(
    ("spoil", "mend", "advice"),
    [
        (
            "install -D /usr/bin/python3 /home/ann/python3 && ln -sf /home/ann/python3 /opt/daa/bin/python3",
            "ln -sf /usr/bin/python3 /opt/daa/bin/python3",
            "/home/ann/python3, and its services cannot see home folders",
        ),
        ("chmod 700 /opt/daa", "chmod 755 /opt/daa", "chmod -R a+rX /opt/daa"),
    ],
    ids=["a Python in a home folder", "installed under umask 077"],
)
def test_an_environment_that_no_unit_could_run_is_refused(host, spoil, mend, advice):
    host(spoil)
    try:
        host("daa --version")
        as_a_unit = (
            "systemd-run -p Type=oneshot -p DynamicUser=yes -p ProtectHome=yes /opt/daa/bin/daa --version"
        )
        assert host(as_a_unit, check=False).returncode
        done = host("/bundle/install.sh", check=False)
    finally:
        host(mend)
    assert (done.returncode, advice in done.stderr) == (2, True), done.stderr
    host("test ! -e /etc/daa")


def test_the_units_outlast_an_address_that_comes_late_and_stop_at_a_wrong_setting(host):
    def unit(name):
        return dict(line.split("=", 1) for line in host(f"systemctl show daa-{name}").stdout.splitlines())

    def journal():
        return host("journalctl -n 60").stdout

    host("/bundle/install.sh")
    until(lambda: int(unit("ap-a")["NRestarts"]) >= 2, journal, poll_s=0.5)
    host(f"ip address add {LATE}/32 dev lo")
    settles([*host.words, "daa", "status"], journal, network=host.links)
    limits = host(f"grep 'open files' /proc/{unit('monitor')['MainPID']}/limits").stdout.split()
    assert int(limits[3]) == int(limits[4]) > 1024

    host("echo 'colour = 1' >> /etc/daa/ap-b.toml && systemctl restart daa-ap-b")
    until(lambda: unit("ap-b")["ActiveState"] == "failed", journal, poll_s=0.5)
    assert unit("ap-b")["ExecMainStatus"] == "2"
