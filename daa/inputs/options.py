"""How a file is to be read: the keywords of `daa.load`, checked."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from common.errors import InputError

KINDS: Mapping[str, type] = {
    "radio": str,
    "demand_mbps": float,
    "columns": list,
    "encoding": str,
    "decimal": str,
    "sheet": str,
    "ssid": list,
    "inventory": Path,
    "merge_bssids": bool,
    "merge_samples": bool,
    "not_heard": list,
    "unsigned_levels": bool,
    "rename": list,
    "only_connected": bool,
}
"""Every option, and its type in a result or a settings file."""


@dataclass(frozen=True, kw_only=True)
class InputOptions:
    radio: str | None = None
    demand_mbps: float | None = None
    columns: list[str] | None = None
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    ssid: list[str] | None = None
    inventory: str | None = None
    merge_bssids: bool | None = None
    merge_samples: bool | None = None
    not_heard: list[str] | None = None
    unsigned_levels: bool | None = None
    rename: list[str] | None = None
    only_connected: bool | None = None

    @classmethod
    def checked(cls, **given: Any) -> "InputOptions":
        """One value may stand for a list of one. An empty list and False count as not given."""
        options = cls(
            **{name: _plain(name, value) for name, value in given.items() if value is not None},
        )
        demand_mbps = options.demand_mbps
        if demand_mbps is not None and not (isinstance(demand_mbps, Real) and 0 <= demand_mbps < math.inf):
            raise InputError(f"the demand must be a number of Mbit/s, 0 or more, not {demand_mbps!r}")
        if options.decimal not in (None, "point", "comma"):
            raise InputError(f"decimal must be 'point' or 'comma', not {options.decimal!r}")
        for pair in options.rename or ():
            if not all(part.strip() for part in pair.rpartition("=")):
                raise InputError(f"--rename takes OLD=NEW, as in Raum=room, not {pair!r}")
        return options

    def recorded(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


def _plain(name: str, value: Any) -> Any:
    if KINDS[name] is list:
        several = isinstance(value, Iterable) and not isinstance(value, str)
        return [str(each) for each in (value if several else [value])] or None
    if KINDS[name] is Path:
        if not isinstance(value, str | os.PathLike):
            raise InputError(f"{name} must be the path of a file, not {value!r}")
        # Absolute, so that a result can be verified from another folder.
        return os.path.abspath(value)
    return bool(value) or None if KINDS[name] is bool else value
