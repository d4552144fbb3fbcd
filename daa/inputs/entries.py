"""What a file says, before it is checked and made into networks. Links files and surveys both become this."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from common.errors import InputError
from common.model.network import Ints
from daa.inputs.cells import Names, Numbers
from daa.inputs.table import Column, Table
from daa.limits import MAX_APS, MAX_CLIENTS, MAX_LINKS, MAX_SLOTS

_NAMED = ("client", "ap", "slot", "current", "pinned")


class Entries:
    """Parallel arrays: `row`, and one for each role that the file has. A name is an index, or -1.

    An entry with a client and an AP is a link. One with only either says that it exists.
    """

    def __init__(self, table: Table, columns: Mapping[str, Column], decimal: str | None) -> None:
        self.columns = dict(columns)
        self.names = {role: Names() for role in _NAMED}
        self.arrays: dict[str, NDArray[Any]] = {}
        self._numbers = Numbers(table, [c for role, c in columns.items() if role not in _NAMED], decimal)
        self._blocks: dict[str, list[NDArray[Any]]] = defaultdict(list)

    def read(self, rows: Sequence[int], cells: Sequence[Sequence[str]]) -> None:
        """Adds one entry for each of these rows."""
        self._blocks["row"].append(np.array(rows))
        for role, column in self.columns.items():
            texts = list(map(itemgetter(column.index), cells))
            self._blocks[role].append(
                self.names[role].read(column, rows, texts)
                if role in _NAMED
                else self._numbers.read(role, column, rows, texts)
            )
        for role, limit in (("client", MAX_CLIENTS), ("ap", MAX_APS), ("slot", MAX_SLOTS)):
            check_limit(len(self.names[role].names), limit, "APs" if role == "ap" else f"{role}s")

    def finish(self) -> None:
        if not self._blocks:
            raise InputError("there are no rows below the header")
        self.arrays = {role: np.concatenate(self._blocks.pop(role)) for role in list(self._blocks)}
        check_limit(len(self.arrays["row"]), MAX_LINKS, "rows")

    def name(self, role: str, entry: int) -> str:
        return self.names[role].names[int(self.arrays[role][entry])]

    def error(self, role: str, entry: int, problem: str) -> InputError:
        return self.columns[role].error(self.arrays["row"][entry], problem)

    def refuse(self, role: str, wrong: NDArray[np.bool_], problem: str) -> None:
        """Raises for the first entry that is `wrong`."""
        if wrong.any():
            raise self.error(role, int(wrong.argmax()), problem)

    def agree(self, role: str, entries: Ints, groups: Ints, values: NDArray[Any], other: str) -> Ints:
        """The first of these entries in each group, provided that the rest have its value."""
        _, first, group = np.unique(groups, return_index=True, return_inverse=True)
        leader = entries[first][group]
        for k in np.flatnonzero(values[entries] != values[leader])[:1]:
            raise self.error(role, entries[k], f"row {self.arrays['row'][leader[k]]} gives {other}")
        return entries[first]


def check_limit(count: int, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(f"there are more than {limit:,} {things}, which is the limit")
