"""What an AP or a client may be called. Names travel in messages and end up on terminals."""

import re
from collections import Counter
from collections.abc import Sequence

from common.errors import InputError

MAX_NAME_LENGTH = 128

# C0 and C1 controls, line separators, bidirectional overrides and unpaired surrogates.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def name_fault(name: str) -> str | None:
    """Why this cannot be a name, or None if it can."""
    if not name:
        return "is empty"
    if len(name) > MAX_NAME_LENGTH:
        return f"is longer than {MAX_NAME_LENGTH} characters"
    if _CONTROL.search(name):
        return "contains a control character"
    return None


def check_names(names: Sequence[str], role: str) -> None:
    for name, count in Counter(names).items():
        fault = "is used twice" if count > 1 else name_fault(name)
        if fault:
            raise InputError(f"the {role} name {name[:40]!r} {fault}")
