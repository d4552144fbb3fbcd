"""Reading a network from a links file, a survey or a trace."""

import gc
import math
from collections.abc import Sequence
from numbers import Real
from pathlib import Path
from typing import Any

from common.errors import InputError
from common.model.network import Network, Trace
from daa.files import read_limited
from daa.inputs import links
from daa.inputs.assembly import assemble
from daa.inputs.delimited import read_delimited
from daa.inputs.survey import NOT_A_TABLE, read_survey
from daa.inputs.survey_layout import readings
from daa.inputs.table import Row, Table, listed
from daa.inputs.workbook import read_workbook

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "this is an old or password-protected Excel workbook; save it as plain xlsx or CSV",
    b"\x1f\x8b": "this is a gzip archive; unpack it first",
}


def load(
    path: str | Path,
    *,
    radio: str | None = None,
    demand_mbps: float | None = None,
    columns: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Network | Trace:
    """The network in a text or xlsx file; a Trace if it has a `slot` column.

    The arguments are the command's options of the same names. What had to be assumed or left
    out is in the network's `notes`. Raises InputError with the row and column of a mistake.
    """
    if demand_mbps is not None and not (isinstance(demand_mbps, Real) and 0 <= demand_mbps < math.inf):
        raise InputError(f"the demand must be a number of Mbit/s, 0 or more, not {demand_mbps!r}")
    if decimal not in (None, "point", "comma"):
        raise InputError(f"decimal must be 'point' or 'comma', not {decimal!r}")
    wanted = [columns] if isinstance(columns, str) else [str(column) for column in columns or ()] or None
    given: dict[str, Any] = {
        "radio": radio,
        "demand_mbps": demand_mbps,
        "columns": wanted,
        "encoding": encoding,
        "decimal": decimal,
        "sheet": sheet,
    }
    data = read_limited(path)
    collecting = gc.isenabled()
    # Rows make no cycles, and each collection that they set off would walk every name read so far.
    gc.disable()
    try:
        table = _open(data, encoding, sheet)
        header = None if wanted else links.find_header(table.head)
        if header:
            entries = links.read_links(table, header, decimal)
        elif wanted and any(links.essentials(cells) == 3 for _, cells in table.head):
            raise InputError("--columns chooses a survey's APs, and this is a links file")
        else:
            entries = read_survey(table, wanted, decimal)
        return assemble(
            entries, {name: value for name, value in given.items() if value is not None}, table.notes
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    finally:
        if collecting:
            gc.enable()


def _open(data: bytes, encoding: str | None, sheet: str | None) -> Table:
    for magic, problem in _OTHER_FORMATS.items():
        if data.startswith(magic):
            raise InputError(problem)
    if data.startswith(b"PK\x03\x04"):
        table = read_workbook(data, sheet, _score)
    elif sheet is not None:
        raise InputError("--sheet chooses a workbook's sheet, and this is a text file")
    else:
        table = read_delimited(data, encoding, _score)
    if not table.head:
        raise InputError("the file is empty; row 1, column 1 should start a header or the readings")
    if not _score(table.head):
        number, cells = table.head[0]
        raise InputError(f"{NOT_A_TABLE}; row {number} has: {listed(cells, 6)}")
    return table


def _score(head: list[Row]) -> int:
    """How much these rows look like the top of a network's file: a links header outweighs any readings."""
    header = links.find_header(head)
    return (links.essentials(header[1]) << 32 if header else 0) + sum(
        len(readings(cells)) for _, cells in head
    )
