"""Where a survey's header is, and which of its columns a user chose."""

import re
from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase

from common.errors import InputError
from daa.inputs.columns.cells import number
from daa.inputs.columns.levels import CellLevels
from daa.inputs.columns.titles import is_units
from daa.inputs.parsing.table import Row, is_rule, listed, shown, used_width


def find_header(head: list[Row], levels: CellLevels) -> tuple[list[str] | None, int]:
    """The titles, if there are any, and the number of the last row above the data."""
    heard = Counter(k for _, cells in head for k in levels.readings(cells))
    titles: list[str] | None = None
    last = 0
    # Above a wider table, a line such as "Threshold,-82" is not yet data.
    narrow = max(used_width(cells) for _, cells in head) <= 2
    for row, cells in head:
        labels = [cell for k, cell in enumerate(cells) if k in heard and levels.is_other(cell)]
        if levels.readings(cells):
            if titles is not None or narrow or used_width(cells) > 2:
                break
        elif titles is not None and (is_units(labels) or _underlines(cells, row, head, levels)):
            last = row
        elif _all_odd(labels, levels):
            break
        elif 2 * len(labels) > len(heard) and not is_rule(cells):
            # Below a full header, a row of numbers or of one word is bad data, not a better header.
            doubtful = len(set(labels)) < len(labels) or all(number(label) is not None for label in labels)
            if titles is not None and doubtful and used_width(titles) >= used_width(cells):
                break
            titles, last = cells, row
    if titles is None:
        for row, cells in head:
            numbers = [cell for cell in cells if cell.strip()]
            if _all_odd(numbers, levels) or not all(map(levels.is_other, numbers)):
                break
            last = row
    return titles, last


def _all_odd(cells: Sequence[str], levels: CellLevels) -> bool:
    """Whether these cells are the levels of a client that heard nothing."""
    return len(cells) > 1 and all(levels[cell] <= 0 for cell in cells)


def _underlines(cells: list[str], row: int, head: list[Row], levels: CellLevels) -> bool:
    """Single dashes also mean "not heard", so they need a column in which a client would have more to say."""
    if not is_rule(cells):
        return False
    below = [later for number, later in head if number > row]
    return any(map(levels.is_other, cells)) or any(
        all(k < len(later) and levels[later[k]] > 0 for later in below) for k in range(len(cells))
    )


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
