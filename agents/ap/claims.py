"""An AP's part in the commit: it claims the clients that must move to it, and waits for their word."""

from collections.abc import Collection, Sequence

from agents.ap.attendance import Attendance
from agents.ap.roll import Roll
from common.agent.machine import Machine
from common.wire.messages import Commit


class Claims:
    def __init__(
        self,
        host: Machine,
        attendance: Attendance,
        epoch: int,
        clients: Sequence[str],
        staying: Collection[str],
    ) -> None:
        """Those of the `clients` that are `staying` need no message, since no other AP's plan has them."""
        self._host = host
        self._attendance = attendance
        self._commit = Commit(epoch)
        self._arriving = [client for client in clients if client not in staying]
        self.roll = Roll()
        self.acknowledged = [client for client in clients if client in staying]
        attendance.doubt(self._arriving)
        self._call(self._arriving[:])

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

    def arrived(self) -> bool:
        """Whether each that was claimed has also said in a heartbeat that it is here."""
        while self._arriving and self._attendance.is_home(self._arriving[-1]):
            self._arriving.pop()
        return not self._arriving
