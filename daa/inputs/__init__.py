"""Reading a network from a file."""

from pathlib import Path
from typing import Any

from common.errors import InputError
from common.network import Network, Trace


def load(path: str | Path, **options: Any) -> Network | Trace:
    raise InputError("reading files is not available yet")
