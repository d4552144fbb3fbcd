"""What the control socket and ssh have in common."""

from collections.abc import Callable
from typing import Protocol

ATTACH = "ATTACH probe_rx_events=1"

OnEvent = Callable[[str], None]


class LinkError(Exception):
    """The AP cannot be reached, or no longer answers."""

    def __init__(self, problem: str, remedy: str = "") -> None:
        super().__init__(problem)
        self.remedy = remedy


class ControlLink(Protocol):
    """To one BSS. Events go to the function that it was opened with."""

    async def ask(self, command: str) -> str:
        """One at a time. After a LinkError a late reply could be taken for the next, so close the link."""

    async def close(self) -> None: ...
