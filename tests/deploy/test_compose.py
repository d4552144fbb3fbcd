"""The Compose testbed and a generated Compose file, on a real engine."""

import json
import urllib.request
import uuid

import pytest

from tests.deploy.images import sh
from tests.deploy.outcomes import settles
from tests.deploy.running import DAA, FIGURE, deploy, free_ports, until

pytestmark = [pytest.mark.deploy, pytest.mark.timeout(1500)]


class Project:
    def __init__(self, file, **variables):
        self.name = f"daatest{uuid.uuid4().hex[:8]}"
        self.port = free_ports(1)
        plugin = sh("docker", "compose", "version", check=False).returncode == 0
        settings = [f"{key}={value}" for key, value in variables.items()]
        self.words = [
            *("env", f"DAA_HTTP_PORT={self.port}", "COMPOSE_HTTP_TIMEOUT=300", *settings),
            *(("docker", "compose") if plugin else ("docker-compose",)),
            *("-p", self.name, "-f", file),
        ]

    def __call__(self, *words, **options):
        return sh(*self.words, *words, **options).stdout

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self("down", "--volumes", "--remove-orphans")
        for kind in (("container", "ls", "-a"), ("volume", "ls"), ("network", "ls")):
            assert not sh("docker", *kind, "-q", f"--filter=name={self.name}").stdout

    def containers(self):
        ids = sh("docker", "ps", "-aq", f"--filter=label=com.docker.compose.project={self.name}").stdout
        found = json.loads(sh("docker", "inspect", *ids.split()).stdout)
        return {one["Config"]["Labels"]["com.docker.compose.service"]: one for one in found}

    def log(self, *services):
        return self("logs", "--no-color", "--tail=60", *services)

    def settles(self, **expected):
        return settles([*self.words, "exec", "-T", "monitor", "daa", "status"], self.log, **expected)

    def becomes_healthy(self):
        def states():
            found = self.containers().items()
            return {name: one["State"]["Health"]["Status"] for name, one in found if name != "keys"}

        until(lambda: set(states().values()) == {"healthy"}, states, poll_s=1)


@pytest.fixture(scope="module")
def testbed(base_image, clone):
    built = f"daa-test:{uuid.uuid4().hex[:8]}"
    try:
        with Project(clone / "docker-compose.yml", BASE_IMAGE=base_image, DAA_IMAGE=built) as project:
            project("up", "-d", timeout=1200)
            project.settles()
            yield project
    finally:
        sh("docker", "rmi", built, check=False)


def test_the_testbed_shows_convergence_and_a_result_that_verifies(testbed, tmp_path):
    (tmp_path / "result.json").write_text(testbed("exec", "-T", "monitor", "daa", "status", "--json"))
    assert "10 clients served" in sh(*DAA, "verify", FIGURE, tmp_path / "result.json").stdout
    log = testbed("logs", "--no-color")
    for text in ("made 15 keys", "round 2: max utilization", "committed: max utilization", "settled after"):
        assert text in log
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://127.0.0.1:{testbed.port}/healthz", timeout=30) as response:
        assert response.status == 200


def test_no_container_is_root_or_sees_what_is_not_its_own(testbed):
    testbed.becomes_healthy()
    containers = testbed.containers()
    assert len(containers) == 16
    assert {one["Config"]["User"] for one in containers.values()} == {"10001:10001"}
    published = [port for one in containers.values() for port in one["HostConfig"]["PortBindings"].values()]
    assert published == [[{"HostIp": "127.0.0.1", "HostPort": str(testbed.port)}]]
    seen = testbed("exec", "-T", "client4", "find", "/etc/daa", "/keys", "-type", "f", "-printf", "%f %m\n")
    files = dict(map(str.split, seen.splitlines()))
    assert (files.keys(), files["client4.key"]) == ({"client4.toml", "client4.key", "client4.peers"}, "600")
    search = ("find", "/opt/daa", "/keys", "-name", "*.key", "-o", "-name", "first-figure*")
    assert not sh("docker", "run", "--rm", "--network=none", containers["ap1"]["Image"], *search).stdout


