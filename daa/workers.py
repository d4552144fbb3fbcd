"""A pool of worker processes that never outlive their parent."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from multiprocessing.connection import Connection
from typing import TypeVar

from common.errors import RunError

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    def __init__(self, count: int, advice: str = "it may have run out of memory") -> None:
        """`advice` ends the error that a dead worker causes."""
        self._count = count
        self._advice = advice
        # Spawned, so that only this process holds the lifeline, and any lock.
        context = multiprocessing.get_context("spawn")
        self._their_end, self._lifeline = context.Pipe(duplex=False)
        self._pool = ProcessPoolExecutor(count, context, _prepare, (self._their_end,))

    def each(
        self, function: Callable[[Item], Answer], items: Iterable[Item]
    ) -> Iterator[tuple[Item, Answer]]:
        """Each item with the function's answer for it, as they finish."""
        waiting = iter(items)
        running: dict[Future[Answer], Item] = {}
        try:
            while True:
                for item in islice(waiting, 4 * self._count - len(running)):
                    running[self._submit(function, item)] = item
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        except BrokenProcessPool:
            raise RunError(f"a worker process died; {self._advice}") from None

    def close(self) -> None:
        """Ends the workers at once, whatever they are doing."""
        self._lifeline.close()
        self._pool.shutdown()
        self._their_end.close()

    def _submit(self, function: Callable[[Item], Answer], item: Item) -> Future[Answer]:
        # A worker may start here. It inherits the mask, and so leaves Ctrl-C to this process.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return self._pool.submit(function, item)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _prepare(lifeline: Connection) -> None:
    def end_with_parent() -> None:
        lifeline.poll(None)
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    # What a researcher's own algorithm prints must not end up in the JSON.
    os.dup2(2, 1)
