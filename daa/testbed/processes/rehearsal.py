"""A toy epoch, which the fork server runs once so that each agent need not warm up for itself.

The first calls of any code bind symbols, fill caches and rewrite bytecode. After a fork, each of those
writes costs every agent a page fault and its own copy of the page.
"""

import asyncio
import contextlib
from time import monotonic

import uvloop

from common.errors import RunError
from common.model.config import AgentConfig, Contact, Link, Wiring
from common.model.peers import AP, CLIENT
from common.model.settings import Settings
from common.shell.loop import Shell
from common.wire.events import Done
from daa.service.build import build_machine
from daa.testbed.processes.resources import Ports

_APS = ("a", "b")
_CLIENTS = {"x": (0.3, 0.4), "y": (0.4, 0.5), "z": (0.2, 0.35)}
_PATIENCE_S = 2.0


def rehearse() -> bool:
    """Whether the epoch ended. It leaves no thread and no socket behind either way."""
    with contextlib.suppress(OSError, RunError), contextlib.closing(Ports()) as ports:
        return uvloop.run(_play(ports))
    return False


async def _play(ports: Ports) -> bool:
    settings = Settings(rounds=4, exchanges=2)
    configs = [
        AgentConfig(role=AP, name=ap, aps=_APS, coordinated=False, settings=settings, clients=(*_CLIENTS,))
        for ap in _APS
    ]
    addresses = {config.peer: ports.reserve() for config in configs}
    ports.hand_over()
    for name, row in _CLIENTS.items():
        links = {ap: Link(utilization, -utilization) for ap, utilization in zip(_APS, row, strict=True)}
        configs.append(AgentConfig(role=CLIENT, name=name, aps=_APS, links=links))
    done = asyncio.Event()
    async with contextlib.AsyncExitStack() as stack:
        for config in configs:
            contacts = {peer: Contact(addresses[peer]) for peer in config.dialled if peer in addresses}
            wiring = Wiring(listen=addresses.get(config.peer), contacts=contacts)
            machine = build_machine(config, 1, monotonic())
            shell = Shell(machine, wiring, lambda event: done.set() if type(event) is Done else None)
            stack.push_async_callback(_stop, shell, asyncio.create_task(shell.run()))
        await asyncio.wait_for(done.wait(), _PATIENCE_S)
    return True


async def _stop(shell: Shell, running: asyncio.Task[None]) -> None:
    shell.stop()
    await running