def test_an_agent_cannot_read_the_monitors_page(testbed):
    done = sh(*testbed.words, "exec", "-T", "client4", "daa", "status", "--url=monitor:8080", check=False)
    assert (done.returncode, done.stdout) == (1, "")
    assert "does not answer on that network" in done.stderr


@pytest.mark.parametrize("victim", ["ap2", "coordinator"])
def test_it_survives_a_kill_and_the_agent_rejoins(testbed, victim):
    testbed("kill", victim)
    testbed.settles(failed=[victim])
    assert not testbed.containers()[victim]["State"]["Running"]
    testbed("start", victim)
    testbed.settles()


def test_a_disconnected_ap_is_found_again_at_a_new_address(testbed):
    network, containers = f"{testbed.name}_agents", testbed.containers()

    def address():
        return testbed.containers()["ap1"]["NetworkSettings"]["Networks"][network]["IPAddress"]

    old = address()
    sh("docker", "network", "disconnect", network, containers["ap1"]["Id"])
    testbed.settles(failed=["ap1"])
    idle = ("-d", "--rm", f"--network={network}", containers["ap1"]["Image"], "sleep", "600")
    squatter = sh("docker", "run", *idle).stdout.strip()
    try:
        sh("docker", "network", "connect", "--alias=ap1", network, containers["ap1"]["Id"])
    finally:
        sh("docker", "rm", "-f", squatter)
    assert address() != old
    testbed.settles()


def test_the_health_check_fails_for_an_agent_that_is_stuck(testbed):
    client = testbed.containers()["client7"]
    check = ("docker", "exec", client["Id"], "sh", "-c", client["Config"]["Healthcheck"]["Test"][1])
    sh(*check)
    pid = sh("docker", "exec", client["Id"], "cat", "/proc/1/task/1/children").stdout.strip()
    sh("docker", "exec", client["Id"], "sh", "-c", f"kill -STOP {pid}")
    try:
        until(lambda: sh(*check, check=False).returncode, poll_s=1)
    finally:
        sh("docker", "exec", client["Id"], "sh", "-c", f"kill -CONT {pid}")
    testbed.settles()


def test_a_measurement_reaches_a_client_in_its_container(testbed, tmp_path):
    (tmp_path / "blocked.csv").write_text(FIGURE.read_text().replace("client4,ap3,1540", "client4,ap3,1"))
    for rates, network in (({}, tmp_path / "blocked.csv"), ({"ap3": 1540}, FIGURE)):
        line = json.dumps({"rate_mbps": {"ap1": 1925, "ap2": 1540} | rates, "demand_mbps": 300})
        testbed("exec", "-T", "client4", "tee", "/tmp/client4.in", input=f"{line}\n")
        testbed.settles(network=network)


def test_it_stops_on_request_and_keeps_its_keys(testbed):
    testbed("stop")
    # An agent that had to be killed after the grace period would show 137.
    assert {one["State"]["ExitCode"] for one in testbed.containers().values()} == {0}
    assert "made 0 keys and kept 15" in testbed("run", "--rm", "-T", "keys")


def test_a_packed_ring_outlives_its_first_ap_and_takes_a_new_client_while_it_runs(image, tmp_path):
    options = ("--topology=ring", "--pack=5", "--failover=0.5", "--image", image)
    folder = deploy(FIGURE, tmp_path / "a $b", *options)
    with Project(folder / "docker-compose.yml") as project:
        project("up", "-d")
        project.settles()
        project("kill", "ap1")
        project.settles(failed=["ap1"])
        assert "leads the ring" in project("logs", "--no-color", "ap2")
        project("start", "ap1")
        project.settles()
        assert "asks its leader for orders" not in project("logs", "--no-color")
        before = project.containers()
        (tmp_path / "more.csv").write_text(FIGURE.read_text() + "Zoë's $phone,ap3,1540,20,3,-7,3.5,-6\n")
        deploy(tmp_path / "more.csv", folder, *options)
        project("up", "-d")
        assert project.settles(network=tmp_path / "more.csv").association["Zoë's $phone"] == "ap3"
        after = project.containers()
        kept = {name for name in before if before[name]["State"]["Pid"] == after[name]["State"]["Pid"]}
        assert kept == {"ap1", "ap2", "ap3", "clients-1", "clients-2"}
        project.becomes_healthy()
