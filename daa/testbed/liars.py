"""Agents that the testbed puts in place of the real ones, to give false figures."""

from collections.abc import Mapping

from agents.ap.machine import AccessPoint
from agents.client.machine import Client
from common.model.config import AgentConfig, Link
from common.wire.messages import AnyHello, Enrol, Message


class MisreportingAp(AccessPoint):
    """Scales what its clients say that they need, so that all its figures are false and agree."""

    def __init__(self, config: AgentConfig, incarnation: int, now: float, factor: float) -> None:
        super().__init__(config, incarnation, now)
        self._factor = factor

    def receive(self, now: float, sender: str, message: Message) -> None:
        if isinstance(message, AnyHello | Enrol):
            message = message._replace(utilization=min(message.utilization * self._factor, 1.0))
        super().receive(now, sender, message)


class OverclaimingClient(Client):
    """Claims twice an AP's airtime on every link."""

    def _take_links(
        self, now: float, links: Mapping[str, Link], pinned: str | None, *, starting: bool
    ) -> None:
        claimed = {ap: link._replace(utilization=2.0) for ap, link in links.items()}
        super()._take_links(now, claimed, pinned, starting=starting)
