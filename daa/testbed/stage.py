"""What a director needs from the place where the agents run."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, Protocol

from common.model.config import AgentConfig
from common.wire.events import Command, LinkFaults, Watchpoints
from daa.testbed.faults import Fault

Blow = Literal["kill", "pause", "resume", "stop"]


class Part(NamedTuple):
    """An agent to start."""

    config: AgentConfig
    link_faults: LinkFaults
    watchpoints: Watchpoints
    traits: tuple[Fault, ...] = ()


class Stage(Protocol):
    messages: int
    """How many the agents are known to have sent."""

    def start(self, parts: Sequence[Part]) -> list[int]:
        """Start these agents together, and return their incarnations."""

    def signal(self, peer: str, blow: Blow) -> None:
        """Only `stop` lets the agent say goodbye."""

    def tell(self, peer: str, command: Command) -> None:
        """Deliver a command to the agent's shell, reliably and in order."""
