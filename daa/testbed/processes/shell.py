"""The shell of an agent in a local run, which obeys its launcher. A deployed agent's only lets it watch."""

import asyncio
import math
from collections.abc import Sequence
from random import Random
from time import monotonic

from agents.client.machine import Client
from common.model.config import Wiring
from common.shell.loop import Shell
from common.wire.events import Command, Event, LinkFaults, Measure, Progress, Watchpoints
from daa.testbed.doubles import build_agent
from daa.testbed.injector import Injector
from daa.testbed.stage import Part


class DirectedShell(Shell):
    def __init__(self, part: Part, wiring: Wiring, incarnation: int, seed: int) -> None:
        super().__init__(build_agent(part.config, part.traits, incarnation, monotonic()), wiring)
        self._transport.monitor_patience_s = math.inf  # Dialling again could lose a command.
        self._random = Random(f"{seed} {part.config.peer}")
        self._injector: Injector | None = None
        self._counts_each_send = part.config.records_steps
        self._watchpoints = part.watchpoints
        self._hold: asyncio.TimerHandle | None = None
        """While a leader waits at a watchpoint: when it goes on anyway."""
        self._obey(part.link_faults)

    def _obey(self, command: Command) -> None:
        if type(command) is LinkFaults:
            self._injector = None if command == LinkFaults() else Injector(command, self._random)
        elif type(command) is Watchpoints:
            self._watchpoints = command
            self._release()
        elif type(command) is Measure and isinstance(self.machine, Client):
            self.machine.measure(monotonic(), command.links(), command.pinned or None)

    def _emit(self, event: Event) -> None:
        if type(event) is Progress and self._hold is None and self._watchpoints.match(event):
            self._hold = self._loop.call_later(self.machine.timeout_s / 2, self._release)
        super()._emit(event)

    def _release(self) -> None:
        if self._hold is not None:
            self._hold.cancel()
            self._hold = None
            self._loop.call_soon(self.step)

    def _flush(self, now: float) -> None:
        if self._hold is None:
            super()._flush(now)
            if self._counts_each_send:
                self._emit(self._endpoint.traffic(self._asked))

    def _send(self, now: float, peers: Sequence[str], data: bytes) -> None:
        if self._injector is None:
            super()._send(now, peers, data)
            return
        for peer in peers:
            for delay_s in self._injector.delays_s(peer):
                if delay_s:
                    self._loop.call_later(delay_s, self._send_late, peer, data)
                else:
                    self._transport.send(now, peer, data)

    def _send_late(self, peer: str, data: bytes) -> None:
        if not self._finished.done():
            self._transport.send(monotonic(), peer, data)
            self.step()
