"""The values in what OpenWrt's `ubus call` prints."""

import math
from typing import Any

from common.errors import InputError
from daa.inputs.columns.cells import number
from daa.inputs.parsing.json_text import members, place
from daa.inputs.parsing.table import shown


def fields(value: Any, *path: str) -> dict[str, Any]:
    """What a daemon says about one link. Every version gives `signal`."""
    found = {name.strip().lower(): inner for name, inner in members(value, *path)}
    if "signal" not in found and "rcpi" not in found:
        raise InputError(f"{place(*path)} has no signal")
    return found


def is_link(value: Any) -> bool:
    return isinstance(value, dict) and any(name.strip().lower() in ("signal", "rcpi") for name in value)


def signed(link: dict[str, Any], name: str, *path: str) -> float:
    """The field's number, or nan. The daemons store it in 32 bits, which some tools print without a sign."""
    value = link.get(name)
    if value is None:
        return math.nan
    parsed = number(value, ["dbm"]) if isinstance(value, str) else value
    if not isinstance(parsed, float) or math.isinf(parsed):
        raise InputError(f"{place(*path, name)}: '{shown(str(value))}' is not a number")
    return parsed - 2**32 if 2**31 <= parsed < 2**32 else parsed
