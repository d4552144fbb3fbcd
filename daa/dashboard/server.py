"""The HTTP routes.

The page asks for the next state only when it has drawn the last. So nothing is queued for a slow
browser, and no state is built while nobody is watching.
"""

import contextlib
import json
import logging
import math
import secrets
from collections.abc import AsyncIterator, Callable
from importlib.resources import files
from time import monotonic
from typing import Any, Protocol

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from common.errors import InputError
from common.model.config import is_loopback
from daa.dashboard import metrics, snapshot
from daa.dashboard.listener import Listener
from daa.dashboard.scene import Scene
from daa.documents import parse_json

Look = Callable[[float], Scene]
"""Takes the age in seconds of the oldest report that a result may rest on."""

MIN_INTERVAL_S = 0.1
_MOST_BUSY = 0.05  # The share of time that building one kind of answer may take.
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Controls(Protocol):
    def set_running(self, peer: str, running: bool) -> None: ...

    def set_loss(self, probability: float) -> None: ...


class ThrottledCache:
    """Gives every caller the same answer until it is time to build another."""

    def __init__(self, build: Callable[[], bytes]) -> None:
        self._build = build
        self._answer = b""
        self._stale_at = -math.inf

    def __call__(self) -> bytes:
        if (started_at := monotonic()) >= self._stale_at:
            self._answer = self._build()
            self._stale_at = started_at + min(max(MIN_INTERVAL_S, (monotonic() - started_at) / _MOST_BUSY), 5)
        return self._answer


