"""The fourth and fifth invariants, judged by what the clients really hold, paused or not.

No AP can know of a change before it is told, or tell a client that has been silent for its whole patience
from a dead one. So a client is *steady* in an epoch if its AP had been told of it before the census, and
it has neither changed, lost an AP, nor been silent for that long since. Every steady client must be in the
commit's loads, and together they must not end above the held maximum.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from agents.ap.machine import AccessPoint
from agents.client.machine import Client
from common.agent.liveness import PATIENCE
from common.model.config import Link
from common.model.peers import name_of
from common.wire.codec import Payload
from common.wire.events import Done
from common.wire.messages import Ack, AnyHello
from daa.testbed.simulation.epoch_log import EpochLog
from daa.testbed.simulation.invariants import at_most, loads_of, require


@dataclass
class Told:
    """What one AP has been sent by one incarnation of a client."""

    hello: AnyHello | None = None
    holds: bool = False
    heard_at: float = -math.inf
    lapsed_at: float = -math.inf
    """When a silence ended that was long enough to count as death."""
    claimed_until: float = -math.inf
    """Until when the AP had reason to count it."""


class Holding(NamedTuple):
    ap: str
    generation: int
    links: Mapping[str, Link]
    told: Told
    since: float


@dataclass
class EpochHoldings:
    known: dict[Client, Holding] = field(default_factory=dict)
    """The clients whose AP knew of them as they were, when it began its census."""
    aps: dict[str, tuple[AccessPoint, float]] = field(default_factory=dict)
    """Each with that time."""
    commit_at: float = math.inf
    summoned: set[str] = field(default_factory=set)
    """The clients that have been sent a question since the commit began."""
    concluded: set[int] = field(default_factory=set)
    """The ids of the APs that the order to move was addressed to."""


class Holdings:
    def __init__(self) -> None:
        self.running: dict[tuple[str, int], Client] = {}
        self._told: dict[AccessPoint, dict[tuple[str, int], Told]] = defaultdict(dict)

    def forget(self, machine: object) -> None:
        if isinstance(machine, Client):
            self.running.pop((machine.peer, machine.incarnation), None)
        elif isinstance(machine, AccessPoint):
            self._told.pop(machine, None)

    def delivered(
        self, now: float, ap: AccessPoint, sender: tuple[str, int], message: Payload, *, let_in: bool
    ) -> None:
        """A new incarnation is not `let_in` until it has the name."""
        told = self._told[ap].setdefault(sender, Told())
        if now - told.heard_at >= PATIENCE * ap.timeout_s:
            told.lapsed_at = now
            told.holds = False
        if isinstance(message, AnyHello):
            if told.hello is not None and message.serial <= told.hello.serial:
                return
            told.claimed_until = math.inf if message.home else min(told.claimed_until, now)
            if let_in:
                told.hello, told.holds = message, message.home
        elif type(message) is Ack:
            told.claimed_until = math.inf
            told.holds |= told.lapsed_at < now
        if let_in:
            told.heard_at = now

    def census_began(self, now: float, ap: AccessPoint, epoch: EpochHoldings) -> None:
        name = name_of(ap.peer)
        epoch.aps[name] = (ap, now)
        for sender, told in list(self._told[ap].items()):
            client, hello = self.running.get(sender), told.hello
            if client is None:
                if ap.clients.get(sender[0]) is None:
                    del self._told[ap][sender]
            elif (
                told.holds
                and hello is not None
                and client.home == name
                and (client.generation, client.links[name].utilization)
                == (hello.generation, hello.utilization)
            ):
                epoch.known[client] = Holding(name, client.generation, client.links, told, now)

    def _is_steady(
        self, now: float, client: Client, epoch: EpochHoldings, log: EpochLog, number: int
    ) -> bool:
        then, entrant, patience_s = epoch.known[client], log.entrants.get(client), PATIENCE * client.timeout_s
        moved = entrant is not None and entrant.ack not in (None, then.ap)
        return (
            (client.peer, client.incarnation) in self.running
            and (client.generation, client.links) == (then.generation, then.links)
            and (entrant is None or all(client.links[ap].utilization == u for ap, u in entrant.links.items()))
            and (client.epoch is None or client.epoch.number <= number)
            and (moved or client.home == then.ap)
            and (moved or (now - then.told.heard_at < patience_s and then.told.lapsed_at <= then.since))
            and not (client.peer in epoch.summoned and now - epoch.commit_at >= patience_s)
        )

    def check_commit(self, now: float, done: Done, epoch: EpochHoldings, log: EpochLog) -> None:
        configs = {ap: log.phases[ap].context.config for ap in done.members}
        lost = log.phases[done.members[0]].context.ids.keys() - configs.keys()
        steady = {
            client: then
            for client, then in epoch.known.items()
            if lost.isdisjoint(then.links) and self._is_steady(now, client, epoch, log, done.epoch)
        }
        before: dict[str, float] = defaultdict(float)
        after: dict[str, float] = defaultdict(float)
        for client, then in steady.items():
            assert client.home is not None
            before[then.ap] += then.links[then.ap].utilization
            after[client.home] += client.links[client.home].utilization
        loads = loads_of(after, configs)
        for ap, told in zip(done.members, done.loads, strict=True):
            require(at_most(loads[ap], told), f"a commit left out a client that holds AP {ap}")
        if done.algorithm != "balanced":
            return  # A price rule commits its own answer, whatever the clients held.
        for name in done.members:
            if self._counts_others(name, epoch, steady):
                phase = log.phases[name]
                before[name] = max(
                    phase.snapshot.excused_load(phase.snapshot.held), phase.context.confirmed_load
                )
        for name in lost & log.phases.keys():
            # Moves that were ordered before it was lost were to relieve it too, and cannot be called back.
            if (context := log.phases[name].context).ap in epoch.concluded:
                configs[name], before[name] = context.config, context.confirmed_load
        held, ends = max(loads_of(before, configs).values()), max(loads.values())
        require(at_most(ends, held), f"a commit raised the maximum utilization from {held:.4g} to {ends:.4g}")

    def _counts_others(self, name: str, epoch: EpochHoldings, steady: Mapping[Client, Holding]) -> bool:
        """Whether an AP had reason to count a client that is not steady. Only then is its own sum used."""
        ap, since = epoch.aps[name]
        own = {(client.peer, client.incarnation) for client, then in steady.items() if then.ap == name}
        return ap not in self._told or any(
            told.claimed_until >= since and sender not in own for sender, told in self._told[ap].items()
        )
