"""`--contention FILE`: the pairs of APs that share airtime."""

from collections.abc import Callable, Sequence
from pathlib import Path

from common.errors import InputError
from common.model.sharing import Contention
from daa.files import read_limited
from daa.inputs.columns.cells import clean_name, read_share
from daa.inputs.columns.titles import is_units, key
from daa.inputs.formats.refused import check_magic
from daa.inputs.parsing.side_table import find_header, left_out, read_side_table, rows_below
from daa.inputs.parsing.table import Column, Row, Table, shown
from daa.limits import MAX_CONTENTION_PAIRS, MAX_SIDE_FILE_BYTES, check_limit, within_memory
from daa.terminal import counted

_TITLES = {
    "ap": "ap apname accesspoint bssid ap1 apa",
    "other": "other otherap neighbour neighbor neighbourap neighborap ap2 apb",
    "share": "share share%",
}
_ROLES = {word: role for role, words in _TITLES.items() for word in words.split()}

Lookup = Callable[[str], Sequence[str] | None]
"""The network's APs that a name stands for: none if it is left out, and None if it is unknown."""


def read_contention(
    path: str | Path, notes: list[str], lookup: Lookup = lambda name: [name], encoding: str | None = None
) -> Contention:
    """A pair counts in both directions unless both are given."""
    data = read_limited(path, MAX_SIDE_FILE_BYTES)
    try:
        with within_memory():
            check_magic(data)
            table = read_side_table(data, encoding, _score)
            given = _shares(table, lookup)
    except InputError as error:
        raise InputError(f"the contention file {path}: {error}") from None
    contention: dict[str, dict[str, float]] = {}
    for (ap, other), share in sorted(({(b, a): share for (a, b), share in given.items()} | given).items()):
        if share:
            contention.setdefault(ap, {})[other] = share
    notes += (f"{note} (in the contention file)" for note in table.notes)
    notes.append(f"the contention file says who shares airtime: {counted(len(contention), 'AP')}")
    return contention


def _columns(titles: list[str]) -> dict[str, Column]:
    found = {}
    for index, title in reversed(list(enumerate(titles))):
        if role := _ROLES.get(key(title)):
            found[role] = Column(index, clean_name(title), "%" * key(title).endswith("%"))
    return found


def _score(head: list[Row]) -> int:
    found = (_columns(cells) for _, cells in head)
    return max((len(columns) for columns in found if columns.keys() >= {"ap", "other"}), default=0)


def _shares(table: Table, lookup: Lookup) -> dict[tuple[str, str], float]:
    header = find_header(table, _score, "the columns ap and other, and optionally share")
    columns = _columns(header[1])
    for note in left_out(table, header, {column.index for column in columns.values()}):
        # Such a column may be the shares under another title.
        table.notes.append(note if "share" in columns else f"warning: {note}")
    check_limit(table.lines - header[0], MAX_CONTENTION_PAIRS, "rows")
    written: dict[tuple[str, ...], tuple[float, int]] = {}
    shares: dict[tuple[str, str], float] = {}
    for count, (row, cells) in enumerate(rows_below(table, header), 1):
        check_limit(count, MAX_CONTENTION_PAIRS, "rows")
        names = tuple(clean_name(cells[columns[role].index]) for role in ("ap", "other"))
        if count == 1 and is_units(cells) and not any(map(key, names)) and "share" in columns:
            columns["share"] = Column(columns["share"].index, columns["share"].title, "%")
            continue
        aps, others = (
            _aps(name, columns[role], row, lookup) for name, role in zip(names, _TITLES, strict=False)
        )
        if names[0] == names[1]:
            raise columns["other"].error(row, "an AP does not contend with itself")
        column = columns.get("share", columns["other"])
        stated = read_share(cells[column.index], column, row) if "share" in columns else None
        share = 1.0 if stated is None else stated
        first, first_row = written.setdefault(names, (share, row))
        if first != share:
            raise column.error(row, f"row {first_row} gives this pair another share")
        # Several BSSIDs may have become one radio.
        for pair in ((ap, other) for ap in aps for other in others if ap != other):
            shares[pair] = max(share, shares.get(pair, 0.0))
    return shares


def _aps(name: str, column: Column, row: int, lookup: Lookup) -> Sequence[str]:
    aps = lookup(name) if name else None
    if aps is None:
        raise column.error(row, f"there is no AP '{shown(name)}'" if name else "the AP is missing")
    return aps
