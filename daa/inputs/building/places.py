"""Which rows were measured at the same place."""

from collections.abc import Sequence

import numpy as np

from common.model.network import Ints
from daa.inputs.columns.titles import key
from daa.inputs.entries import Entries


def number_places(entries: Entries, roles: Sequence[str]) -> tuple[Ints, Ints]:
    """Each entry's place, numbered by first appearance, and each place's first entry.

    A place is a set of values in these roles, on one floor of one building.
    """
    arrays = [entries.arrays[role] for role in (*roles, "floor", "building") if role in entries.arrays]
    # The samples of one scan follow each other, so only the first of each run needs sorting.
    changes = np.ones(len(arrays[0]), dtype=bool)
    changes[1:] = np.any([values[1:] != values[:-1] for values in arrays], axis=0)
    runs = np.flatnonzero(changes)
    place = np.zeros(len(runs), dtype=np.int64)
    for values in arrays:
        distinct, index = np.unique(values[runs], return_inverse=True)
        _, first, place = np.unique(place * len(distinct) + index, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return np.argsort(order)[place][np.cumsum(changes) - 1], runs[first[order]]


def position_names(entries: Entries, first: Ints) -> list[str]:
    """As "x,y" or, as maps take them, "latitude,longitude"."""
    axes = [entries.arrays[role][first].tolist() for role in ("client_x", "client_y")]
    if "lat" in key(entries.columns["client_y"].title):
        axes.reverse()
    return [
        ",".join(repr(value + 0.0).removesuffix(".0") for value in pair) for pair in zip(*axes, strict=True)
    ]
