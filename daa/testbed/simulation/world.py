"""A virtual clock and network for the production state machines, codec and fault injector."""

import heapq
import math
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from random import Random

from agents.client.machine import Client
from common.agent.endpoint import Endpoint, RefusedError
from common.agent.machine import Machine
from common.model.peers import CLIENT, role_of
from common.wire.events import Ask, Command, Event, LinkFaults, Measure, Watchpoints
from daa.testbed.director import Director
from daa.testbed.doubles import build_agent
from daa.testbed.injector import Injector
from daa.testbed.simulation.checker import Checker
from daa.testbed.stage import Blow, Part

TICK_S = 1e-4
"""Time is whole ticks, so messages sent together arrive together, as they would in one read."""
LATENCY_S = 5e-4
_INBOX = 10_000


class _Events(list[Event]):
    """Shows each event to the checker as it is emitted."""

    def __init__(self, show: Callable[[Event], None], earlier: list[Event]) -> None:
        super().__init__(earlier)
        self._show = show

    def append(self, event: Event) -> None:
        self._show(event)
        super().append(event)


class _Process:
    def __init__(self, endpoint: Endpoint) -> None:
        self.endpoint = endpoint
        self.machine = endpoint.machine
        self.inbox: deque[tuple[str, bytes]] = deque(maxlen=_INBOX)
        self.commands: list[Command] = []
        self.injector: Injector | None = None
        self.paused = False
        self.wake_tick = math.inf


class World:
    """A `Stage`. Everything that happens in it follows from the seed."""

    def __init__(self, seed: int, checker: Checker) -> None:
        self.now = 0.0
        self.messages = 0
        self.agents: dict[str, _Process] = {}
        self._checker = checker
        self._random = Random(seed)
        self._tick = self._director_tick = 0
        self._ticks: list[int] = []
        self._mail: dict[int, list[tuple[str, str, bytes | None]]] = {}
        """For each tick: receiver, sender and message; no message just wakes the receiver."""

    def start(self, parts: Sequence[Part]) -> list[int]:
        incarnations = [self._random.randrange(1, 2**63) for _ in parts]
        for (config, link_faults, _, traits), incarnation in zip(parts, incarnations, strict=True):
            machine = build_agent(config, traits, incarnation, self.now)
            agent = self.agents[config.peer] = _Process(Endpoint(machine))
            agent.machine.events = _Events(partial(self._show, agent.machine), agent.machine.events)
            self._checker.continuity.upset(self.now, config.peer)
            self._obey(agent, link_faults)
            self._post(self._tick + 1, config.peer)
        return incarnations

    def _show(self, machine: Machine, event: Event) -> None:
        self._checker.on_event(self.now, machine, event)

    def signal(self, peer: str, blow: Blow) -> None:
        agent, continuity = self.agents[peer], self._checker.continuity
        continuity.upset(self.now, peer)
        if role_of(peer) != CLIENT:
            continuity.trouble(self.now, peer, blow == "pause")
        if blow in ("pause", "resume"):
            agent.paused = blow == "pause"
            self._post(self._tick + 1, peer)
            return
        if blow == "stop":
            agent.machine.leave(self.now)
            agent.machine.advance(self.now)
            self._flush(agent)
        continuity.trouble(self.now, f"messages of {peer}", False)
        self._checker.forget(agent.machine)
        del self.agents[peer]

    def tell(self, peer: str, command: Command) -> None:
        agent = self.agents[peer]
        if type(command) is LinkFaults:
            self._obey(agent, command)
        elif type(command) is not Watchpoints:  # Virtual time waits for the director anyway.
            agent.commands.append(command)
            self._post(self._tick + 1, peer)

    def _obey(self, agent: _Process, command: Command) -> None:
        machine, endpoint = agent.machine, agent.endpoint
        if type(command) is LinkFaults:
            agent.injector = None if command == LinkFaults() else Injector(command, self._random)
            self._checker.continuity.trouble(
                self.now, f"messages of {machine.peer}", agent.injector is not None
            )
        elif type(command) is Ask:
            machine.events.append(endpoint.traffic(command.number))
        elif type(command) is Measure and isinstance(machine, Client):
            machine.measure(self.now, command.links(), command.pinned or None)

    def _post(self, tick: int, receiver: str, sender: str = "", data: bytes | None = None) -> None:
        mail = self._mail.get(tick)
        if mail is None:
            mail = self._mail[tick] = []
            heapq.heappush(self._ticks, tick)
        mail.append((receiver, sender, data))

    def run(self, director: Director, steps: int) -> None:
        """Go through that many moments at which something happens, or until the director has finished."""
        for _ in range(steps):
            self._tick = min(self._ticks[0], self._director_tick) if self._ticks else self._director_tick
            self.now = self._tick * TICK_S
            news = self._ticks and self._ticks[0] == self._tick and self._deliver(director)
            if news or self._tick >= self._director_tick:
                self._director_tick = self._tick_of(director.advance(self.now))
            if director.finished:
                return

    def _tick_of(self, time_s: float) -> int:
        return max(int(time_s / TICK_S) + 1, self._tick + 1)

    def _deliver(self, director: Director) -> bool:
        woken: dict[str, _Process] = {}
        for receiver, sender, data in self._mail.pop(heapq.heappop(self._ticks)):
            agent = self.agents.get(receiver)
            if agent is not None:
                woken[receiver] = agent
                if data is not None:
                    agent.inbox.append((sender, data))
        news = False
        for peer, agent in woken.items():
            # An earlier agent's event may have set off a fault in this very tick.
            if self.agents.get(peer) is agent and not agent.paused:
                news |= self._step(agent, director)
        return news

    def _step(self, agent: _Process, director: Director) -> bool:
        now, machine, endpoint = self.now, agent.machine, agent.endpoint
        while agent.commands:
            self._obey(agent, agent.commands.pop(0))
        while agent.inbox:
            sender, data = agent.inbox.popleft()
            try:
                let_in = endpoint.receive(now, data, sender) is not None
            except RefusedError as refusal:
                let_in = False
                self._send(agent, sender, refusal.reply)
            self._checker.after_input(now, endpoint, sender, data, let_in=let_in)
        due = machine.advance(now)
        self._checker.after_step(now, machine)
        if due < math.inf:
            tick = self._tick_of(due)
            if tick < agent.wake_tick or agent.wake_tick <= self._tick:
                agent.wake_tick = tick
                self._post(tick, machine.peer)
        self._flush(agent)
        events = machine.events[:]
        machine.events.clear()
        for event in events:
            director.on_event(now, machine.peer, machine.incarnation, event)
        return bool(events)

    def _flush(self, agent: _Process) -> None:
        for peers, data in agent.endpoint.outgoing():
            self.messages += len(peers)
            for peer in peers:
                self._send(agent, peer, data)

    def _send(self, agent: _Process, peer: str, data: bytes) -> None:
        for delay_s in agent.injector.delays_s(peer) if agent.injector else (0.0,):
            self._post(self._tick + round((LATENCY_S + delay_s) / TICK_S), peer, agent.machine.peer, data)
