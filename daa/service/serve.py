"""One agent as the whole life of a process."""

import asyncio
import signal
from collections.abc import Callable
from secrets import randbelow

import uvloop

from common.model.fields import MAX_COUNT
from common.shell.loop import Shell


def new_incarnation() -> int:
    return 1 + randbelow(MAX_COUNT)


def serve(start: Callable[[], Shell], on_stop: Callable[[], None] | None = None) -> None:
    """Run the shell that `start` makes inside the loop, until SIGTERM or SIGINT."""

    async def main() -> None:
        def stop() -> None:
            if on_stop is not None:
                on_stop()
            shell.stop()

        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop)
        shell = start()
        await shell.run()

    uvloop.run(main())
