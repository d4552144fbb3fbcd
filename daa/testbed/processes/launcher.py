"""`daa run`: an experiment on real processes, over ZeroMQ on loopback."""

import asyncio
import contextlib
import logging
import signal
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from time import monotonic
from typing import Unpack

import uvloop

from common.errors import RunError
from common.model.config import Wiring
from common.model.network import Network, Trace
from common.model.peers import COORDINATOR, MONITOR, ap_peer, describe
from common.shell.transport import Route
from common.wire.events import Event
from daa.results.history import History, HistoryFile, recording
from daa.results.result import Result
from daa.service.collector import ReportReceiver
from daa.testbed.director import Director
from daa.testbed.experiment import Experiment, Options, Update, prepare
from daa.testbed.faults import Fault
from daa.testbed.processes.pool import LIMITS_ADVICE, Pool
from daa.testbed.processes.resources import Ports, check_limits

_log = logging.getLogger("daa")
_CHECK_S = 0.1

Companion = Callable[["Launcher"], contextlib.AbstractAsyncContextManager[object]]
"""Runs beside the launcher in its loop, as the dashboard does. Entered once `director` exists."""


class Launcher:
    def __init__(
        self,
        experiment: Experiment,
        *,
        progress: Update | None = None,
        on_event: Callable[[float, str, Event], None] | None = None,
        companion: Companion | None = None,
        endless: bool = False,
        slot_s: float = 0.0,
        history: HistoryFile | None = None,
    ) -> None:
        self.experiment = experiment
        self.results: list[Result] = []
        """One for each slot that has settled."""
        self._progress = progress
        self._on_event = on_event
        self._companion = companion
        self._history = history
        self._endless = endless
        self._slot_s = slot_s
        self._started_at = 0.0
        self._check_at = 0.0

    @property
    def now(self) -> float:
        """Seconds since the agents started: the director's clock."""
        return monotonic() - self._started_at

    def launch(self) -> Result:
        slots = self.experiment.slots
        clients, links = (max(len(s.clients) for s in slots), max(len(s.link_ap) for s in slots))
        check_limits(len(slots[0].aps), clients, links)
        # In a thread of its own, so that it also works where a loop is running already, as in a notebook.
        loop = uvloop.new_event_loop()
        task = loop.create_task(self._run())
        with contextlib.closing(loop), ThreadPoolExecutor(1) as executor:
            try:
                executor.submit(loop.run_until_complete, task).result()
            except OSError as error:
                raise RunError(f"cannot start the agents: {error.strerror}; {LIMITS_ADVICE}") from None
            finally:
                loop.call_soon_threadsafe(task.cancel)
        return self.experiment.combine(self.results)

    async def _run(self) -> None:
        experiment = self.experiment
        self._woken = asyncio.Event()
        async with contextlib.AsyncExitStack() as stack:
            ports = stack.enter_context(contextlib.closing(Ports()))
            listeners = (MONITOR, COORDINATOR, *map(ap_peer, experiment.slots[0].aps))
            addresses = {peer: ports.reserve() for peer in listeners}
            ports.hand_over()
            self._collector = ReportReceiver(Wiring(listen=addresses[MONITOR]), self.wake, _log.debug)
            stack.callback(self._collector.close)
            self.pool = Pool(addresses, self._collector, experiment.seed)
            stack.callback(self.pool.close)
            self.director = Director(
                self.pool,
                experiment,
                self.results.append,
                endless=self._endless,
                slot_s=self._slot_s,
                history=self._history,
            )
            self._started_at = monotonic()
            if self._companion is not None:
                await stack.enter_async_context(self._companion(self))
            while not self.director.finished:
                timer = asyncio.get_running_loop().call_later(self._step(), self.wake)
                await self._woken.wait()
                self._woken.clear()
                timer.cancel()

    def wake(self) -> None:
        """Call after acting on the director."""
        self._woken.set()

    def _step(self) -> float:
        """Returns how long to sleep."""
        self._collector.drain(self._take)
        now = self.now
        if now >= self._check_at:
            self._check_at = now + _CHECK_S
            self._check_exits(now)
            if self._progress is not None:
                self.director.show(self._progress)
        due = self.director.advance(now)
        self._collector.recheck()
        return 0.0 if self.director.finished else max(min(due, self._check_at) - now, 0.001)

    def _take(self, sender: str, incarnation: int, event: Event, route: Route) -> None:
        if self.director.conditions.admits(sender, incarnation):
            now = self.now
            self.pool.heard(sender, route)
            self.director.on_event(now, sender, incarnation, event)
            self.pool.messages = self.director.observer.messages
            if self._on_event is not None:
                self._on_event(now, sender, event)

    def _check_exits(self, now: float) -> None:
        for peer, status, message in self.pool.exits():
            if status not in (0, -signal.SIGKILL, -signal.SIGTERM):
                raise RunError(f"{describe(peer)} stopped: {message or f'status {status}; {LIMITS_ADVICE}'}")
            # Someone else has ended it, which is a fault like any other.
            self.director.strike(now, Fault(kind="kill", agent=peer))


def run(
    network: Network | Trace,
    *,
    progress: Update | None = None,
    history: History = None,
    **options: Unpack[Options],
) -> Result:
    """Balance a network with one process for each AP and each client.

    Raises InputError for bad arguments, and RunError if the run cannot finish.
    """
    experiment = prepare(network, **options)
    with recording(history) as file:
        return Launcher(experiment, progress=progress, history=file).launch()
