"""One epoch of the production agents, in this process, over a picture of the network.

The agents are made anew for each picture. So stations that come and go never disturb an epoch, and
nothing is spent on heartbeats between two. Their clock is virtual: it moves when no message is under way.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping

from common.agent.machine import Machine
from common.errors import RunError
from common.model.config import AgentConfig, Link
from common.model.peers import AP, CLIENT, COORDINATOR, name_of
from common.model.settings import Settings
from common.wire.events import ApStatus, Done
from common.wire.messages import Message
from daa.service.build import build_machine
from daa.steering.picture import Picture

_TIMEOUT_S = 60.0
_LEAST_LOAD = 1e-9

Choices = dict[str, list[str]]
"""The other radios of each station that may move."""


class Epoch:
    def __init__(
        self, picture: Picture, loads: Mapping[str, float], choices: Choices, tolerance: float
    ) -> None:
        self.advice: dict[str, str] | None = None
        """When it is over: the radio that each station should go to."""
        self._taken: dict[str, tuple[str, ...]] = {}
        self._machines: dict[str, Machine] = {}
        self._steps = self._run(_cast(picture, loads, choices, tolerance))

    def work(self, steps: int) -> None:
        """A step is one message or one agent's turn."""
        for _ in zip(range(steps), self._steps, strict=False):
            pass

    def _run(self, cast: Iterator[AgentConfig]) -> Iterator[None]:
        now, machines = 0.0, self._machines
        for config in cast:
            machines[config.peer] = build_machine(config, 1, now)
            yield
        due = dict.fromkeys(machines, now)
        inboxes: dict[str, list[tuple[str, Message]]] = {}
        turns: deque[str] = deque()
        done = False
        while turns or not done:
            if not turns:
                now = max(now, min(due.values()))
                if now > 100 * _TIMEOUT_S or now == math.inf:
                    raise RunError("the agents did not finish an epoch")
                inboxes = {peer: [] for peer, at in due.items() if at <= now}
                turns.extend(inboxes)
            machine = machines[peer := turns.popleft()]
            for sender, message in inboxes.pop(peer):
                machine.receive(now, sender, message)
                yield
            due[peer] = machine.advance(now)
            for receivers, message in machine.outbox:
                for receiver in receivers:
                    if receiver not in inboxes:
                        inboxes[receiver] = []
                        turns.append(receiver)
                    inboxes[receiver].append((peer, message))
            machine.outbox.clear()
            done |= self._note_events(machine)
            yield
        self.advice = {mac: radio for radio, macs in self._taken.items() for mac in macs}

    def _note_events(self, machine: Machine) -> bool:
        events, machine.events = machine.events, []
        for event in events:
            if type(event) is ApStatus:
                self._taken[name_of(machine.peer)] = event.advice
        return any(type(event) is Done for event in events)


def _cast(
    picture: Picture, loads: Mapping[str, float], choices: Choices, tolerance: float
) -> Iterator[AgentConfig]:
    """A station with no choice is background load, and a radio that can neither give nor take is left out."""
    stations = [picture.stations[mac] for mac in choices]
    reach = {each.mac: sorted([each.radio, *choices[each.mac]]) for each in stations}
    in_range: dict[str, list[str]] = defaultdict(list)
    fixed = dict(loads)
    for each in stations:
        fixed[each.radio] -= each.load_on(each.radio)
        for radio in reach[each.mac]:
            in_range[radio].append(each.mac)
    aps = tuple(sorted(in_range))
    # Agents take no share over all of an AP's time, and scale changes no association's rank.
    scale = max(1.0, *(loads[radio] + each.load_on(radio) for each in stations for radio in reach[each.mac]))
    settings = Settings(advisory=True, tolerance=tolerance)
    yield AgentConfig(role=COORDINATOR, timeout_s=_TIMEOUT_S, aps=aps, settings=settings)
    for ap in aps:
        yield AgentConfig(
            role=AP,
            name=ap,
            timeout_s=_TIMEOUT_S,
            aps=aps,
            settings=settings,
            clients=tuple(in_range[ap]),
            background=max(fixed[ap], 0.0) / scale,
        )
    for rank, each in enumerate(stations):
        links = {
            radio: Link(max(each.load_on(radio) / scale, _LEAST_LOAD), each.links[radio].signal_dbm)
            for radio in reach[each.mac]
        }
        yield AgentConfig(
            role=CLIENT,
            name=each.mac,
            timeout_s=_TIMEOUT_S,
            aps=tuple(links),
            rank=rank,
            links=links,
            current=each.radio,
        )
