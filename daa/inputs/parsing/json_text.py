"""JSON as tools print it and people save it: several values in a row, perhaps with a shell's prompts."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from common.errors import InputError
from daa.inputs.columns.cells import StoredNumber
from daa.inputs.parsing.table import Row, Table, listed, shown
from daa.limits import MAX_COLUMNS, MAX_JSON_BYTES, MAX_JSON_DEPTH, MAX_WORKBOOK_CELLS

# A prompt with its command, a comment, or the fence of a block of code.
_CHATTER = r"(?:[\s\ufeff\x1a]|(?:\S+@\S+ ?[#$]|[#$]|//|```)[^\r\n]*+)*+"
_BETWEEN = re.compile(_CHATTER)
_BEGINNING = re.compile(_CHATTER + r"""(?:\{\s*(?:["'}/]|$)|\[\s*[{\[\]])""")
_STRING = re.compile(rb'"(?:[^"\\\n]++|\\.)*+"?')
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def begins(start: str) -> bool:
    return bool(_BEGINNING.match(start))


def parse(data: bytes) -> list[Any]:
    """Every number is a float."""
    if len(data) > MAX_JSON_BYTES:
        raise InputError(f"the JSON is larger than {MAX_JSON_BYTES >> 20} MiB, which is the limit")
    brackets = np.frombuffer(_STRING.sub(b"", data).translate(None, _NOT_BRACKETS), np.uint8)
    steps = np.where(np.isin(brackets, list(b"[{")), np.int8(1), np.int8(-1))
    if steps.cumsum(dtype=np.int32).max(initial=0) > MAX_JSON_DEPTH:
        raise InputError(f"the JSON is nested more than {MAX_JSON_DEPTH} deep, which is the limit")
    text, documents, at = data.decode(), [], 0
    decoder = json.JSONDecoder(object_pairs_hook=_object, parse_int=float)
    try:
        while (between := _BETWEEN.match(text, at)) and between.end() < len(text):
            document, at = decoder.raw_decode(text, between.end())
            documents.append(document)
    except json.JSONDecodeError as error:
        cause = "it ends too early" if error.pos >= len(text.rstrip()) else error.msg
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON ({cause})") from None
    except RecursionError:
        raise InputError(f"the JSON is nested more than {MAX_JSON_DEPTH} deep, which is the limit") from None
    return documents


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """ubus repeats a key where a daemon opens a table twice, and keeping only the last would lose links."""
    members = dict(pairs)
    if len(members) < len(pairs):
        members = {}
        for name, value in pairs:
            _merge(members, name, value)
    return members


def _merge(members: dict[str, Any], name: str, value: Any) -> None:
    known = members.setdefault(name, value)
    if known is not value and isinstance(known, dict) and isinstance(value, dict):
        for inner in value.items():
            _merge(known, *inner)
    elif known is not value and known != value:
        raise InputError(f"the key '{shown(name)}' is repeated with another value")


def members(value: Any, *path: str) -> Iterator[tuple[str, Any]]:
    """The members of what must be an object."""
    if not isinstance(value, dict):
        raise InputError(
            f"{place(*path) or 'each JSON value'} should be an object, not {shown(_cell(value))}"
        )
    return iter(value.items())


def place(*path: str) -> str:
    return " > ".join(map(shown, path))


def as_table(documents: list[Any]) -> Table:
    """A list of flat objects, or one on each line, is a table whose titles are the keys."""
    records = [each for value in documents for each in (value if isinstance(value, list) else [value])]
    flat = all(
        isinstance(record, dict) and not any(isinstance(value, dict) for value in record.values())
        for record in records
    )
    if not flat or not any(records) or (len(documents) == 1 and isinstance(documents[0], dict)):
        keys = list(records[0]) if records and isinstance(records[0], dict) else []
        raise InputError(
            "this JSON is not DAWN's hearing map, usteer's clients or a list of flat records"
            + (f"; its keys are {listed(keys, 6)}" if keys else "; it is empty" * (not any(records)))
        )
    titles = list(dict.fromkeys(title for record in records for title in record))
    if len(titles) > MAX_COLUMNS or len(titles) * len(records) > MAX_WORKBOOK_CELLS:
        raise InputError(
            f"the records span more than {MAX_COLUMNS:,} keys or {MAX_WORKBOOK_CELLS:,} cells, "
            "which is the limit"
        )
    rows: list[Row] = [(0, titles)]
    rows += ((row, [_cell(record.get(title)) for title in titles]) for row, record in enumerate(records, 1))
    return Table(rows.__iter__)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return StoredNumber(repr(value).removesuffix(".0"))
    return "" if value is None else value if isinstance(value, str) else json.dumps(value)
