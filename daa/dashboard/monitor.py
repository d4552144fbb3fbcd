"""`daa monitor`: collects a deployment's reports and serves its dashboard."""

import asyncio
import contextlib
import logging
import math
import signal
from time import monotonic

from common.errors import RunError
from common.model.config import Wiring
from common.model.network import Network
from daa.dashboard.deployment import Deployment
from daa.dashboard.listener import Listener
from daa.dashboard.scene import Scene
from daa.dashboard.server import serving
from daa.service import open_files
from daa.service.collector import ReportReceiver

_REVIEW_S = 0.25


async def monitor(wiring: Wiring, planned: Network | None, listener: Listener) -> None:
    """Run until SIGTERM or SIGINT. Raises RunError if it cannot go on."""
    deployment = Deployment(planned, wiring.allowed.values())
    started_at, woken, stopped = monotonic(), asyncio.Event(), asyncio.Event()
    loop = asyncio.get_running_loop()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stopped.set)

    def now() -> float:
        return monotonic() - started_at

    def drain() -> None:
        collector.drain(
            lambda sender, incarnation, event, _: deployment.take(now(), sender, incarnation, event)
        )

    def look(max_age_s: float = math.inf) -> Scene:
        drain()
        return deployment.look(now(), max_age_s)

    def say(text: str, level: int) -> None:
        if level < logging.CRITICAL:
            deployment.tell(now(), level, text)
        else:
            failures.append(text)
            stopped.set()

    failures: list[str] = []
    open_files.watch(say)
    collector = ReportReceiver(wiring, woken.set, lambda text: deployment.warn(now(), text))
    with contextlib.closing(collector):
        async with serving(listener, look):
            logging.getLogger("daa").info("dashboard at %s; agents report to %s", listener.url, wiring.listen)
            review_at = 0.0
            while not stopped.is_set():
                woken.clear()
                drain()
                if now() >= review_at:
                    deployment.look(now())
                    review_at = now() + _REVIEW_S
                timer = loop.call_later(_REVIEW_S, woken.set)
                await woken.wait()
                timer.cancel()
    if failures:
        raise RunError(failures[0])
