"""Clients that the testbed puts in place of the real one: those of the `old` and `refuse` faults."""

import math
from collections.abc import Collection
from dataclasses import replace

from agents.client.epoch import ClientEpoch
from agents.client.machine import Client
from common.agent.machine import Machine
from common.model.config import AgentConfig
from common.model.peers import name_of
from common.wire.codec import InvalidMessageError
from common.wire.messages import Backup, Hello, HelloV1, Message, Prices, Recheck
from daa.service.build import build_machine
from daa.testbed.faults import Fault
from daa.testbed.liars import MisreportingAp, OverclaimingClient

FIRST_BACK_OFF = 15
"""Failure timeouts for which a client that refused a move is left alone. It doubles with each refusal."""
LONGEST_BACK_OFF = 1800


class OldClient(Client):
    """Speaks protocol version 1: no link rests, no heartbeat is skipped, and it has no backup."""

    def __init__(self, config: AgentConfig, incarnation: int, now: float) -> None:
        super().__init__(replace(config, failover_s=None), incarnation, now)

    def send(self, peer: str, message: Message) -> None:
        if type(message) is Hello:
            message = HelloV1._make(message[: len(HelloV1._fields)])
        super().send(peer, message)

    def receive(self, now: float, sender: str, message: Message) -> None:
        if isinstance(message, Prices | Recheck | Backup):
            raise InvalidMessageError(f"{type(message).__name__} is not of protocol version 1")
        super().receive(now, sender, message)

    def restarted(self, now: float, peer: str) -> None:
        self._hurry(now, name_of(peer))

    def _rests(self, ap: str) -> bool:
        return False

    def _called(self, now: float, ap: str) -> None:
        pass

    def _lose(self, now: float, aps: list[str]) -> None:
        self._renew(now)


class RefusingClient(Client):
    """Refuses every move, and then enters epochs with its home alone for a while."""

    _refusals = 0
    _spared_until = math.inf

    @property
    def _fixed(self) -> bool:
        return self._spared_until < math.inf or super()._fixed

    def _commit(self, now: float, epoch: ClientEpoch, ap: str) -> None:
        if ap == self.home:
            super()._commit(now, epoch, ap)
            return
        back_off_s = self.timeout_s * min(FIRST_BACK_OFF * 2 ** min(self._refusals, 16), LONGEST_BACK_OFF)
        self._refusals += 1
        self._spared_until = now + back_off_s
        self._reason = f"refused a move to {ap}"
        self.notice(f"refused a move to {ap}; left alone for {back_off_s:.0f} s")
        self._renew(now)

    def advance(self, now: float) -> float:
        if now >= self._spared_until:
            self._spared_until = math.inf
            self._renew(now)
            self._report()
        return min(super().advance(now), self._spared_until)


class OldRefusingClient(OldClient, RefusingClient):
    pass


def build_agent(config: AgentConfig, traits: Collection[Fault], incarnation: int, now: float) -> Machine:
    """The real agent, or the double of one with these `TRAITS`."""
    if not traits:
        return build_machine(config, incarnation, now)
    kinds = {fault.kind for fault in traits}
    if "misreport" in kinds:
        return MisreportingAp(config, incarnation, now, math.prod(fault.factor for fault in traits))
    if "overclaim" in kinds:  # No AP lets it in, so what else it is like cannot matter.
        return OverclaimingClient(config, incarnation, now)
    double = {("old",): OldClient, ("refuse",): RefusingClient, ("old", "refuse"): OldRefusingClient}
    return double[tuple(sorted(kinds))](config, incarnation, now)
