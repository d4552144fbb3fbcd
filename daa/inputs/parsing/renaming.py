"""`--rename OLD=NEW`: reading a column as if it had another title."""

from collections.abc import Iterable
from dataclasses import replace

from daa.inputs.columns.titles import key
from daa.inputs.parsing.table import Row, Table


class Renaming:
    def __init__(self, pairs: Iterable[str]) -> None:
        self.unused = list(pairs)
        """The pairs whose old title no table has had yet."""
        self._new = {_spelling(old): new.strip() for old, _, new in (p.rpartition("=") for p in self.unused)}

    def titles(self, cells: list[str]) -> list[str]:
        return [self._new.get(_spelling(cell), cell) for cell in cells] if self._new else cells

    def rows(self, head: list[Row]) -> list[Row]:
        """As if each were the header."""
        return [(row, self.titles(cells)) for row, cells in head]

    def table(self, table: Table) -> Table:
        """Its header is the row with the most of the old titles."""
        if not self._new or not table.head:
            return table
        _, old = max(table.head, key=lambda row: len(self._new.keys() & map(_spelling, row[1])))
        found, new = set(map(_spelling, old)), self.titles(old)
        self.unused = [pair for pair in self.unused if _spelling(pair.rpartition("=")[0]) not in found]
        if new == old:
            return table
        # Every row like the header, because logs that were joined repeat it.
        return replace(table, rows=lambda: ((r, new if cells == old else cells) for r, cells in table.rows()))


def _spelling(title: str) -> str:
    return key(title) or title.strip()
