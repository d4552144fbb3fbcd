"""Reaching an address of either kind."""

import asyncio
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

from daa.steering.hostapd.addresses import Address, SshAddress
from daa.steering.hostapd.control import BssControl
from daa.steering.hostapd.events import Event, parse_event
from daa.steering.hostapd.local import open_local, sockets_at
from daa.steering.hostapd.remote import Ssh

_LOGINS_AT_ONCE = 16


class Connector:
    def __init__(self, ssh: Ssh) -> None:
        self._ssh = ssh
        self._logins = asyncio.Semaphore(_LOGINS_AT_ONCE)
        # dropbear turns away a sixth login that is under way from one address.
        self._turns: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def interfaces(self, address: Address) -> list[Address]:
        """One address for each BSS."""
        if isinstance(address, Path):
            return [*sockets_at(address)]
        async with self._turns[address.box], self._logins:
            return [*await self._ssh.interfaces(address)]

    async def open(self, address: Address, on_event: Callable[[Event], None]) -> BssControl:
        def on_text(text: str) -> None:
            if (event := parse_event(text)) is not None:
                on_event(event)

        if isinstance(address, Path):
            return BssControl(await open_local(address, on_text))
        async with self._turns[address.box], self._logins:
            return BssControl(await self._ssh.open(address, on_text))


def box_of(address: Address) -> str:
    return address.box if isinstance(address, SshAddress) else ""
