"""The clients that a step is waiting for."""

from collections.abc import Iterable


class Roll(dict[str, int]):
    """The clients that owe an answer, each with the number of calls that it has had."""

    def call(self, clients: Iterable[str]) -> None:
        for client in clients:
            self[client] = self.get(client, 0) + 1
