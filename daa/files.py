"""Reading a file within the size limit, and writing one so that it is either complete or untouched."""

import io
import os
import secrets
import stat
from collections.abc import Iterable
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
    encoded = (piece.encode() if isinstance(piece, str) else piece for piece in pieces)
    try:
        if _is_stream(path):
            with open(path, "wb") as stream:
                stream.writelines(encoded)
        else:
            _replace(Path(os.path.realpath(path)), encoded, mode)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _is_stream(path: str | Path) -> bool:
    """A device or a pipe, which must be written to and never replaced."""
    return Path(path).is_char_device() or Path(path).is_fifo()


def _replace(target: Path, pieces: Iterable[bytes], mode: int | None) -> None:
    if mode is None and target.exists():
        mode = stat.S_IMODE(target.stat().st_mode)
    draft = target.with_name(f".daa-{secrets.token_hex(8)}.tmp")
    # Created with its final mode, so that a secret is never readable by others.
    descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666 if mode is None else mode)
    try:
        with open(descriptor, "wb") as file:
            if mode is not None:
                os.fchmod(descriptor, mode)
            file.writelines(pieces)
            file.flush()
            os.fsync(descriptor)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
