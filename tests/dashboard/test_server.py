"""How much work the server does for its readers."""

import asyncio
from types import SimpleNamespace

import aiohttp

from daa.dashboard import server
from daa.dashboard.deployment import Deployment
from daa.dashboard.listener import Listener, listen


def test_states_are_built_only_on_request_and_shared(monkeypatch):
    now, looks = 0.0, 0
    monkeypatch.setattr(server, "monotonic", lambda: now)

    def look(max_age_s):
        nonlocal looks
        looks += 1
        return Deployment(None).look(now)

    async def watch():
        nonlocal now
        listener = listen("127.0.0.1:0")
        async with server.serving(listener, look), aiohttp.ClientSession(listener.url) as session:
            assert looks == 0
            for expected in (1, 2):
                for path in ("/api/state", "/api/client?name=a") * 10:
                    async with session.get(path) as response:
                        assert response.status == 200
                assert looks == expected
                now += 100 * server.MIN_INTERVAL_S

    asyncio.run(watch())


def test_in_a_container_a_service_name_is_answered():
    listener = Listener(SimpleNamespace(getsockname=lambda: ("0.0.0.0", 8080)), frozenset())
    assert listener.url == "http://127.0.0.1:8080/"
    assert listener.answers_to("monitor")
    assert not listener.answers_to("rebound.example")


def test_controls_are_refused_from_another_machine():
    site = server._Site(None, controls=object())
    response = asyncio.run(site.control(SimpleNamespace(remote="192.0.2.7")))
    assert response.status == 403
