"""The record of every step of a run, written as it goes: `--history`. See docs/result.md."""

import csv
import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import repeat
from os import PathLike, fspath

from common.errors import InputError
from common.model.steps import StepFigures
from daa.files import Draft, as_text, check_writable

COLUMNS = (
    *("time_s", "slot", "epoch", "step", "kind", "ap", "price", "load"),
    *("max_load", "dual_value", "best", "bound", "messages"),
)


class HistoryFile:
    """A failure to write waits for `close`, so that a full disk does not end the run."""

    def __init__(self, path: str) -> None:
        check_writable(path)
        self._path = path
        self._draft: Draft | None = None
        self._error: InputError | None = None
        self._epoch: object = None
        self._step = 0

    def add(
        self, time_s: float, slot: int, epoch: int, aps: Sequence[str], figures: StepFigures, messages: int
    ) -> None:
        kind, prices, loads, *totals = figures
        self._epoch, self._step = (slot, epoch), self._step + 1 if (slot, epoch) == self._epoch else 0
        text = io.StringIO()
        before = (round(time_s, 6), slot, epoch, self._step, kind.name.lower())
        after = (max(loads, default=0.0), *(totals if prices else ("", totals[1], "")), messages)
        csv.writer(text, lineterminator="\n").writerows(
            (*before, as_text(ap), price, load, *after)
            for ap, price, load in zip(aps, prices or repeat(""), loads, strict=False)
        )
        if self._error is None:
            try:
                self._write(aps, text.getvalue())
            except InputError as error:
                self._error = error

    def _write(self, aps: Sequence[str], rows: str) -> None:
        if self._draft is None:
            self._draft = Draft(self._path)
            # Without a byte-order mark, Excel reads UTF-8 as its own code page.
            mark = "" if all(map(str.isascii, aps)) else "\ufeff"
            rows = f"{mark}{','.join(COLUMNS)}\n{rows}"
        self._draft.write(rows.encode())

    def close(self, *, finished: bool) -> None:
        """A run that failed keeps its steps, which may show why. Without any, the file is left alone."""
        try:
            if self._error is not None:
                raise self._error
            if finished:
                self._write((), "")
            if self._draft is not None:
                self._draft.keep()
        except InputError:
            if finished:
                raise
        finally:
            if self._draft is not None:
                self._draft.discard()


History = str | PathLike[str] | HistoryFile | None


@contextmanager
def recording(history: History) -> Iterator[HistoryFile | None]:
    """A file that is open already is for its owner to close."""
    if history is None or isinstance(history, HistoryFile):
        yield history
        return
    if not isinstance(history, str | PathLike):
        raise InputError(f"history must be the path of a CSV file, not {history!r:.60}")
    file, finished = HistoryFile(fspath(history)), False
    try:
        yield file
        finished = True
    finally:
        file.close(finished=finished)
