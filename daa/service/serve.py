"""One agent as the whole life of a process."""

import asyncio
import signal
from collections.abc import Callable
from secrets import randbelow
from time import monotonic

import uvloop

from common.agent.machine import Machine
from common.model.config import AgentConfig, Wiring
from common.model.fields import MAX_COUNT
from common.shell.loop import Shell
from common.wire.events import Event
from daa.service.build import build_machine


def new_incarnation() -> int:
    return 1 + randbelow(MAX_COUNT)


def serve(
    config: AgentConfig,
    wiring: Wiring,
    *,
    incarnation: int | None = None,
    on_event: Callable[[Event], None] | None = None,
    prepare: Callable[[Machine, Shell], None] | None = None,
) -> None:
    """Run until SIGTERM or SIGINT. `prepare` is called in the loop, just before the agent starts."""

    async def main() -> None:
        machine = build_machine(config, incarnation or new_incarnation(), monotonic())
        shell = Shell(machine, wiring, on_event)
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, shell.stop)
        if prepare is not None:
            prepare(machine, shell)
        await shell.run()

    uvloop.run(main())
