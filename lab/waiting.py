import time
from collections.abc import Callable
from typing import TypeVar

from lab.errors import LabError

T = TypeVar("T")

# An emulated guest on a busy machine can take ten times as long as on an idle one. And when a scan misses
# an AP, daa steer asks again only after 200 s.
PATIENCE_S = 300.0


def wait_for(what: str, condition: Callable[[], T | None], limit_s: float = PATIENCE_S) -> T:
    """The condition's first true value."""
    deadline = time.monotonic() + limit_s
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise LabError(f"waited {limit_s:g} s for {what}")
        time.sleep(0.25)
    return value
