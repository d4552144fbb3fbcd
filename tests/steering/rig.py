"""`daa steer`'s shell and the stand-in on one event loop, with real sockets and a virtual clock."""

import asyncio
import contextlib
import selectors

from daa.steering.check import check
from daa.steering.hostapd.connector import Connector
from daa.steering.hostapd.remote import Ssh
from daa.steering.policy import SteeringPolicy
from daa.steering.reporting.view import view
from daa.steering.shell import SteeringShell
from daa.steering.steerer import Steerer
from tests.steering.standin import Air, ApRadio, Hostapd, Phone

HARMLESS = {
    "PING",
    "ATTACH",
    "DETACH",
    "STATUS",
    "GET_CONFIG",
    "SHOW_NEIGHBOR",
    "SET_NEIGHBOR",
    "REMOVE_NEIGHBOR",
    "STA",
    "STA-FIRST",
    "STA-NEXT",
    "REQ_BEACON",
    "BSS_TM_REQ",
}


class _Skipping(selectors.DefaultSelector):
    """A datagram within one process is there at once, so with nothing to read the wait can be skipped."""

    now = 1000.0

    def select(self, timeout=None):
        if timeout is None:
            return super().select()
        ready = super().select(0)
        if not ready:
            self.now += timeout
        return ready


class VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        self._skipping = _Skipping()
        super().__init__(self._skipping)

    def time(self):
        return self._skipping.now

    def run_in_executor(self, executor, function, *args):
        """At once, or the clock would race ahead of the thread."""

        async def call():
            return function(*args)

        return self.create_task(call())


class SteeringRig:
    def __init__(self, folder):
        self.folder = folder
        self.loop = asyncio.get_running_loop()
        self.air = Air(self.loop.time)
        self.aps = []
        self.log_lines = []
        self.steerer = self._task = None

    def ap(self, channel=None, *, radio=None, speed=1.0, vht=False, **options):
        radio = radio or ApRadio(self.air, channel or 36 + 4 * len(self.air.radios), speed=speed, vht=vht)
        bss = Hostapd(radio, options.pop("name", f"ap{len(self.aps) + 1}"), **options)
        self.aps.append(bss)
        bss.start(self.folder / f"ap{len(self.aps)}")
        return bss

    def phones(self, count, home, elsewhere_dbm=-60, **options):
        levels = dict.fromkeys(self.air.radios, elsewhere_dbm) | {home.radio: -50}
        return [Phone(self.air, dict(levels), **options).join(home, ago_s=100) for _ in range(count)]

    def start(self, addresses=None, **policy):
        self.steerer = Steerer(SteeringPolicy(**{"apply": True} | policy), self.loop.time())
        shell = SteeringShell(
            self.steerer, addresses or [self.folder], Connector(Ssh()), self.log_lines.append
        )
        self._task = self.loop.create_task(shell.run())
        return self

    async def run(self, seconds):
        await asyncio.wait([self._task], timeout=seconds)
        if self._task.done():
            self._task.result()

    async def run_until(self, condition, most_s=60):
        for _ in range(10 * most_s):
            if condition():
                return
            await self.run(0.1)
        raise AssertionError(f"not within {most_s} s")

    async def check(self, addresses=None, **policy):
        return await check(addresses or [self.folder], Connector(Ssh()), SteeringPolicy(**policy))

    async def stop(self):
        if self._task:
            self._task.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await self._task
            self._task = None
            await asyncio.sleep(0.001)

    async def close(self):
        await self.stop()
        for bss in self.aps:
            bss.stop()

    @property
    def view(self):
        return view(self.steerer, self.loop.time())

    def client(self, phone):
        return next((client for client in self.view["clients"] if client["name"] == phone.mac), None)

    def counts(self):
        return [len(radio.phones) for radio in self.air.radios]

    def requests(self, phone=None):
        return self.air.sent("request", phone)

    def outcomes(self, phone=None):
        return [
            line.fields["outcome"]
            for line in self.log_lines
            if line.fields["event"] == "outcome" and (phone is None or line.fields["client"] == phone.mac)
        ]
