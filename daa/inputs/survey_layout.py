"""Where a survey's header is, and which of its columns a user chose."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import lru_cache

from common.errors import InputError
from daa.inputs.cells import number
from daa.inputs.headers import is_units
from daa.inputs.table import Row, listed, shown, used_width

OTHER = math.inf


@lru_cache(maxsize=4096)
def level(cell: str) -> float:
    """A reading in dBm, nan for "not heard", or OTHER."""
    value = number(cell, ["dbm"])
    if value is None:
        return OTHER
    if math.isnan(value) or value in (100, -200):
        return math.nan
    return value if -120 <= value <= -1 else OTHER


def readings(cells: Sequence[str]) -> list[int]:
    return [k for k, cell in enumerate(cells) if level(cell) < 0]


def find_header(head: list[Row]) -> tuple[list[str] | None, int]:
    """The titles, if there are any, and the number of the last row above the data."""
    heard = Counter(k for _, cells in head for k in readings(cells))
    titles: list[str] | None = None
    last = 0
    # Above a wider table, a line such as "Threshold,-82" is not yet data.
    narrow = max(used_width(cells) for _, cells in head) <= 2
    for row, cells in head:
        labels = [cell for k, cell in enumerate(cells) if k in heard and level(cell) == OTHER]
        if readings(cells):
            if titles is not None or narrow or used_width(cells) > 2:
                break
        elif titles is not None and is_units(labels):
            last = row
        elif 2 * len(labels) > len(heard):
            # Below a full header, a row of numbers or of one word is bad data, not a better header.
            doubtful = len(set(labels)) < len(labels) or all(number(label) is not None for label in labels)
            if titles is not None and doubtful and used_width(titles) >= used_width(cells):
                break
            titles, last = cells, row
    if titles is None:
        for row, cells in head:
            if any(cell.strip() and level(cell) != OTHER for cell in cells):
                break
            last = row
    return titles, last


def choose_columns(wanted: Sequence[str], titles: Sequence[str]) -> list[int]:
    """The columns that match any of these titles, patterns, positions or ranges, or lists of them."""
    chosen: set[int] = set()
    for text in wanted:
        for part in [text] if text in titles else [part.strip() for part in text.split(",")]:
            found = [k for k, title in enumerate(titles) if title == part]
            span = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", part)
            if not found and span and 1 <= int(span[1]) <= int(span[2] or span[1]) <= len(titles):
                found = list(range(int(span[1]) - 1, int(span[2] or span[1])))
            found = found or [k for k, title in enumerate(titles) if fnmatchcase(title.lower(), part.lower())]
            if not found:
                raise InputError(
                    f"--columns: '{shown(part)}' matches none of the {len(titles)} columns: {listed(titles)}"
                )
            chosen.update(found)
    return sorted(chosen)
