"""Agents on real sockets, with no launcher."""

import asyncio
import contextlib
import math
import socket
import sys
from itertools import permutations
from time import monotonic

import pytest
import zmq

from common.model.config import Contact, Wiring, split_address
from common.model.settings import Settings
from common.shell.loop import Shell
from common.wire.codec import MAX_MESSAGE_BYTES, encode
from common.wire.events import Done
from common.wire.messages import Hello
from daa.service.build import build_machine
from daa.service.cast import Cast
from daa.service.serve import new_incarnation
from daa.testbed.processes.resources import Ports
from tests.processes.sockets import KEPT_ALIVE, keepalives
from tests.simulation.rig import two_rooms


class Site:
    def __init__(self, ports):
        cast, network = Cast(settings=Settings(), timeout_s=0.5), two_rooms()
        leaders = cast.leaders(network)
        self.addresses = {config.peer: ports.reserve() for config in leaders}
        ports.hand_over()
        clients = [cast.client(network, index, roaming=False) for index in range(3)]
        self.groups = {"coordinator": leaders[:1], "aps": leaders[1:], "clients": clients}
        self.shells, self.tasks, self.done = {}, [], None

    def start(self, group):
        for config in self.groups[group]:
            contacts = {
                peer: Contact(self.addresses[peer]) for peer in config.dialled if peer in self.addresses
            }
            wiring = Wiring(listen=self.addresses.get(config.peer), contacts=contacts)
            shell = Shell(build_machine(config, new_incarnation(), monotonic()), wiring, self.on_event)
            self.shells[config.peer] = shell
            self.tasks.append(asyncio.create_task(shell.run()))

    def on_event(self, event):
        if type(event) is Done:
            self.done = event

    async def until(self, condition):
        async with asyncio.timeout(60):
            while not condition():
                await asyncio.sleep(0.01)

    async def balanced(self):
        await self.until(lambda: self.done and self.done.loads == (0.4, 0.55))


@pytest.fixture
async def site():
    with contextlib.closing(Ports()) as ports:
        running = Site(ports)
        try:
            yield running
        finally:
            for shell in running.shells.values():
                shell.stop()
            await asyncio.gather(*running.tasks)


@pytest.mark.parametrize("order", list(permutations(["coordinator", "aps", "clients"])), ids="-".join)
async def test_agents_start_in_any_order(site, order):
    for group in order:
        site.start(group)
        if group == "clients" and "ap:east" not in site.shells:
            await site.until(lambda: site.shells["client:a"].machine.home is None)
        elif group == "aps":
            await site.until(lambda: site.done)
    await site.balanced()
    assert site.done.members == ("east", "west")


async def test_bad_messages_are_counted_and_the_agent_goes_on(site):
    hello = Hello(1, 1, ("east",), True, 0.9, 0.0, False, 0.5, 0, 0, True, (), "")
    bad = [
        [b"\xc1 not msgpack"],
        [b""],
        [encode("client:x", 1, hello._replace(utilization=math.nan))],
        [encode("client:x", 1, hello), b"an extra frame"],
        [b"x" * (MAX_MESSAGE_BYTES + 1)],
    ]
    site.start("aps")
    with zmq.Context() as context, context.socket(zmq.DEALER) as stranger:
        stranger.connect(f"tcp://{site.addresses['ap:east']}")
        for frames in bad:
            stranger.send_multipart(frames)
        await site.until(lambda: site.shells["ap:east"]._endpoint.invalid == len(bad))
    site.start("clients")
    site.start("coordinator")
    await site.balanced()
    assert site.done.clients == 3


async def test_a_numeric_address_is_never_looked_up(site, monkeypatch):
    """On macOS a lookup can crash a forked process."""
    monkeypatch.setattr(socket, "getaddrinfo", lambda *address, **_: pytest.fail(f"looked up {address}"))
    for group in site.groups:
        site.start(group)
    await site.balanced()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
async def test_both_ends_of_every_connection_are_kept_alive(site):
    for group in site.groups:
        site.start(group)
    await site.balanced()
    ports = {split_address(address)[1] for address in site.addresses.values()}
    assert keepalives(ports) == {"accepted": {KEPT_ALIVE}, "dialled": {KEPT_ALIVE}}
