"""How a file is to be read: the keywords of `daa.load`, checked."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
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
    "width_mhz": int,
    "streams": int,
    "contention": str,
    "without": list,
    "people": int,
    "more_files": list,
}
"""Every option, and its type in a result or a settings file."""

CONTENTION_MODES = ("auto", "none")
"""Any other `contention` is the path of a file."""
_OF_INVENTORY = "inventory:"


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
    width_mhz: int | None = None
    streams: int | None = None
    contention: str | None = None
    without: list[str] | None = None
    people: int | None = None
    more_files: list[str] | None = None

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
        if options.inventory is None and len(options.own_renames) < len(options.rename or ()):
            raise InputError(f"--rename {_OF_INVENTORY}OLD=NEW needs an --inventory")
        return options

    @property
    def own_renames(self) -> list[str]:
        """For the network's file. One whose old title that lacks is for the inventory."""
        return [pair for pair in self.rename or () if not pair.startswith(_OF_INVENTORY)]

    @property
    def inventory_renames(self) -> list[str]:
        return [
            pair.removeprefix(_OF_INVENTORY) for pair in self.rename or () if pair.startswith(_OF_INVENTORY)
        ]

    def recorded(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


def side_files(options: Mapping[str, Any]) -> dict[str, str]:
    """The inventory and the contention file, by option, where these options name one."""
    paths = {"inventory": options.get("inventory"), "contention": options.get("contention")}
    if paths["contention"] in CONTENTION_MODES:
        del paths["contention"]
    return {name: str(path) for name, path in paths.items() if path is not None}


def _plain(name: str, value: Any) -> Any:
    if KINDS[name] is list:
        several = isinstance(value, Iterable) and not isinstance(value, str)
        plain = partial(_absolute, name) if name == "more_files" else str
        return [plain(each) for each in (value if several else [value])] or None
    if KINDS[name] is Path or (name == "contention" and value not in CONTENTION_MODES):
        return _absolute(name, value)
    if KINDS[name] is int:
        if isinstance(value, bool) or not isinstance(value, Real) or value < 1 or value % 1 != 0:
            raise InputError(f"--{name.replace('_', '-')} must be a whole number, 1 or more, not {value!r}")
        return math.floor(value)
    return bool(value) or None if KINDS[name] is bool else value


def _absolute(name: str, path: object) -> str:
    """So that a result can be verified from another folder."""
    if not isinstance(path, str | os.PathLike) or not str(path):
        modes = "auto, none or " * (name == "contention")
        raise InputError(f"{name} must be {modes}the path of a file, not {path!r}")
    return str(os.path.abspath(path))
