"""An AP's part in the commit: it claims the clients that must move to it, and waits for their word."""

from collections.abc import Sequence

from agents.roll import Roll
from common.agent.machine import Machine
from common.wire.messages import Commit


class Claims:
    def __init__(self, host: Machine, epoch: int, clients: Sequence[str], staying: Sequence[str]) -> None:
        self._host = host
        self._commit = Commit(epoch)
        self.roll = Roll()
        self.acknowledged = list(staying)
        """Those that stay need no message: no other AP's plan has them."""
        self._call(clients)

    def _call(self, clients: Sequence[str]) -> None:
        self.roll.call(clients)
        self._host.publish(clients, self._commit)

    def repeat(self) -> None:
        self._call(list(self.roll))

    def on_ack(self, client: str) -> bool:
        """False if none was awaited."""
        if self.roll.pop(client, None) is None:
            return False
        self.acknowledged.append(client)
        return True
