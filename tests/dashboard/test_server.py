"""How much work the server does for its readers."""

import sys
from dataclasses import replace
from types import SimpleNamespace

import aiohttp
import pytest

from daa.dashboard import listener as listening
from daa.dashboard import server
from daa.dashboard.deployment import Deployment
from daa.dashboard.listener import Listener, listen
from tests.processes.sockets import KEPT_ALIVE, keepalives


async def test_states_are_built_only_on_request_and_shared(monkeypatch):
    now, looks = 0.0, 0
    monkeypatch.setattr(server, "monotonic", lambda: now)

    def look(max_age_s):
        nonlocal looks
        looks += 1
        return Deployment(None).look(now)

    listener = listen("127.0.0.1:0")
    async with server.serving(listener, look), aiohttp.ClientSession(listener.url) as session:
        assert looks == 0
        for expected in (1, 2):
            for path in ("/api/state", "/api/client?name=a") * 10:
                async with session.get(path) as response:
                    assert response.status == 200
            assert looks == expected
            now += 100 * server.MIN_INTERVAL_S


def nothing(max_age_s):
    return Deployment(None).look(0.0)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
async def test_a_browsers_connection_is_kept_alive():
    listener = listen("127.0.0.1:0")
    async with server.serving(listener, nothing), aiohttp.ClientSession(listener.url) as session:
        await (await session.get("/healthz")).read()
        assert keepalives({listener.socket.getsockname()[1]})["accepted"] == {KEPT_ALIVE}


@pytest.mark.parametrize(("via", "status"), [("127.0.0.1", 200), ("127.0.0.2", 403)])
async def test_only_callers_on_the_chosen_network_are_answered(monkeypatch, via, status):
    listener = listen("127.0.0.1:0", via=via)
    assert replace(listener, via="127.0.0.2").admits("127.0.0.1"), "loopback always is"
    monkeypatch.setattr(listening, "is_loopback", lambda host: False)
    async with server.serving(listener, nothing), aiohttp.ClientSession(listener.url) as session:
        for route in ("/", "/api/state", "/metrics"):
            async with session.get(route) as response:
                assert response.status == status


def test_in_a_container_a_service_name_is_answered():
    listener = Listener(SimpleNamespace(getsockname=lambda: ("0.0.0.0", 8080)), frozenset())
    assert listener.url == "http://127.0.0.1:8080/"
    assert listener.answers_to("monitor")
    assert not listener.answers_to("rebound.example")


async def test_controls_are_refused_from_another_machine():
    site = server._Routes(None, controls=object())
    response = await site.control(SimpleNamespace(remote="192.0.2.7"))
    assert response.status == 403
