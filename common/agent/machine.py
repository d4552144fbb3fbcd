"""The shape of every agent: messages and the time go in; messages, events and one deadline come out."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Sequence

from common.wire.events import Event, Notice
from common.wire.messages import Message


class Machine(ABC):
    """No socket, no clock, no global randomness. Whoever runs it empties `outbox` and `events`."""

    def __init__(self, peer: str, incarnation: int, timeout_s: float) -> None:
        self.peer = peer
        self.incarnation = incarnation
        self.timeout_s = timeout_s
        self.outbox: list[tuple[Sequence[str], Message]] = []
        self.events: list[Event] = []
        self.bad_reports = 0
        """How many epochs it has abandoned, as a leader, because their reports made no sense."""
        self._serial = 0

    @abstractmethod
    def knows(self, peer: str) -> bool:
        """Whether this agent has any business with that one."""

    @abstractmethod
    def receive(self, now: float, sender: str, message: Message) -> None:
        """Take one message. Raises InvalidMessageError for one that no correct peer would send."""

    @abstractmethod
    def restarted(self, now: float, peer: str) -> None:
        """A new incarnation of a peer has replaced the old."""

    @abstractmethod
    def advance(self, now: float) -> float:
        """Do what is due, and return when to be called again. Call it after each batch of messages too."""

    def contested(self, now: float, peer: str, message: Message) -> bool:
        """A new incarnation asks for a name that is taken. True if its holder is known to be gone."""
        return False

    def leave(self, now: float) -> None:  # noqa: B027
        """Say goodbye, where that saves the others a timeout."""

    def send(self, peer: str, message: Message) -> None:
        self.outbox.append(((peer,), message))

    def publish(self, peers: Sequence[str], message: Message) -> None:
        if peers:
            self.outbox.append((peers, message))

    def notice(self, text: str, level: int = logging.INFO) -> None:
        self.events.append(Notice(level, text[:2000]))

    def next_serial(self) -> int:
        self._serial += 1
        return self._serial
