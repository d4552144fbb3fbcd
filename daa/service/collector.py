"""The socket at which agents report to a launcher or a monitor."""

import asyncio
from collections.abc import Callable
from typing import get_args

from common.model.config import DEFAULT_TIMEOUT_S, Wiring
from common.model.peers import MONITOR
from common.shell.transport import Route, Transport
from common.wire.codec import InvalidMessageError, decode, encode
from common.wire.events import Ask, Command, Event, Traffic

_EVENTS = frozenset(get_args(Event))


class ReportReceiver:
    """Create it inside the running loop. `wake` is called when `drain` may have something."""

    def __init__(self, wiring: Wiring, wake: Callable[[], None], warn: Callable[[str], None]) -> None:
        self._transport = Transport(wiring, DEFAULT_TIMEOUT_S, wake, warn)
        self._wake = wake
        self._warn = warn

    def drain(self, take: Callable[[str, int, Event, Route], None]) -> None:
        """Give `take` a batch of events, each with its sender, incarnation and way back."""

        def receive(data: bytes, proved: str | None, route: Route) -> None:
            try:
                sender, incarnation, event = decode(data, proved)
                if type(event) not in _EVENTS:
                    raise InvalidMessageError(f"{type(event).__name__} is not for a monitor")
            except InvalidMessageError as error:
                self._warn(f"dropped a message: {error}")
                return
            if type(event) is Traffic and not event.asked:
                self.tell(route, Ask(0))
            take(sender, incarnation, event, route)  # type: ignore[arg-type]

        self._transport.drain(receive)
        self.recheck()

    def tell(self, route: Route, command: Command) -> None:
        """Call `recheck` afterwards, unless inside `drain`."""
        self._transport.reply(route, encode(MONITOR, 1, command))

    def recheck(self) -> None:
        if self._transport.readable():
            asyncio.get_running_loop().call_soon(self._wake)

    def close(self) -> None:
        self._transport.close()
