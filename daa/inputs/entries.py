"""What a file says, before it is checked and made into networks. Every format becomes this."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from common.errors import InputError
from common.model.network import Ints
from common.model.radio import MEASURES
from daa.inputs.columns.cells import NameIndex
from daa.inputs.parsing.table import Column, shown
from daa.limits import MAX_APS, MAX_CLIENTS, MAX_LINKS, MAX_SLOTS, check_limit

NAMES = ("client", "ap", "slot", "current", "pinned", "place")
"""The roles whose cells are names."""
LABELS = ("ssid", "channel", "frequency", "band", "width", "type", "floor", "building")
"""The roles whose cells are any text. A neighbour's odd SSID must not cost the file."""

Mask = NDArray[np.bool_]


class SignalSample(NamedTuple):
    """One level between a client and an AP. Without `ap`, it says only that the client exists."""

    client: str
    ap: str = ""
    rssi_dbm: float = math.nan
    rcpi: float = math.nan
    """Stands in for a level that is no reading."""
    ssid: str = ""
    frequency: str = ""
    current: bool = False
    row: int = 0
    """The line of the file, where that means something."""


@dataclass
class Entries:
    """Parallel arrays: `row`, and one for each role that the file has. A name is an index, or -1.

    An entry with a client and an AP is a link. One with only either says that it exists.
    """

    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)
    names: dict[str, NameIndex] = field(
        default_factory=lambda: {role: NameIndex(checked=role in NAMES) for role in NAMES + LABELS}
    )
    columns: dict[str, Column] = field(default_factory=dict)
    layout: list[tuple[Column, str]] = field(default_factory=list)
    """Every column of the file, and what it was read as. An empty text for one that is left out."""
    is_scan: bool = False
    """Whether it lists whatever was heard, so that several SSIDs mean strangers."""
    has_stations: bool = False
    """Whether the clients are stations, each of which belongs to some network, and not places."""
    is_merged: bool = False
    """Whether several of the file's APs have become one."""
    over_time: bool = False
    """Whether the entries are samples, among which a level may be missing and a client may roam."""

    @classmethod
    def from_samples(cls, samples: Iterable[SignalSample]) -> "Entries":
        entries, remaining = cls(over_time=True), iter(samples)
        blocks: list[dict[str, NDArray[Any]]] = []
        count = 0
        while block := list(islice(remaining, 10_000)):
            given = dict(zip(SignalSample._fields, zip(*block, strict=True), strict=True))
            given["current"] = tuple(sample.ap if sample.current else "" for sample in block)
            blocks.append({role: entries._array(role, values) for role, values in given.items()})
            check_limit(count := count + len(block), MAX_LINKS, "samples")
            entries.check_names()
        if not blocks:
            raise InputError("it lists no client")
        for role in SignalSample._fields:
            if role in ("client", "ap") or role not in entries.names or entries.names[role].names:
                entries.arrays[role] = np.concatenate([block.pop(role) for block in blocks])
        entries.refuse("client", entries.arrays["client"] < 0, "a client has no name")
        return entries

    @classmethod
    def joined(cls, parts: Sequence["Entries"]) -> "Entries":
        """Those of several scans, one after the other. The first gives the columns."""
        whole = replace(parts[0], arrays={}, names=cls().names)
        check_limit(sum(len(part.arrays["row"]) for part in parts), MAX_LINKS, "rows")
        for role in dict.fromkeys(role for part in parts for role in part.arrays):
            whole.arrays[role] = np.concatenate([whole._taken_over(part, role) for part in parts])
        whole.check_names()
        return whole

    def _taken_over(self, part: "Entries", role: str) -> NDArray[Any]:
        if role not in part.arrays:
            return np.full(len(part.arrays["row"]), -1 if role in self.names else np.nan)
        if role not in self.names:
            return part.arrays[role]
        index: Ints = self._array(role, (*part.names[role].names, ""))[part.arrays[role]]
        return index

    def _array(self, role: str, values: tuple[Any, ...]) -> NDArray[Any]:
        return np.array(list(map(self.names[role].__getitem__, values)) if role in self.names else values)

    @property
    def measures(self) -> list[str]:
        """Those that the file has. The first gives β, and the last says which signal is strongest."""
        return [measure for measure in MEASURES if measure in self.arrays]

    def check_names(self) -> None:
        limits: Mapping[str, int] = {"client": MAX_CLIENTS, "ap": MAX_APS, "slot": MAX_SLOTS}
        for role, limit in limits.items():
            check_limit(len(self.names[role].names), limit, "APs" if role == "ap" else f"{role}s")

    def name(self, role: str, entry: int) -> str:
        index = int(self.arrays[role][entry])
        return self.names[role].names[index] if index >= 0 else ""

    def where(self, entry: int) -> str:
        row = self.arrays["row"][entry]
        link = f"'{shown(self.name('client', entry))}' at '{shown(self.name('ap', entry))}'"
        return f"row {row}, {link}" if row else link

    def error(self, role: str, entry: int, problem: str) -> InputError:
        if role in self.columns:
            return self.columns[role].error(self.arrays["row"][entry], problem)
        return InputError(f"{self.where(entry)}: {problem}")

    def refuse(self, role: str, wrong: Mask, problem: str) -> None:
        """Raises for the first entry that is `wrong`."""
        if wrong.any():
            raise self.error(role, int(wrong.argmax()), problem)

    def agreed(
        self, role: str, given: Mask, group: Ints, groups: int, values: NDArray[Any], other: str
    ) -> Ints:
        """Each group's first entry among those `given`, or -1, provided that the rest have its value."""
        first = firsts(group, groups, given)
        if groups:
            for entry in np.flatnonzero(given & (values != values[first][group]))[:1]:
                raise self.error(role, entry, f"row {self.arrays['row'][first[group[entry]]]} gives {other}")
        return first

    def keep(self, kept: Mask) -> None:
        """Deletes the other entries, and the names that only they had."""
        self.arrays = {role: values[kept] for role, values in self.arrays.items()}
        for role in self.arrays.keys() & self.names.keys():
            names = self.names[role]
            used = np.bincount(self.arrays[role] + 1, minlength=len(names.names) + 1)[1:] > 0
            if not used.all():
                self.rename(role, [name if used[k] else "" for k, name in enumerate(names.names)])

    def unlink(self, foreign: Mask, aps: Collection[str] = ()) -> None:
        """Takes the AP out of these entries, and forgets `aps` and the APs that only those entries had."""
        ap, known = self.arrays["ap"], self.names["ap"]
        if "current" in self.arrays:
            # A yes is about the AP on its own row.
            is_mark = np.array([word not in known for word in self.names["current"].names] + [False])
            self.arrays["current"][foreign & is_mark[self.arrays["current"]]] = -1
        gone = np.bincount(ap[foreign] + 1, minlength=len(known.names) + 1) > 0
        gone[ap[~foreign] + 1] = False
        ap[foreign] = -1
        forgotten = set(aps)
        self.rename(
            "ap", ["" if gone[k] or name in forgotten else name for k, name in enumerate(known.names, 1)]
        )

    def rename(self, role: str, new_names: Iterable[str]) -> Ints:
        """Gives each name a new one, or none, and returns its new index. The old spellings still resolve."""
        old, new = self.names[role], NameIndex(checked=role in NAMES)
        index = np.array([*map(new.__getitem__, new_names), -1])
        for spelling, k in (*old.items(), *zip(old.names, range(len(old.names)), strict=True)):
            new.setdefault(spelling, int(index[k]))
        self.names[role], self.arrays[role] = new, index[self.arrays[role]]
        return index[:-1]


def firsts(group: Ints, groups: int, given: Mask) -> Ints:
    """The first of the `given` places in each group, or -1."""
    # Rows of one group mostly follow each other, and then only the first of a run can count.
    starts = given.copy()
    starts[1:] &= (group[1:] != group[:-1]) | ~given[:-1]
    places = np.flatnonzero(starts)
    first = np.full(groups, len(group))
    np.minimum.at(first, group[places], places)
    first[first == len(group)] = -1
    return first
