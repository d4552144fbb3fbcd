"""The stack on a Swarm of one node, which the test starts and ends."""

import pytest

from tests.deploy.images import sh
from tests.deploy.outcomes import settles
from tests.deploy.running import FIGURE, deploy, free_ports, until

pytestmark = [pytest.mark.deploy, pytest.mark.timeout(1500)]


def docker(*words):
    return sh("docker", *words).stdout.strip()


@pytest.fixture
def node(image, need):
    state = docker("info", "--format={{.Swarm.LocalNodeState}}")
    need(state == "inactive", "an engine that is in no Swarm yet")
    had_bridge = docker("network", "ls", "-q", "--filter=name=docker_gwbridge")
    address = f"127.0.0.1:{free_ports(1)}"
    docker("swarm", "init", f"--listen-addr={address}", f"--advertise-addr={address}")
    try:
        yield docker("node", "inspect", "self", "--format={{.Description.Hostname}}")
    finally:
        sh("docker", "stack", "rm", "daatest", check=False)
        docker("swarm", "leave", "--force")
        if not had_bridge:
            sh("docker", "network", "rm", "docker_gwbridge", check=False)


def test_the_stack_converges_and_replaces_a_dead_ap(tmp_path, image, node):
    (tmp_path / "p.toml").write_text(f'[hosts."{node}"]')
    # By its id, because for a name Swarm would ask a registry first.
    image_id = docker("image", "inspect", "--format={{.Id}}", image)
    options = ("--target=swarm", "--pack=5", "--placement", tmp_path / "p.toml", "--image", image_id)
    stack = deploy(FIGURE, tmp_path / "out", *options) / "stack.yml"
    docker("stack", "deploy", "--resolve-image=never", "-c", stack, "daatest")

    def tasks():
        return docker("stack", "ps", "--no-trunc", "daatest")

    def running(service):
        wanted = f"--filter=label=com.docker.swarm.service.name=daatest_{service}"
        return until(lambda: docker("ps", "-q", wanted), tasks, poll_s=1)

    status = ["docker", "exec", running("monitor"), "daa", "status"]
    settles(status, tasks)
    ap = running("ap2")
    keys = docker("exec", ap, "sh", "-c", "id -u; stat -c '%n %u %a' /etc/daa/*.key")
    assert keys.splitlines() == ["10001", "/etc/daa/ap2.key 10001 400"]
    page = sh("docker", "exec", ap, "daa", "status", "--url=monitor:8080", "--wait=0", check=False)
    assert (page.returncode, "refused" in page.stderr) == (1, True), page.stderr
    docker("kill", ap)
    until(lambda: running("ap2") != ap, tasks, poll_s=1)
    settles(status, tasks)
