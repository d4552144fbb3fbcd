"""The tables that go with a network, an inventory and a contention file, however they are saved."""

from collections.abc import Iterator

from daa.inputs.columns.titles import key
from daa.inputs.parsing import json_text
from daa.inputs.parsing.aligned import read_aligned
from daa.inputs.parsing.delimited import read_delimited, to_utf8
from daa.inputs.parsing.table import Row, Score, Table
from daa.inputs.parsing.workbook import is_workbook, read_workbook


def read_side_table(data: bytes, encoding: str | None, score: Score) -> Table:
    if is_workbook(data):
        return read_workbook(data, None, score)
    notes: list[str] = []
    text = to_utf8(data, encoding, notes)
    if json_text.begins(text):
        table = json_text.as_table([json_text.flattened(json_text.parse(text))])
    else:
        table = read_delimited(text, "utf-8", score)
        if (table.delimiter == " " or not score(table.head)) and not _is_regular(table, score):
            table = read_aligned(text, score) or table
    table.notes[:0] = notes
    return table


def _is_regular(table: Table, score: Score) -> bool:
    """Whether every word is a cell, as is shown by each row having as many as the header."""
    if not score(table.head):
        return False
    header, titles = max(table.head, key=lambda row: score([row]))
    padded = read_aligned(table.text, score)
    is_as_good = padded is not None and score(padded.head) >= score(table.head) and b'"' not in table.text
    return not is_as_good and all(len(cells) == len(titles) for row, cells in table.head if row > header)


def rows_below(table: Table, header: Row) -> Iterator[Row]:
    """Without rules, and without repeats of the header. Each is as wide as that."""
    for rows, block in table.blocks(header[0], len(header[1])):
        for row, cells in zip(rows, block, strict=True):
            if any(map(key, cells)) and cells != header[1]:
                yield row, cells
