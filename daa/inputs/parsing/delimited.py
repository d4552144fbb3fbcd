"""Delimited text: its encoding and its separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

from common.errors import InputError
from daa.inputs.parsing.table import HEAD_ROWS, Row, Score, Table, TooWide, head_of, shown
from daa.limits import MAX_COLUMNS, MAX_LINE_BYTES, MAX_LINKS

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western text has an accent here and there. In other code pages such bytes come in runs, or as symbols.
_NOT_WESTERN = re.compile(
    rb"[\xc0-\xff]{3}|[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}"
    rb"|[^\x00-\x7f\xc0-\xff\x80\x85\x91-\x94\x96\x97\x9c\xa0\xaa\xb0\xb2\xb5\xba]"
)
_FEW = 0.05
_SAMPLE_BYTES = 2**16
_SAMPLE_ROWS = 100_000
"""The separator is chosen from no more than these, blank ones included."""
_SINGLE_QUOTED = re.compile(rb"""(?<![^,;\t|\r\n]) *+'([^"\r\n]{0,256}?)' *+(?![^,;\t|\r\n])""")
_NOT_A_ROW = re.compile(r"```\w*|sep=.?|\x1a")


class MisplacedQuote(InputError):
    def __init__(self, problem: str, delimiter: str) -> None:
        super().__init__(problem)
        self.delimiter = delimiter


def read_delimited(data: bytes, encoding: str | None, score: Score) -> Table:
    """The table under the separator whose first rows get the highest `score`."""
    notes: list[str] = []
    text = to_utf8(data, encoding, notes)
    lines = count_lines(text)
    if not re.search(rb"[^\s,;|]", text):
        return Table(lambda: iter(()), notes=notes)
    text = _without_single_quotes(text, notes)
    too_wide: list[TooWide] = []
    scores = {delimiter: score(_sample(text, delimiter, too_wide)) for delimiter in "\t;,|"}
    if not any(scores.values()):
        # Spaces come last, because they split every title too.
        scores = {",": 0, " ": 0 if too_wide else score(_sample(text, " ", too_wide))}
    delimiter = max(scores, key=scores.__getitem__)
    if too_wide and not scores[delimiter]:
        raise too_wide[0]
    return Table(partial(_rows, text, delimiter), delimiter, notes, text, lines)


def to_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """The same text in UTF-8. A byte-order mark outranks `encoding`."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if encoding is None:
        even, odd = data[:2000:2], data[1:2000:2]
        if odd.count(0) > len(odd) / 2 > even.count(0):
            encoding = "utf-16-le"
        elif even.count(0) > len(even) / 2 > odd.count(0):
            encoding = "utf-16-be"
    if encoding in (None, "utf-8") and data.isascii():
        return data
    try:
        return data.decode(encoding or "utf-8").encode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding is not None:
            raise InputError(f"line {line} is not valid in the encoding {encoding}") from None
        if has_ssids(data) and _NOT_WESTERN.search(data) and (text := _mostly_utf8(data)):
            notes.append(
                f"a few lines are not UTF-8 (first: line {line}); unless SSIDs are why, use --encoding"
            )
            return text
        if b"\0" in data:
            raise InputError("this is neither text nor an xlsx workbook") from None
        if _NOT_WESTERN.search(data):
            raise InputError(
                f"line {line} is not UTF-8; save the file as UTF-8, "
                "or name its code page, as in --encoding cp1251 (or cp1250, gbk, cp932, cp949)"
            ) from None
        sample = data[max(error.start - 8, 0) : error.start + 8].decode("cp1252")
        notes.append(f"read as Windows-1252; if '{shown(sample)}' on line {line} is wrong, use --encoding")
        return data.decode("cp1252").encode()
    except (LookupError, ValueError):
        raise InputError(f"{encoding!r} is not a known text encoding") from None


def has_ssids(data: bytes) -> bool:
    """Anyone in range chooses an SSID, and it may be any bytes."""
    return b"ssid" in data[:4096].lower()


def _mostly_utf8(data: bytes) -> bytes | None:
    """With an escape for each bad byte, so that different names stay different."""
    text = data.decode("utf-8", "backslashreplace").encode()
    spoilt = sum(1 for _ in re.finditer(rb"\\x[89a-f][^\n]*", text))
    return text if spoilt <= _FEW * data.count(b"\n") else None


def with_literal_quotes(text: bytes, delimiter: str) -> bytes:
    """The text in which each line whose quotes are misplaced has them as plain characters."""
    separator = delimiter.encode()

    def mend(found: re.Match[bytes]) -> bytes:
        try:
            next(csv.reader([found[0].decode()], delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error:
            return separator.join(b'"%s"' % cell.replace(b'"', b'""') for cell in found[0].split(separator))
        return found[0]

    return re.sub(rb'(?m)^[^"\r\n]*+"[^\r\n]*+', mend, text)


def count_lines(text: bytes) -> int:
    """Refuses too many, and one that is too long."""
    lines = max(text.count(end) if end in text else 0 for end in (b"\n", b"\r"))
    if lines > MAX_LINKS + HEAD_ROWS:
        raise InputError(f"the file has more than {MAX_LINKS:,} rows, which is the limit")
    start = 0
    while start + MAX_LINE_BYTES < len(text):
        start = max(text.rfind(end, start, start + MAX_LINE_BYTES + 1) for end in (b"\n", b"\r")) + 1
        if not start:
            raise InputError(f"a line is longer than {MAX_LINE_BYTES >> 20} MiB, which is the limit")
    return lines + (not text.endswith((b"\n", b"\r")))


def _without_single_quotes(text: bytes, notes: list[str]) -> bytes:
    """Loggers that print Python's values put these around their cells, on every row."""
    lines = text[:_SAMPLE_BYTES].splitlines()[:HEAD_ROWS]
    if b'"' in text[:_SAMPLE_BYTES] or 2 * sum(bool(_SINGLE_QUOTED.search(line)) for line in lines) < len(
        lines
    ):
        return text
    notes.append("the single quotes around cells are not read as part of them")
    return _SINGLE_QUOTED.sub(rb'"\1"', text.removeprefix(codecs.BOM_UTF8))


def _sample(text: bytes, delimiter: str, too_wide: list[TooWide]) -> list[Row]:
    rows: list[Row] = []
    try:
        rows.extend(head_of(_rows(text, delimiter, _SAMPLE_ROWS)))
    except TooWide as error:
        too_wide.append(error)
    except MisplacedQuote:
        pass  # Under the wrong separator, quotes look misplaced.
    return rows


def _rows(text: bytes, delimiter: str, most: int | None = None) -> Iterator[Row]:
    lines = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8-sig", newline="")
    # Strict, or an unclosed quote would swallow the rows below it without a word.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 0
    try:
        for number, cells in enumerate(islice(reader, most), 1):
            if len(cells) > MAX_COLUMNS:
                raise TooWide(number, len(cells))
            # The first test settles nearly every row, and is far cheaper than the rest.
            if (len(cells) > 2 and cells[1].strip()) or (
                any(map(str.strip, cells)) and not _NOT_A_ROW.fullmatch(cells[0].strip())
            ):
                yield number, cells
    except csv.Error as error:
        problem = f"row {number + 1} has a misplaced quote or an overlong cell ({error})"
        raise MisplacedQuote(problem, delimiter) from None
