"""The asyncio shell around the core: it finds each BSS, stays connected to it, and carries commands."""

import asyncio
import contextlib
import math
from collections.abc import Callable, Sequence
from pathlib import Path

from common.errors import RunError
from common.model.network import Network
from daa.solver import solve
from daa.steering.hostapd.addresses import Address
from daa.steering.hostapd.connector import Connector, box_of
from daa.steering.hostapd.control import NO_TABLE, BrokenWalkError, BssControl
from daa.steering.hostapd.events import BssChanged, Event, StationJoined
from daa.steering.hostapd.link import LinkError
from daa.steering.steerer import ApOrder, LogLine, Steerer, Trouble

_STATUS_S = 20.0
_FIRST_RETRY_S = 1.0
_LONGEST_RETRY_S = 30.0
_FOLDER_S = 10.0
_HOST_S = 600.0
"""How often a host is asked for new interfaces, which costs it a login."""
_MISSED_S = 900.0
"""An interface that is gone for longer than a radar check takes was removed on purpose."""
_ORDER_LIFE_S = 5.0
_SOLVING_S = 3.0
"""For one network. A thread cannot be cancelled, so this is also how long a stop may take."""


class SteeringShell:
    def __init__(
        self,
        steerer: Steerer,
        addresses: Sequence[Address],
        connector: Connector,
        tell: Callable[[LogLine], None],
    ) -> None:
        self._steerer = steerer
        self._addresses = addresses
        self._connector = connector
        self._tell = tell
        self._sessions: dict[str, _BssSession] = {}

    async def run(self) -> None:
        """Until cancelled."""
        clock, steerer = asyncio.get_running_loop().time, self._steerer
        solving: set[asyncio.Task[None]] = set()
        async with asyncio.TaskGroup() as tasks:
            for address in self._addresses:
                tasks.create_task(self._watch(address))
            while True:
                due = steerer.advance(clock())
                orders, steerer.orders = steerer.orders, []
                for order in orders:
                    if session := self._sessions.get(order.address):
                        session.inbox.put_nowait(order)
                log_lines, steerer.log_lines = steerer.log_lines, []
                for each in log_lines:
                    self._tell(each)
                if steerer.unsolved is not None and not solving:
                    solving = {tasks.create_task(self._solve(steerer.unsolved))}
                if solving:
                    _, solving = await asyncio.wait(solving, timeout=due - clock())
                else:
                    await asyncio.sleep(due - clock())

    async def _solve(self, network: Network) -> None:
        """In a thread, because hostapd must never wait for us."""
        clock, tolerance = asyncio.get_running_loop().time, self._steerer.policy.tolerance
        try:
            result = await asyncio.to_thread(solve, network, tolerance=tolerance, time_limit_s=_SOLVING_S)
        except RunError as error:
            self._steerer.not_solved(clock(), str(error))
        else:
            self._steerer.solved(clock(), result.association)

    async def _watch(self, address: Address) -> None:
        """Keeps a session with every BSS at this address. While one is missing, it looks ever less often."""
        clock, ended = asyncio.get_running_loop().time, asyncio.Event()
        retry_s, retried_at = _FIRST_RETRY_S, clock()
        missed_at: dict[Address, float] = {}
        async with asyncio.TaskGroup() as tasks:
            while True:
                ended.clear()
                found = await self._find(address, missed_at)
                for each in found:
                    if str(each) not in self._sessions:
                        self._sessions[str(each)] = _BssSession(self._steerer, each)
                        tasks.create_task(self._attend(str(each), ended))
                if found and len(found) == len(missed_at):
                    with contextlib.suppress(TimeoutError):
                        async with asyncio.timeout(_FOLDER_S if isinstance(address, Path) else _HOST_S):
                            await ended.wait()
                    if not ended.is_set():
                        continue
                if clock() - retried_at > 2 * _LONGEST_RETRY_S:
                    retry_s = _FIRST_RETRY_S
                await asyncio.sleep(retry_s)
                retry_s, retried_at = min(2 * retry_s, _LONGEST_RETRY_S), clock()

    async def _find(self, address: Address, missed_at: dict[Address, float]) -> list[Address]:
        """`missed_at` has each BSS that was lately here, and since when it has been gone."""
        now, troubles = asyncio.get_running_loop().time(), self._steerer.troubles
        try:
            found = await self._connector.interfaces(address)
        except LinkError as error:
            self._steerer.troubled(str(address), Trouble(str(error), error.remedy))
            return []
        if address not in found:
            troubles.pop(str(address), None)
        for each, at in list(missed_at.items()):
            missed_at[each] = min(at, now)
            if now - at > _MISSED_S:
                del missed_at[each]
                troubles.pop(str(each), None)
        missed_at.update(dict.fromkeys(found, math.inf))
        return found

    async def _attend(self, address: str, ended: asyncio.Event) -> None:
        try:
            await self._sessions[address].run(self._connector)
        except LinkError as error:
            self._steerer.troubled(address, Trouble(str(error), error.remedy))
        del self._sessions[address]
        ended.set()


class _BssSession:
    """With one BSS, until the link fails."""

    def __init__(self, steerer: Steerer, address: Address) -> None:
        self.inbox: asyncio.Queue[ApOrder | BssChanged | StationJoined] = asyncio.Queue()
        self._steerer = steerer
        self._address = address
        self._name = str(address)
        self._clock = asyncio.get_running_loop().time

    def _on_event(self, event: Event) -> None:
        if type(event) is StationJoined and event.mac in self._steerer.site.stations:
            # It brings its load along, which until the next walk of the table would be on no AP.
            self.inbox.put_nowait(event)
        if type(event) is BssChanged:
            self.inbox.put_nowait(event)
        else:
            self._steerer.on_event(self._clock(), self._name, event)

    async def run(self, connector: Connector) -> None:
        control = await connector.open(self._address, self._on_event)
        try:
            await self._converse(control)
        finally:
            self._steerer.site.lose(self._name)
            await control.close()

    async def _converse(self, control: BssControl) -> None:
        steerer, clock = self._steerer, self._clock
        features = await control.features()
        if not features.lists_stations:
            raise LinkError(*NO_TABLE)
        status_at = table_at = clock()
        while True:
            if clock() >= status_at:
                status_at = clock() + _STATUS_S
                status = await control.status()
                await control.subscribe()
                box = box_of(self._address)
                steerer.reached(clock(), self._name, box, status, can_request=features.requests_moves)
                if (neighbours := steerer.neighbours_of(self._name)) is not None:
                    await control.list_neighbours(neighbours)
            if clock() >= table_at:
                await self._read_table(control)
                table_at = clock() + steerer.period_s
            try:
                async with asyncio.timeout_at(min(status_at, table_at)):
                    item = await self.inbox.get()
            except TimeoutError:
                continue
            if isinstance(item, BssChanged):
                status_at = clock()
            elif isinstance(item, StationJoined):
                asked_at = clock()
                if entry := await control.station(item.mac):
                    steerer.site.enter(clock(), self._name, entry, asked_at)
            elif clock() - item.at > _ORDER_LIFE_S:
                steerer.not_sent(clock(), item, "its AP was too slow")
            elif not await control.send(item.request):
                steerer.not_sent(clock(), item, "hostapd did not send the request")

    async def _read_table(self, control: BssControl) -> None:
        site, macs, asked_at = self._steerer.site, set(), self._clock()
        with contextlib.suppress(BrokenWalkError):
            async for entry in control.stations():
                now = self._clock()
                site.enter(now, self._name, entry, asked_at)
                macs.add(entry.mac)
                asked_at = now
            site.table_read(self._clock(), self._name, macs)
