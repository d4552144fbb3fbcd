"""The site as it is not: with APs switched off, at another power, or sharing airtime as a file says."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from common.errors import InputError
from daa.inputs.building.links import LEVELS
from daa.inputs.columns.identifiers import mac_in, spelling
from daa.inputs.entries import Entries
from daa.inputs.parsing.table import listed, shown
from daa.inputs.site.inventory import Inventory
from daa.terminal import counted


class ApNames:
    """The APs that a user means by a name: one in any spelling, one of its BSSIDs, or a device's radios."""

    def __init__(self, aps: Sequence[str], known: Mapping[str, int], inventory: Inventory | None) -> None:
        """`known` is the index in `aps` of each name that the file has, or -1 if that AP is left out."""
        self._aps, self._known, self._inventory = aps, known, inventory

    @cached_property
    def _index(self) -> dict[str, dict[str, None]]:
        index: dict[str, dict[str, None]] = defaultdict(dict)
        for name, i in (*self._known.items(), *((ap, i) for i, ap in enumerate(self._aps))):
            own = self._inventory.radios(name) if self._inventory else ()
            for alias in (
                name,
                mac_in(name),
                *(text for radio in own for text in (radio.name, radio.device)),
            ):
                if alias:
                    index[spelling(alias)] |= {self._aps[i]: None} if i >= 0 else {}
        return index

    def __call__(self, name: str) -> Sequence[str] | None:
        """Empty for an AP that is left out, and None for an unknown name."""
        if (found := self._index.get(spelling(name))) is not None:
            return list(found)
        own = self._inventory.radios(name) if self._inventory else ()
        return [ap for radio in own for ap in self._index.get(spelling(radio.name), ())] if own else None


def switched_off(names: Sequence[str], aps: Sequence[str], lookup: ApNames, notes: list[str]) -> list[str]:
    """The APs that `--without` means."""
    off: dict[str, None] = {}
    for name in names:
        if (found := lookup(name)) is None:
            raise InputError(
                f"--without: there is no AP or device '{shown(name)}'; the APs are {listed(aps, 6)}"
            )
        off |= dict.fromkeys(found)
    if len(off) == len(aps):
        raise InputError("--without leaves no AP")
    notes.append(
        f"--without switched off {counted(len(off), 'AP')}" + f": {listed(list(off), 6)}" * bool(off)
    )
    return list(off)


def switch_off(entries: Entries, aps: Sequence[str]) -> None:
    off = set(aps)
    entries.unlink(
        np.array([name in off for name in entries.names["ap"].names] + [False])[entries.arrays["ap"]], off
    )


def note_power(entries: Entries, power_db: Mapping[str, float], notes: list[str]) -> None:
    changed = sum(name in power_db for name in entries.names["ap"].names)
    if changed and entries.measures[0] not in LEVELS:
        notes.append(f"warning: the inventory's power_db is not used: the file gives {entries.measures[0]}")
    elif changed:
        notes.append(f"the inventory's power_db changes the levels of {counted(changed, 'AP')}")
