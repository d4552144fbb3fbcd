"""A pool of single-threaded worker processes that never outlive the study."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from common.errors import RunError

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Workers:
    def __init__(self, count: int) -> None:
        self._count = count
        # Spawned, so that only this process holds the lifeline and the journal's lock.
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
            raise RunError("a worker process died; the same command resumes the study") from None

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
    _keep_highs_to_one_thread()


def _keep_highs_to_one_thread() -> None:
    """By default HiGHS takes half the cores, which would distort its CPU time and the other workers'."""
    import highspy

    class SingleThreaded(highspy.Highs):
        def __init__(self) -> None:
            super().__init__()  # type: ignore[no-untyped-call]
            self.setOptionValue("threads", 1)

    module: Any = highspy
    module.Highs = SingleThreaded
