"""Rows of text cells, whichever kind of file they came from."""

import shlex
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import dropwhile, islice
from typing import NamedTuple

from common.errors import InputError
from daa.limits import MAX_COLUMNS, MAX_SURVEY_CELLS, check_limit

Row = tuple[int, list[str]]
"""A row's number as a spreadsheet shows it, and its cells."""

Score = Callable[[list[Row]], int]
"""How much these rows look like the top of the table that is wanted."""

HEAD_ROWS = 200
"""How far down the header may be."""

_HEAD_CELLS = 120_000
"""Every cell of the head is tried as a title, so a very wide table has a shorter one."""
_CELLS_PER_BLOCK = 20_000
_RECALCULATE = "open the workbook in a spreadsheet program, recalculate it and save it"
_SHORT = "is the first that ends early; the cells that it lacks are read as empty"


class Formula(NamedTuple):
    """A workbook's formula whose result is in doubt."""

    row: int
    column: int
    cell: str
    """As in C2."""
    is_zero: bool
    """Whether it saved 0, like every other in its column. If not, it saved nothing."""

    def error(self) -> InputError:
        return InputError(f"row {self.row}, cell {self.cell}: its formula has no saved value; {_RECALCULATE}")


@dataclass
class Table:
    rows: Callable[[], Iterator[Row]]
    """Starts a pass over the rows that are not blank."""
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)
    text: bytes = b""
    """The whole of a delimited file, in UTF-8."""
    lines: int = 0
    formulas: Sequence[Formula] = ()

    @cached_property
    def head(self) -> list[Row]:
        return list(head_of(self.rows()))

    def blocks(self, after: int, width: int) -> Iterator[tuple[Sequence[int], list[list[str]]]]:
        """The numbers and cells of the rows below row `after`, some at a time, each `width` cells long."""
        rows = dropwhile(lambda row: row[0] <= after, self.rows())
        lacking = 0
        while block := list(islice(rows, _CELLS_PER_BLOCK // width + 1)):
            numbers, cells = [number for number, _ in block], [cells for _, cells in block]
            if set(map(len, cells)) != {width}:
                lacking += width * len(cells) - sum(map(len, cells))
                check_limit(lacking, MAX_SURVEY_CELLS, "cells missing from rows that end early")
                cells = [row if len(row) == width else self._fit(number, row, width) for number, row in block]
            yield numbers, cells

    def check_formulas(self, after: int, columns: Collection[int]) -> None:
        """Of those below row `after`, in the columns that are used."""
        used = [formula for formula in self.formulas if formula.row > after and formula.column in columns]
        for formula in used:
            if not formula.is_zero:
                raise formula.error()
        if used:
            self.notes.append(
                f"warning: the formula in cell {used[0].cell} and every other in its column saved 0, "
                f"as some programs do in place of the value; {_RECALCULATE}"
            )

    def surplus(self, number: int, cells: list[str], width: int) -> str | None:
        """What is wrong with a row that is wider than the table."""
        if used_width(cells) <= width:
            return None
        hint = "; a comma inside a number or a name needs quotes" if self.delimiter == "," else ""
        return f"row {number}, column {used_width(cells)}: the table has {width} columns{hint}"

    def _fit(self, number: int, cells: list[str], width: int) -> list[str]:
        if problem := self.surplus(number, cells, width):
            raise InputError(problem)
        if self.delimiter and len(cells) < width and not any(_SHORT in note for note in self.notes):
            self.notes.append(f"warning: row {number} {_SHORT}")
        return cells[:width] + [""] * (width - len(cells))


@dataclass(frozen=True)
class Column:
    index: int
    title: str = ""
    unit: str = ""

    def __str__(self) -> str:
        return f"column {self.index + 1}" + (f" ({shown(self.title)})" if self.title else "")

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"row {row}, {self}: {problem}")


class TooWide(InputError):
    def __init__(self, row: int, width: int) -> None:
        super().__init__(f"row {row} has {width:,} columns; the limit is {MAX_COLUMNS:,}")


def head_of(rows: Iterator[Row]) -> Iterator[Row]:
    cells = 0
    for row in islice(rows, HEAD_ROWS):
        yield row
        # Empty cells cost little, and spreadsheets pad a title's row with them.
        if (cells := cells + len(row[1]) - row[1].count("") * 7 // 8) > _HEAD_CELLS:
            return


def used_width(cells: Sequence[str]) -> int:
    return max((k + 1 for k, cell in enumerate(cells) if cell.strip()), default=0)


def is_rule(cells: Sequence[str]) -> bool:
    """Whether the row is only dashes or the like, as under a header."""
    return not "".join(cells).strip(" \t-=_:+\u2012\u2013\u2014\u2212\u2500")


def shown(text: str) -> str:
    """A cell as a message may show it: short, and with no control character."""
    return repr(text if len(text) <= 40 else f"{text[:37]}...")[1:-1]


def listed(texts: Sequence[str], most: int = 12) -> str:
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(map(shown, texts[:most])) + more


def some(texts: Sequence[str]) -> str:
    """The first few of these, which are fit to be shown already."""
    return "; ".join(texts[:3]) + (f"; and {len(texts) - 3:,} more" if len(texts) > 3 else "")


def rename_option(title: str, new: str) -> str:
    """Ready to be pasted into a shell."""
    return f"--rename {shlex.quote(f'{shown(title)}={new}')}"
