"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from common.errors import InputError
from daa.inputs.columns.cells import StoredNumber
from daa.inputs.parsing.table import HEAD_ROWS, Formula, Row, Table, listed, shown
from daa.limits import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS

_EXCEL_ROWS = 2**20
_FORMULA = re.compile(rb"<(\w+:)?f[\s>/]")


def read_workbook(data: bytes, sheet: str | None, score: Callable[[list[Row]], int]) -> Table:
    """The named sheet, or else the first visible one whose first rows get a `score`."""
    import openpyxl  # slow to import, and most input is text

    try:
        has_formulas = _check_archive(data)
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            titles = [each.title for each in book.worksheets]
            if sheet is None:
                visible = (each for each in book.worksheets if each.sheet_state == "visible")
                tables = (each.title for each in visible if score(list(islice(_rows(each), HEAD_ROWS))))
                sheet = next(tables, titles[0])
            elif sheet not in titles:
                raise InputError(f"there is no sheet '{shown(sheet)}', only {listed(titles)}")
            rows = list(_rows(book[sheet]))
            formulas = []
            if has_formulas:
                # openpyxl gives either the formulas or their values.
                written = openpyxl.load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
                formulas = _doubtful(book[sheet], written[sheet])
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever zip, zlib and XML parsing raise
        raise InputError(f"not a readable xlsx workbook ({shown(str(error))})") from None
    notes = [f"read sheet '{shown(sheet)}' of {len(titles)}; --sheet chooses another"] if titles[1:] else []
    return Table(rows.__iter__, notes=notes, formulas=formulas)


def _check_archive(data: bytes) -> bool:
    """Returns whether there may be formulas."""
    has_formulas = False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        # zipfile stops at a member's declared size, so a false one gains nothing.
        if sum(member.file_size for member in members) > MAX_WORKBOOK_BYTES:
            raise InputError(
                f"the workbook unpacks to more than {MAX_WORKBOOK_BYTES >> 20} MiB, which is the limit; "
                "save the sheet as CSV"
            )
        for member in members:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError("the workbook is compressed in a way that xlsx does not allow")
            with archive.open(member) as part:
                content = part.read(member.file_size).replace(b"\0", b"")
            if b"<!ENTITY" in content:
                raise InputError("the workbook declares XML entities, which xlsx does not allow")
            has_formulas = has_formulas or bool(_FORMULA.search(content))
    return has_formulas


def _doubtful(saved: Any, written: Any) -> list[Formula]:
    written.reset_dimensions()
    found, computed = [], set()
    for number, (values, cells) in enumerate(zip(saved.iter_rows(), written.iter_rows(), strict=True), 1):
        for k, (value, cell) in enumerate(zip(values, cells, strict=True)):
            if cell.data_type != "f":
                continue
            # A formula that gives empty text has no value either, but it is saved as text.
            if value.value is None and value.data_type == "n":
                found.append(Formula(number, k, cell.coordinate, is_zero=False))
            elif value.value == 0 and value.data_type == "n":
                found.append(Formula(number, k, cell.coordinate, is_zero=True))
            else:
                computed.add(k)
    return [formula for formula in found if not (formula.is_zero and formula.column in computed)]


def _rows(sheet: Any) -> Iterator[Row]:
    # The declared size is often wrong, and each row would be padded to it.
    sheet.reset_dimensions()
    count = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        count += len(row)
        if count > MAX_WORKBOOK_CELLS or number > _EXCEL_ROWS:
            raise InputError(
                f"the sheet spans more than {MAX_WORKBOOK_CELLS:,} cells or {_EXCEL_ROWS:,} rows, "
                "which is the limit; save it as CSV"
            )
        cells = ["" if cell.value is None else _text(cell) for cell in row]
        if any(map(str.strip, cells)):
            yield number, cells


def _text(cell: Any) -> str:
    if type(cell.value) not in (int, float):
        return str(cell.value)
    text = repr(cell.value).removesuffix(".0")
    # The number 7 in the format 000 is what its owner knows as 007.
    padded = re.fullmatch("0+", cell.number_format or "")
    return StoredNumber(text.zfill(len(cell.number_format)) if padded else text)
