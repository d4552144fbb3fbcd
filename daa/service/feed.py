"""Measurements from outside, one JSON object a line, for a running client."""

import asyncio
import contextlib
import os
import stat
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from common.errors import InputError, RunError
from daa.documents import parse_json
from daa.limits import MAX_LINE_BYTES
from daa.service.logs import log

_POLL_S = 0.05
_CHUNK_BYTES = 1 << 14


class MeasurementFeed:
    """Reads standard input (`-`), a named pipe, which it makes if need be, or a file as that grows."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._number = 0
        self._followed = False
        self._descriptor = 0 if path == Path("-") else self._open()

    def _open(self) -> int:
        try:
            if not self._path.exists():
                os.mkfifo(self._path, 0o600)
            if self._path.is_dir():
                raise InputError(f"cannot read measurements from {self._path}: it is a folder")
            # Holding the pipe's other end too keeps it open from one writer to the next.
            named_pipe = stat.S_ISFIFO(self._path.lstat().st_mode)
            descriptor = os.open(self._path, os.O_RDWR if named_pipe else os.O_RDONLY)
        except OSError as error:
            # Its device or its mount may be there at the next try.
            raise RunError(f"cannot read measurements from {self._path}: {error.strerror}") from None
        self._followed = stat.S_ISREG(os.fstat(descriptor).st_mode)
        return descriptor

    def start(self, take: Callable[[object], None], apply: Callable[[], None]) -> None:
        """In the running loop, `take` gets each measurement, and `apply` follows those read together."""
        loop = asyncio.get_running_loop()
        taken = threading.Semaphore(0)

        def deliver(lines: list[bytes]) -> None:
            accepted = [self._offer(line, take) for line in lines]
            taken.release()
            if any(accepted):
                apply()

        def read() -> None:
            with contextlib.suppress(RuntimeError):  # The loop has closed.
                for lines in self._batches():
                    loop.call_soon_threadsafe(deliver, lines)
                    taken.acquire()  # A fast writer waits for the client, and no queue grows.
                loop.call_soon_threadsafe(log.info, "the measurements have ended; keeps the latest")

        # A thread, because neither a file nor a terminal can be watched by the loop.
        threading.Thread(target=read, daemon=True).start()

    def _batches(self) -> Iterator[list[bytes]]:
        rest = b""
        while True:
            try:
                chunk = os.read(self._descriptor, _CHUNK_BYTES)
            except BlockingIOError:
                time.sleep(_POLL_S)
                continue
            except OSError:
                break
            if chunk:
                *lines, rest = (rest + chunk).split(b"\n")
                rest = rest[: MAX_LINE_BYTES + 1]
                yield lines
            elif not self._followed:
                break
            elif self._rewound():
                rest = b""
            else:
                time.sleep(_POLL_S)
        yield [rest]

    def _rewound(self) -> bool:
        """Starts again from the top if the file was replaced or cut short, as by log rotation."""
        with contextlib.suppress(OSError):
            status, position = self._path.stat(), os.lseek(self._descriptor, 0, os.SEEK_CUR)
            if not os.path.samestat(status, os.fstat(self._descriptor)) or status.st_size < position:
                old, self._descriptor = self._descriptor, os.open(self._path, os.O_RDONLY)
                os.close(old)
                return True
        return False

    def _offer(self, line: bytes, take: Callable[[object], None]) -> bool:
        self._number += 1
        if not line.strip():
            return False
        try:
            take(_parse(line))
        except InputError as error:
            log.warning(f"skipped line {self._number} of the measurements: {error}")
            return False
        return True


def _parse(line: bytes) -> object:
    if len(line) > MAX_LINE_BYTES:
        raise InputError(f"it is longer than {MAX_LINE_BYTES >> 20} MiB")
    try:
        return parse_json(line)
    except ValueError as error:
        raise InputError(f"it is not JSON ({error})") from None
