"""Runs one agent on asyncio and ZeroMQ."""

import asyncio
import logging
import math
from collections.abc import Callable, Sequence
from time import monotonic

from common.agent.endpoint import Endpoint, RefusedError
from common.agent.machine import Machine
from common.errors import RunError
from common.model.config import Wiring
from common.model.peers import MONITOR
from common.shell.transport import Route, Transport
from common.wire.codec import InvalidMessageError, decode
from common.wire.events import (
    ApStatus,
    Ask,
    ClientStatus,
    Command,
    Done,
    Event,
    Notice,
)

_GOODBYE_S = 0.2


class Shell:
    """Create it inside the running loop, then await `run`."""

    def __init__(
        self, machine: Machine, wiring: Wiring, on_event: Callable[[Event], None] | None = None
    ) -> None:
        self.machine = machine
        self._endpoint = Endpoint(machine)
        self._on_event = on_event
        self._loop = asyncio.get_running_loop()
        self._finished: asyncio.Future[None] = self._loop.create_future()
        self._transport = Transport(wiring, machine.timeout_s, self.step, self._warn)
        self._monitored = MONITOR in wiring.contacts
        self._now = monotonic()
        self._timer: asyncio.TimerHandle | None = None
        self._timer_at = math.inf
        self._report_at = self._now
        self._latest: dict[type, Event] = {}
        self._asked = 0

    async def run(self) -> None:
        """Until `stop`. Raises RunError if the agent cannot go on."""
        try:
            self.step()
            await self._finished
        finally:
            self._finished.cancel()
            if self._timer is not None:
                self._timer.cancel()
            self._transport.close(_GOODBYE_S)

    def stop(self) -> None:
        if not self._finished.done():
            self.machine.leave(monotonic())
            self.step()
            self._finish(None)

    def step(self) -> None:
        """Take what has arrived, do what is due, and send the outcome. Call it after changing the machine."""
        if self._finished.done():
            return
        try:
            self._step()
        except Exception as error:
            # asyncio would log this and carry on with a broken agent that still looks alive.
            self._finish(error)

    def _step(self) -> None:
        machine, transport = self.machine, self._transport
        now = self._now = monotonic()
        transport.drain(self._receive)
        due = machine.advance(now)
        while machine.events:
            events, machine.events = machine.events, []
            for event in events:
                self._emit(event)
        if now >= self._report_at:
            self._report()
        if machine.outbox:
            self._flush(now)
        if transport.readable():
            self._loop.call_soon(self.step)
        due = min(due, self._report_at)
        # Most steps push the deadline back a little, and waking once for nothing is cheaper than many timers.
        if not self._timer_at <= due < self._timer_at + machine.timeout_s / 8:
            if self._timer is not None:
                self._timer.cancel()
            self._timer_at = due
            self._timer = self._loop.call_later(max(due - now, 0.001), self._on_timer)

    def _on_timer(self) -> None:
        self._timer, self._timer_at = None, math.inf
        self.step()

    def _flush(self, now: float) -> None:
        for peers, data in self._endpoint.outgoing():
            self._send(now, peers, data)

    def _send(self, now: float, peers: Sequence[str], data: bytes) -> None:
        for peer in peers:
            self._transport.send(now, peer, data)

    def _receive(self, data: bytes, proved: str | None, route: Route) -> None:
        if proved == MONITOR:
            self._from_monitor(data, route)
            return
        try:
            sender = self._endpoint.receive(self._now, data, proved)
        except RefusedError as refusal:
            self._transport.reply(route, refusal.reply)
            return
        if sender is not None:
            self._transport.heard(sender, route)

    def _from_monitor(self, data: bytes, route: Route) -> None:
        try:
            _, _, command = decode(data, MONITOR)
        except InvalidMessageError as error:
            self._endpoint.drop(self._now, str(error))
            return
        self._transport.heard(MONITOR, route)
        if type(command) is Ask:
            if command.number:
                self._asked, self._report_at = command.number, self._now
        else:
            self._obey(command)  # type: ignore[arg-type]

    def _obey(self, command: Command) -> None:
        """A monitor only watches, so its commands are ignored."""

    def _emit(self, event: Event) -> None:
        if isinstance(event, ClientStatus | ApStatus | Done):
            self._latest[type(event)] = event
        if self._monitored:
            self._transport.send(self._now, MONITOR, self._endpoint.encode(event))
        if self._on_event is not None:
            self._on_event(event)
        if type(event) is Notice and event.level >= logging.CRITICAL:
            self._finish(RunError(event.text))

    def _report(self) -> None:
        """Repeat what a monitor needs to know, in case it has just started, and tidy up."""
        endpoint = self._endpoint
        self._report_at = self._now + self.machine.timeout_s
        self._transport.keep_only(endpoint.remembers)
        if self._monitored:
            for event in self._latest.values():
                self._transport.send(self._now, MONITOR, endpoint.encode(event))
        self._emit(endpoint.traffic(self._asked))

    def _warn(self, text: str) -> None:
        self.machine.notice(text, logging.WARNING)
        self._loop.call_soon(self.step)

    def _finish(self, error: Exception | None) -> None:
        if self._finished.done():
            return
        if error is None:
            self._finished.set_result(None)
        else:
            self._finished.set_exception(error)
