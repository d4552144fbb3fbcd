"""The log, the live view and the recording. Each writes from a thread: hostapd must never wait for us."""

import asyncio
import contextlib
import logging
import queue
import threading
import time
from collections.abc import Callable, Collection

from rich.console import Console
from rich.live import Live

from common.errors import InputError
from daa.service.logs import log
from daa.steering.reporting.record import SLOT_S, Recording
from daa.steering.reporting.terminal import live_view
from daa.steering.reporting.view import status, view
from daa.steering.steerer import LogLine, Steerer

_MOST_WAITING = 10_000
_REDRAW_S = 1.0
_STATUS_S = 10.0


class BackgroundWriter:
    """Does its jobs in order. While whoever reads the output is stuck, new jobs are dropped."""

    def __init__(self, most_waiting: int = _MOST_WAITING) -> None:
        self._jobs: queue.SimpleQueue[Callable[[], object] | None] = queue.SimpleQueue()
        self._most_waiting = most_waiting
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def _work(self) -> None:
        while job := self._jobs.get():
            with contextlib.suppress(OSError):
                job()

    def do(self, job: Callable[[], object]) -> None:
        if self._jobs.qsize() < self._most_waiting:
            self._jobs.put(job)

    def log(self, line: LogLine) -> None:
        # Made here, so that it carries the time of the event.
        record = log.makeRecord(
            log.name, line.level, "", 0, line.text, (), None, extra={"fields": line.fields}
        )
        self.do(lambda: log.handle(record))

    def close(self) -> None:
        self._jobs.put(None)
        self._thread.join(2)


async def draw(steerer: Steerer, console: Console, notes: Collection[str]) -> None:
    with (
        Live(console=console, auto_refresh=False, redirect_stderr=False) as live,
        contextlib.closing(BackgroundWriter(1)) as writer,
    ):
        while True:
            shown = live_view(view(steerer, asyncio.get_running_loop().time()), notes, console)
            writer.do(lambda: live.update(shown, refresh=True))  # noqa: B023
            await asyncio.sleep(max(_REDRAW_S, steerer.period_s / 2))


async def explain(steerer: Steerer, tell: Callable[[LogLine], None]) -> None:
    """A log too should say why nothing happens. A status that passes quickly is not worth a line."""
    told = before = ""
    while True:
        await asyncio.sleep(_STATUS_S)
        current = status(steerer, asyncio.get_running_loop().time())
        if current == before != told:
            tell(LogLine(logging.INFO, told := current, {"event": "status"}))
        before = current


async def record(steerer: Steerer, recording: Recording, tell: Callable[[LogLine], None]) -> None:
    while True:
        await asyncio.sleep(SLOT_S)
        if steerer.snapshot.stations:
            try:
                await asyncio.to_thread(recording.add, steerer.snapshot, time.time())
            except InputError as error:
                tell(LogLine(logging.WARNING, f"the recording has ended: {error}", {"event": "record"}))
                return
