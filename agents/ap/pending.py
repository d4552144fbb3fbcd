"""The answers that a step is waiting for."""

from collections.abc import Iterator

from agents.ap.clients import ClientRecord
from common.agent.machine import Machine
from common.wire.messages import Message


class PendingReplies:
    """The clients that owe an answer, each with its question and how often that has been put."""

    def __init__(self, host: Machine) -> None:
        self._host = host
        self._questions: dict[ClientRecord, tuple[Message, int]] = {}

    def __len__(self) -> int:
        return len(self._questions)

    def __iter__(self) -> Iterator[ClientRecord]:
        return iter(self._questions)

    def __contains__(self, client: ClientRecord) -> bool:
        return client in self._questions

    def expect(self, client: ClientRecord, question: Message) -> None:
        """Count a call that the client gets in another way."""
        _, calls = self._questions.get(client, (question, 0))
        self._questions[client] = (question, calls + 1)

    def ask(self, client: ClientRecord, question: Message) -> None:
        self.expect(client, question)
        self._host.send(client.peer, question)

    def repeat(self) -> None:
        for client, (question, _) in list(self._questions.items()):
            self.ask(client, question)

    def remove(self, client: ClientRecord) -> bool:
        """False if it owed nothing."""
        return self._questions.pop(client, None) is not None

    def called_at_least(self, times: int) -> list[ClientRecord]:
        return [client for client, (_, calls) in self._questions.items() if calls >= times]
