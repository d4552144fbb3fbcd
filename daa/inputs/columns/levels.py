"""Which signal levels are readings. Every format follows these rules."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from common.model.network import Floats
from daa.inputs.columns.cells import is_sheet_error, number
from daa.inputs.options import InputOptions
from daa.terminal import counted

WEAKEST_DBM = -120
TYPICAL_DBM = -20
"""Nearly every real reading is below this, so numbers that mostly are not measure something else."""
USUAL_MARKS = (100, -200)
"""What public surveys write for "not heard"."""
TEXT = math.inf
"""The level of a cell that holds no number."""
SHEET_ERROR = -math.inf
ODD_KINDS = ("zero", "positive", "low", "error")

MINUS_SIGN = (
    "a signal level in dBm is negative; is the minus sign missing? If so, --unsigned-levels adds it. "
    "A percentage or a quality cannot be used"
)


class NotHeardMarks:
    """The user's own marks for "not heard". A number matches however it is written."""

    def __init__(self, marks: Iterable[str] | None) -> None:
        values = {mark.strip().casefold(): number(mark, ["dbm"]) for mark in marks or ()}
        self.words = frozenset(values)
        self.numbers = [value for value in values.values() if value is not None]


class CellLevels(dict[str, float]):
    """The level in each cell of a survey: its number, nan for "not heard", or TEXT."""

    def __init__(self, options: InputOptions) -> None:
        self._marks = NotHeardMarks(options.not_heard)
        self._unsigned = options.unsigned_levels

    def __missing__(self, cell: str) -> float:
        value = number(cell, ["dbm"])
        if (
            value in USUAL_MARKS
            or value in self._marks.numbers
            or (value is None and cell.strip().casefold() in self._marks.words)
        ):
            value = math.nan
        elif value is None:
            value = SHEET_ERROR if is_sheet_error(cell) else TEXT
        elif self._unsigned and 10 <= value <= -WEAKEST_DBM:
            # Smaller numbers are far likelier to be floors and indices.
            value = -value
        if len(self) > 4096:
            self.clear()
        self[cell] = value
        return value

    def is_other(self, cell: str) -> bool:
        """Whether the cell is neither plainly a reading nor "not heard"."""
        return self[cell] > -1 or self[cell] < WEAKEST_DBM

    def readings(self, cells: Sequence[str]) -> list[int]:
        return [k for k, cell in enumerate(cells) if WEAKEST_DBM <= self[cell] <= -1]


def odd(levels: Floats) -> dict[str, NDArray[np.bool_]]:
    """Where these numbers are not readings, by kind."""
    return {
        "zero": levels == 0,
        "positive": (levels > 0) & (levels < TEXT),
        "low": (levels < WEAKEST_DBM) & (levels > SHEET_ERROR),
        "error": levels == SHEET_ERROR,
    }


def odd_note(kind: str, count: int, first: str) -> str:
    levels, are = counted(count, "level"), "is" if count == 1 else "are"
    return {
        "zero": f"warning: {levels} of 0 dBm {are} no reading (first: {first}); "
        '--not-heard 0 says that 0 means "not heard"',
        "positive": f"warning: {levels} above 0 dBm {are} no reading, and left out (first: {first})",
        "low": f"{levels} below {WEAKEST_DBM} dBm {are} out of range (first: {first})",
        "error": f"warning: left out {counted(count, 'link')} for a spreadsheet's error (first: {first})",
    }[kind]


def from_rcpi(rcpi: Floats) -> Floats:
    """In dBm. 802.11k counts half decibels up from -110 dBm; 0, and 220 or more, are not measurements."""
    return np.where((rcpi > 0) & (rcpi < 220), rcpi / 2 - 110, np.nan)
