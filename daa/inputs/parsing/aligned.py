"""Tables as a controller's command line prints them: padded with spaces, which cells contain too."""

import io
import re
from bisect import bisect
from collections.abc import Iterator
from functools import partial
from itertools import islice

from daa.inputs.parsing.table import Row, Score, Table, head_of, is_rule, shown
from daa.limits import MAX_COLUMNS

_PADDED = re.compile(r"\S+(?: \S+)*")
_PROMPT = re.compile(r"\S*[#>$](?!\d)|\(.*\) ?[#>]")
_NO_ROW = "is the first that is not a row of the table; such lines are left out"


def read_aligned(text: bytes, score: Score) -> Table | None:
    """The table below the line whose titles get the highest `score`, if any has one."""
    head = head_of((row, _PADDED.findall(line)) for row, line in _lines(text))
    scored = [(score([row]), -row[0], row[1]) for row in head if 1 < len(row[1]) <= MAX_COLUMNS]
    best, row, titles = max(scored, default=(0, 0, []))
    notes: list[str] = []
    return Table(partial(_rows, text, -row, titles, notes), notes=notes) if best else None


def _lines(text: bytes) -> Iterator[tuple[int, str]]:
    return enumerate((line.expandtabs() for line in io.TextIOWrapper(io.BytesIO(text), "utf-8-sig")), 1)


def _rows(text: bytes, header: int, titles: list[str], notes: list[str]) -> Iterator[Row]:
    places: list[tuple[int, int]] = []
    follows_row = False
    for row, line in islice(_lines(text), header - 1, None):
        cells, words = _PADDED.findall(line), line.split()
        if cells == titles:
            # The output of a second command has its own padding.
            places = [found.span() for found in _PADDED.finditer(line)]
        elif is_rule(words) or line.startswith("```"):
            follows_row = follows_row and bool(words)
            continue
        elif len(cells) == 1 and follows_row and len(words) in (1, len(titles)) and not _PROMPT.match(line):
            cells = words
        elif len(cells) == 1:
            # Such as a prompt or a count.
            if not any(_NO_ROW in note for note in notes):
                notes.append(f"line {row} ('{shown(cells[0])}') {_NO_ROW}")
            continue
        elif len(cells) != len(titles):
            cells = _by_place(line, places)
        follows_row = True
        yield row, cells


def _by_place(line: str, places: list[tuple[int, int]]) -> list[str]:
    """Each word goes to the last title that starts before the word ends, which suits either alignment."""
    starts = [start for start, _ in places]
    cells: list[list[str]] = [[] for _ in places]
    for word in re.finditer(r"\S+", line):
        first, last = (max(bisect(starts, at) - 1, 0) for at in (word.start(), word.end() - 1))
        # A long name starts under its own title, and runs on under the next.
        cells[first if word.start() < places[first][1] else last].append(word[0])
    return [" ".join(words) for words in cells]
