"""`daa run --dashboard` over HTTP."""

import importlib.util
import json
import signal
import socket
from contextlib import closing

import pytest
from prometheus_client.parser import text_string_to_metric_families

import daa
from common.model.network import Trace
from daa.cli.main import main
from daa.dashboard import listener
from daa.results.result import Result
from tests.dashboard.harness import HOSTILE, dashboard, until, write_links

KILL = {"agent": "ap:north", "running": False}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Shared by the tests that change nothing."""
    folder = tmp_path_factory.mktemp("site")
    with dashboard(folder, write_links(folder / "links.csv", HOSTILE), "--allow-host", "Lab.example") as site:
        site.result()
        yield site


def test_the_page_may_load_nothing_from_outside_and_cannot_be_framed(site):
    page = site.request("/")
    assert "<canvas" in page.text
    policy = page.getheader("Content-Security-Policy")
    assert "default-src 'none'" in policy
    assert "frame-ancestors 'none'" in policy
    assert site.request("/static/main.js").getheader("Content-Type").startswith("text/javascript")
    assert site.request("/static/..%2Fserver.py").status == 404


def test_metrics_agree_with_the_result_and_keep_a_hostile_name(site):
    result = site.result()
    samples = {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(site.request("/metrics").text)
        for sample in family.samples
    }
    for ap in ("north", HOSTILE, "south"):
        assert samples["daa_ap_utilization", ap] == result["utilization"][ap]
        assert samples["daa_ap_price", ap] == result["prices"][ap]
    assert samples["daa_ap_strongest_signal_utilization", "north"] == pytest.approx(0.76)
    assert samples["daa_lower_bound",] == result["lower_bound"]
    assert (samples["daa_clients", "served"], samples["daa_clients", "unserved"]) == (6, 1)
    assert samples["daa_handovers_total",] == 2


def test_the_network_is_sent_only_to_a_page_that_lacks_it(site):
    network = site.json("/api/state")["network"]
    assert network["aps"] == ["north", HOSTILE, "south"]
    assert site.json(f"/api/state?network={network['version']}")["network"] is None


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "same-site"},
        {"Content_Type": "text/plain"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
    ],
)
def test_another_site_cannot_use_the_controls(site, headers):
    assert site.control(KILL, **headers) == 403
    assert site.json("/result")["failed"] == []


def test_no_preflight_is_granted(site):
    headers = {"Origin": "http://elsewhere.example", "Access-Control-Request-Method": "POST"}
    response = site.request("/api/control", headers=headers, method="OPTIONS")
    assert (response.status, response.getheader("Access-Control-Allow-Origin")) == (405, None)


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:9", 200),
        ("[::1]:9", 200),
        ("lab.EXAMPLE", 200),
        ("rebound.example:8080", 403),
        ("127.0.0.1.rebound.example", 403),
        ("monitor:8080", 403),
    ],
)
def test_only_names_that_no_other_site_can_own_are_answered(site, host, status):
    assert site.request("/result", headers={"Host": host}).status == status


@pytest.mark.parametrize(
    "order",
    [[], {"loss": 1.5}, {"loss": float("nan")}, {"loss": True}, {"agent": "ap:nowhere", "running": False}],
)
def test_a_bad_order_is_refused(site, order):
    assert site.control(order) == 400


def test_a_request_that_is_not_http_leaves_no_traceback(site):
    with socket.create_connection(("127.0.0.1", site.port)) as connection:
        connection.sendall(b"\x16\x03\x01 hello\r\n\r\n")
        assert b" 400 " in connection.recv(100)
    assert site.request("/result?max_age_s=soon").status == 400
    assert "Traceback" not in site.log


def test_controls_work_beside_a_stalled_reader_and_ctrl_c_gives_the_last_result(tmp_path):
    links = write_links(tmp_path / "links.csv")
    with dashboard(tmp_path, links, "--json") as site, socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect(("127.0.0.1", site.port))
        # More in answers than the kernel will buffer.
        stalled.sendall(b"GET /static/style.css HTTP/1.1\r\nHost: localhost\r\n\r\n" * 1000)
        site.result()
        assert site.control({"loss": 0.3}) == site.control({"loss": 0.1}) == 204
        until(lambda: site.state()["loss"] == pytest.approx(0.1))
        assert site.control(KILL) == 204
        assert site.request("/result").status == 503
        site.result(failed=["north"])
        status, output = site.stop()
    result = Result.from_json(output)
    assert (status, result.failed) == (0, ("north",))
    assert daa.verify(daa.load(links), result) == []


def test_a_trace_that_is_stopped_early_gives_the_slots_so_far(tmp_path):
    links = tmp_path / "trace.csv"
    links.write_text("slot,client,ap,utilization\n1,a,x,0.1\n1,a,y,0.2\n2,a,y,0.2\n")
    with dashboard(tmp_path, links, "--json", "--slot-time", 1000) as site:
        site.result()
        assert site.state()["slot"] == ["1", 1, 2]
        status, output = site.stop(signal.SIGTERM)
        assert "stopped after 1 of 2 slots" in site.log
    assert status == 0
    assert daa.verify(Trace(daa.load(links).slots[:1]), Result.from_json(output)) == []

    with dashboard(tmp_path, links, "--json", "--slot-time", 0) as site:
        until(lambda: site.json("/result").get("association") == {"a": "y"})
        assert [slot["handovers"] for slot in json.loads(site.stop()[1])["slots"]] == [0, 1]


def test_a_busy_default_port_is_passed_over_and_a_chosen_one_is_an_error(monkeypatch, capsys):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        address = f"127.0.0.1:{busy.getsockname()[1]}"
        monkeypatch.setattr(listener, "DEFAULT_ADDRESS", address)
        with closing(listener.listen(None).socket) as other:
            assert other.getsockname()[0] == "127.0.0.1"
            assert other.getsockname() != busy.getsockname()
        assert main(["run", "--dashboard", "--http", address]) == 2
    assert f"cannot serve the dashboard on {address}: Address already in use" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--http", "127.0.0.1:0"], "go with --dashboard"),
        (["--dashboard", "--http", "8080"], "'8080' is not an address"),
        (["--dashboard", "--http", ":0"], "':0' is not an address"),
        (["--dashboard", "--slot-time", "nan"], "--slot-time must be"),
    ],
)
def test_bad_options_are_refused(words, message, capsys):
    assert main(["run", *words]) == 2
    assert message in capsys.readouterr().err


def test_a_missing_extra_is_named(monkeypatch, capsys):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert main(["run", "--dashboard"]) == 2
    assert "pip install 'daa-mmwave[dashboard]'" in capsys.readouterr().err