def _encode(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def _json(body: bytes, status: int = 200) -> web.Response:
    return web.Response(body=body, status=status, content_type="application/json")


def _refusal(status: int, why: str) -> web.Response:
    return _json(_encode({"error": why}), status)


class _Pages:
    def __init__(self, listener: Listener, front_page: str) -> None:
        self._listener = listener
        self._front_page = front_page
        self._files = {
            file.name: file.read_bytes()
            for file in (files("daa.dashboard") / "static").iterdir()
            if file.name.rpartition(".")[2] in _TYPES
        }

    @web.middleware
    async def guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if not self._listener.admits(request.remote or ""):
            return _refusal(403, "this server does not answer on that network; see --http-via")
        host = request.headers.get("Host", "")
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        if not self._listener.answers_to(name):
            return _refusal(403, f"this server does not answer to {name!r}; see --allow-host")
        try:
            return await handler(request)
        except InputError as error:
            return _refusal(400, str(error))

    async def file(self, request: web.Request) -> web.Response:
        name = request.match_info.get("name", self._front_page)
        if name not in self._files:
            raise web.HTTPNotFound
        kind = _TYPES[name.rpartition(".")[2]]
        return web.Response(body=self._files[name], content_type=kind, charset="utf-8")

    async def health(self, request: web.Request) -> web.Response:
        return web.Response(text="ok\n")


class _Routes:
    def __init__(self, look: Look, controls: Controls | None) -> None:
        self._look = look
        self._controls = controls
        self._scene: Scene | None = None
        self._version = ""
        self._network_json = b""
        self._state = ThrottledCache(self._build_state)
        self._metrics = ThrottledCache(lambda: metrics.exposition(look(math.inf)))

    def _build_state(self) -> bytes:
        before, scene = self._scene, self._look(math.inf)
        self._scene = scene
        if before is None or scene.network is not before.network:
            # Random, so that a page left open from an earlier run never takes its network for this one.
            self._version = secrets.token_hex(8)
            self._network_json = _encode(snapshot.network_to_dict(scene.network) | {"version": self._version})
        return _encode(snapshot.state(scene))

    async def state(self, request: web.Request) -> web.Response:
        """With the network too, unless the page says that it has this version."""
        state = self._state()
        network = b"null" if request.query.get("network") == self._version else self._network_json
        controls = _encode(self._may_control(request))
        return _json(b'{"controls":%b,"network":%b,"state":%b}' % (controls, network, state))

    async def client(self, request: web.Request) -> web.Response:
        self._state()
        assert self._scene is not None
        return _json(_encode(snapshot.explain(self._scene, request.query.get("name", ""))))

    async def result(self, request: web.Request) -> web.Response:
        try:
            max_age_s = float(request.query.get("max_age_s", "inf"))
        except ValueError:
            max_age_s = math.nan
        if not max_age_s >= 0:
            raise InputError("max_age_s is a number of seconds, 0 or more")
        scene = self._look(max_age_s)
        if scene.result is None:
            return _refusal(503, scene.unsettled)
        text = scene.result.to_json()
        if request.path == "/result":
            return _json(text.encode())
        network = _encode(snapshot.network_to_dict(scene.network))
        return _json(b'{"network":%b,"result":%b}' % (network, text.encode()))

    async def metrics(self, request: web.Request) -> web.Response:
        return web.Response(body=self._metrics(), headers={"Content-Type": metrics.CONTENT_TYPE})

    def _may_control(self, request: web.Request) -> bool:
        return self._controls is not None and is_loopback(request.remote or "")

    async def control(self, request: web.Request) -> web.Response:
        if self._controls is None or not self._may_control(request):
            return _refusal(403, "controls exist only in a local run, on the machine that started it")
        # Another site needs a preflight to send JSON, and none is granted. The rest is a second lock.
        own = f"http://{request.host}"
        if (
            request.content_type != "application/json"
            or request.headers.get("Origin", own) != own
            or request.headers.get("Sec-Fetch-Site", "same-origin") != "same-origin"
        ):
            return _refusal(403, "controls take only JSON, and only from the dashboard's own page")
        try:
            order = parse_json(await request.read())
        except ValueError:
            raise InputError("the request is not JSON") from None
        match order:
            case {"agent": str(peer), "running": bool(running)}:
                self._controls.set_running(peer, running)
            case {"loss": int(loss) | float(loss)} if 0 <= loss <= 1 and not isinstance(loss, bool):
                self._controls.set_loss(loss)
            case _:
                raise InputError("give an agent and whether it is running, or a loss from 0 to 1")
        return web.Response(status=204)


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _is_our_fault(record: logging.LogRecord) -> bool:
    """aiohttp logs a traceback for each request that is not HTTP, as when a browser tries https."""
    error = record.exc_info and record.exc_info[1]
    return not isinstance(error, HttpProcessingError | ConnectionError)


def serving(
    listener: Listener, look: Look, controls: Controls | None = None
) -> contextlib.AbstractAsyncContextManager[None]:
    site = _Routes(look, controls)
    routes = [
        web.get("/result", site.result),
        web.get("/metrics", site.metrics),
        web.get("/api/state", site.state),
        web.get("/api/client", site.client),
        web.get("/api/summary", site.result),
        web.post("/api/control", site.control),
    ]
    return hosting(listener, "index.html", routes)


@contextlib.asynccontextmanager
async def hosting(listener: Listener, front_page: str, routes: list[web.RouteDef]) -> AsyncIterator[None]:
    """Serves these routes beside the static files, all behind the same guard."""
    pages = _Pages(listener, front_page)
    app = web.Application(middlewares=[pages.guard], client_max_size=4096)
    app.on_response_prepare.append(_add_headers)
    app.add_routes([web.get("/", pages.file), web.get("/static/{name}", pages.file)])
    app.add_routes([web.get("/healthz", pages.health), *routes])
    logger = logging.getLogger("daa.http")
    logger.addFilter(_is_our_fault)
    runner = web.AppRunner(app, access_log=None, logger=logger, shutdown_timeout=0.2, keepalive_timeout=75)
    await runner.setup()
    try:
        await web.SockSite(runner, listener.socket).start()
        yield
    finally:
        await runner.cleanup()
