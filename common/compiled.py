"""The hot loops in machine code, where the install built them from the source that is here now.

The files in SOURCES are ordinary Python and run as they are. hatch_build.py also compiles them into
one extension. They use exactly rounded arithmetic and the C library's `exp` and `log`, so both give
the same bits.
"""

import os
import sys
import zlib
from array import array
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias, TypeVar, cast

SOURCES = (
    "common/model/choice.py",
    "coordinator/search/load_table.py",
    "coordinator/search/grouping.py",
    "coordinator/search/price_update.py",
    "coordinator/search/penalty_weights.py",
    "coordinator/search/group_split.py",
    "agents/ap/shares.py",
    "daa/solver/ledgers.py",
)
EXTENSION = "common._kernels"

# A compiled loop reads these as C arrays, and an uncompiled one gets plain numbers from them.
Reals: TypeAlias = "memoryview[float]"
Wholes: TypeAlias = "memoryview[int]"
Bytes: TypeAlias = "memoryview[int]"

_Class = TypeVar("_Class", bound=type)


def reals(count: int) -> Reals:
    return cast(Reals, memoryview(array("d", [0.0]) * count))


def wholes(count: int) -> Wholes:
    return memoryview(array("q", [0]) * count)


def flags(count: int) -> Bytes:
    return memoryview(bytearray(count))


def view(values: Any) -> Any:
    """A contiguous numpy array as `Reals`, `Wholes` or `Bytes`, which its annotations cannot tell apart."""
    return values.data


def digest() -> int:
    root = Path(__file__).parents[1]
    return zlib.crc32(b"".join((root / source).read_bytes() for source in SOURCES))


def fastest(plain: _Class) -> _Class:
    """The compiled twin of a class in SOURCES if there is one, or else the class itself."""
    extension, _ = _load()
    return getattr(extension, plain.__name__) if extension else plain


def state() -> str:
    """Which path is in use, and why if it is the slow one."""
    return _load()[1]


@cache
def _load() -> tuple[ModuleType | None, str]:
    if os.environ.get("DAA_COMPILED") == "0":
        return None, "not compiled: DAA_COMPILED is 0"
    try:
        extension = import_module(EXTENSION)
    except ModuleNotFoundError:
        return None, "not compiled: reinstall with a C compiler and Python's headers"
    except ImportError as error:
        return None, f"not compiled: {error}"
    if digest() != extension.DIGEST:
        reason = "not compiled: the source has changed since the build; run make, or install again"
        print(f"daa: warning: {reason}", file=sys.stderr)
        return None, reason
    return extension, "compiled"
