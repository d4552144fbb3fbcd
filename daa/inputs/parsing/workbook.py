"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any

from common.errors import InputError
from daa.inputs.columns.cells import StoredNumber
from daa.inputs.parsing.table import Formula, Row, Score, Table, TooWide, head_of, listed, shown
from daa.limits import MAX_COLUMNS, MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS
from daa.structure import check_workbook_part

_EXCEL_ROWS = 2**20
_FORMULA = re.compile(rb"<(\w+:)?f[\s>/]")


def is_workbook(data: bytes) -> bool:
    """Or any other zip archive."""
    return data.startswith(b"PK\x03\x04")


def member_names(data: bytes) -> list[str]:
    """Empty for a damaged archive, since its reader says what is wrong with that."""
    with suppress(Exception), zipfile.ZipFile(io.BytesIO(data if is_workbook(data) else b"")) as archive:
        return archive.namelist()
    return []


def read_members(data: bytes, names: Collection[str]) -> dict[str, bytes]:
    """Those that the archive has, in whichever folder."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            wanted = [each for each in archive.infolist() if each.filename.rpartition("/")[2] in names]
            return {
                name.rpartition("/")[2]: content for name, content in _unpacked(archive, wanted, "archive")
            }
    except InputError:
        raise
    except Exception as error:  # zipfile lets through whatever zlib raises
        raise InputError(f"not a readable zip archive ({shown(str(error))})") from None


def read_workbook(data: bytes, sheet: str | None, score: Score) -> Table:
    """The named sheet, or else the first visible one whose first rows get a `score`."""
    import openpyxl  # slow to import, and most input is text

    try:
        has_formulas = _check_archive(data)
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            titles = [each.title for each in book.worksheets]
            if sheet is None:
                visible = (each for each in book.worksheets if each.sheet_state == "visible")
                tables = (each.title for each in visible if score(list(head_of(_rows(each)))))
                sheet = next(tables, titles[0])
            elif sheet not in titles:
                raise InputError(f"there is no sheet '{shown(sheet)}', only {listed(titles)}")
            rows = list(_rows(book[sheet]))
            formulas = []
            if has_formulas:
                # openpyxl gives either the formulas or their values.
                written = openpyxl.load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
                formulas = _doubtful(book[sheet], written[sheet])
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever zip, zlib and XML parsing raise
        raise InputError(f"not a readable xlsx workbook ({shown(str(error))})") from None
    notes = [f"read sheet '{shown(sheet)}' of {len(titles)}; --sheet chooses another"] if titles[1:] else []
    return Table(rows.__iter__, notes=notes, formulas=formulas)


def _check_archive(data: bytes) -> bool:
    """Returns whether there may be formulas."""
    has_formulas = False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for _, part in _unpacked(archive, archive.infolist(), "workbook"):
            content = part.replace(b"\0", b"")
            check_workbook_part(content)
            if b"<!ENTITY" in content:
                raise InputError("the workbook declares XML entities, which xlsx does not allow")
            has_formulas = has_formulas or bool(_FORMULA.search(content))
    return has_formulas


def _unpacked(
    archive: zipfile.ZipFile, members: list[zipfile.ZipInfo], what: str
) -> Iterator[tuple[str, bytes]]:
    # zipfile stops at a member's declared size, so a false one gains nothing.
    if sum(member.file_size for member in members) > MAX_WORKBOOK_BYTES:
        raise InputError(
            f"the {what} unpacks to more than {MAX_WORKBOOK_BYTES >> 20} MiB, which is the limit; "
            "save the table as CSV"
        )
    for member in members:
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"the {what} is compressed in a way that its format does not allow")
        with archive.open(member) as part:
            yield member.filename, part.read(member.file_size)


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
        if len(row) > MAX_COLUMNS:
            raise TooWide(number, len(row))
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
