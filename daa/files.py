"""Reading a file within the size limit, and writing one so that it is either complete or untouched."""

import contextlib
import csv
import io
import os
import secrets
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from common.errors import InputError
from daa.limits import MAX_FILE_BYTES, within_memory


def read_limited(path: str | Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with open(path, "rb") as file, within_memory(path):
            size = os.fstat(file.fileno()).st_size
            data = b"" if size > limit else file.read(size) if size else _from_pipe(file, limit)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if max(size, len(data)) > limit:
        raise InputError(f"{path} is larger than {limit >> 20:,} MiB, which is the limit")
    return data


def _from_pipe(file: BinaryIO, limit: int) -> bytes:
    """It has no size, so it is read to just past the limit. One read would reserve all of that at once."""
    data = io.BytesIO()
    while data.tell() <= limit and (piece := file.read(2**20)):
        data.write(piece)
    return data.getvalue()


def as_text(name: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{name}" if name.lstrip().startswith(tuple("=+-@＝＋－＠")) else name


def from_text(cell: str) -> str:
    """Undoes `as_text`."""
    return cell[1:] if cell.startswith("'") and as_text(cell[1:]) == cell else cell


def csv_text(rows: Iterable[Iterable[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    # Without a byte-order mark, Excel reads UTF-8 as its own code page.
    return text.getvalue() if text.getvalue().isascii() else f"\ufeff{text.getvalue()}"


def check_writable(path: str | Path) -> None:
    """Fails now if `write_atomically` is bound to fail later."""
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir() or str(path).endswith("/"):
            raise InputError(f"cannot write {path}: it is a folder")
        if _is_stream(path):
            return
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: the folder {target.parent} does not exist")
        if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
            raise InputError(f"cannot write {path}: permission denied")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def write_atomically(path: str | Path, content: str | bytes | Iterable[str], mode: int | None = None) -> None:
    """Writes text (as UTF-8), bytes or pieces of text. Without `mode`, a replaced file keeps its own."""
    pieces = [content] if isinstance(content, str | bytes) else content
    draft = Draft(path, mode)
    try:
        for piece in pieces:
            draft.write(piece.encode() if isinstance(piece, str) else piece)
        draft.keep()
    finally:
        draft.discard()


def _is_stream(path: str | Path) -> bool:
    """A device or a pipe, which must be written to and never replaced."""
    return Path(path).is_char_device() or Path(path).is_fifo()


class Draft:
    """A file that takes the place of `path` only on `keep`. Always end with `discard`."""

    def __init__(self, path: str | Path, mode: int | None = None) -> None:
        self._path = path
        self._target = Path(os.path.realpath(path))
        self._draft: Path | None = None
        with self._explained():
            if _is_stream(path):
                descriptor, mode = os.open(path, os.O_WRONLY), None
            else:
                if mode is None and self._target.exists():
                    mode = stat.S_IMODE(self._target.stat().st_mode)
                self._draft = self._target.with_name(f".daa-{secrets.token_hex(8)}.tmp")
                # Created with its final mode, so that a secret is never readable by others.
                flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
                descriptor = os.open(self._draft, flags, 0o666 if mode is None else mode)
        self._mode = mode
        self._file = os.fdopen(descriptor, "wb")

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            raise
        except OSError as error:
            raise InputError(f"cannot write {self._path}: {error.strerror}") from None

    def write(self, data: bytes) -> None:
        with self._explained():
            self._file.write(data)

    def keep(self) -> None:
        with self._explained():
            self._file.flush()
            if self._draft is not None:
                if self._mode is not None:
                    os.fchmod(self._file.fileno(), self._mode)
                os.fsync(self._file.fileno())
                self._draft.replace(self._target)

    def discard(self) -> None:
        with contextlib.suppress(OSError):  # Closing tries once more to write what could not be written.
            self._file.close()
        if self._draft is not None:
            self._draft.unlink(missing_ok=True)
