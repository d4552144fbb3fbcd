"""JSON as tools print it and people save it: several values in a row, perhaps with a shell's prompts."""

import json
import re
from collections.abc import Iterator
from typing import Any

from common.errors import InputError
from daa.inputs.columns.cells import StoredNumber
from daa.inputs.parsing.table import Row, Table, listed, shown
from daa.limits import MAX_COLUMNS, MAX_DEPTH, MAX_JSON_BYTES, MAX_WORKBOOK_CELLS, check_limit
from daa.structure import check_json

# A prompt with its command, a comment, or the fence of a block of code.
_CHATTER = r"(?:[\s\ufeff\x1a]|(?:\S+@\S+ ?[#$]|[#$]|//|```)[^\r\n]*+)*+"
_BETWEEN = re.compile(_CHATTER)
_BEGINNING = re.compile(_CHATTER + r"""(?:\{\s*(?:["'}/]|$)|\[\s*[{\[\]])""")
_START_BYTES = 2**16


def begins(text: bytes) -> bool:
    return bool(_BEGINNING.match(text[:_START_BYTES].decode(errors="ignore")))


def parse(data: bytes) -> list[Any]:
    """Every number is a float."""
    if len(data) > MAX_JSON_BYTES:
        raise InputError(f"the JSON is larger than {MAX_JSON_BYTES >> 20} MiB, which is the limit")
    check_json(data)
    text, documents, at = data.decode(), [], 0
    decoder = json.JSONDecoder(object_pairs_hook=_object, parse_int=float)
    try:
        while (between := _BETWEEN.match(text, at)) and between.end() < len(text):
            document, at = decoder.raw_decode(text, between.end())
            if not isinstance(document, dict | list):
                raise json.JSONDecodeError("a value stands outside any object or list", text, between.end())
            documents.append(document)
    except json.JSONDecodeError as error:
        cause = "it ends too early" if error.pos >= len(text.rstrip()) else error.msg
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON ({cause})") from None
    except RecursionError:
        raise InputError(f"the JSON is nested more than {MAX_DEPTH} deep, which is the limit") from None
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


def flattened(documents: list[Any]) -> list[dict[str, Any]]:
    """A flat record for each radio, from a list of APs as a controller's API nests it."""
    records = [each for value in documents for each in (value if isinstance(value, list) else [value])]
    if len(documents) == 1 and isinstance(whole := documents[0], dict):
        if listing := _listing(whole):
            records = whole[listing]
        elif whole and all(isinstance(value, dict) for value in whole.values()):
            records = [{"ap": name} | value for name, value in whole.items()]
    flat, cells = [], 0
    for record in records:
        own = _leaves(dict(members(record)))
        radios = next((name for name in own if "radio" in name.lower() and _is_listing(own[name])), None)
        for radio in own.pop(radios) if radios else [{}]:
            # A radio's own name must not take the place of its AP's.
            flat.append(own | {"radio" if k == "name" else k: v for k, v in _leaves(radio).items()})
            check_limit(cells := cells + len(flat[-1]), MAX_WORKBOOK_CELLS, "cells in the records")
    return flat


def _is_listing(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(each, dict) for each in value)


def _listing(record: dict[str, Any]) -> str | None:
    """The key of its longest list of objects."""
    return max((k for k in record if _is_listing(record[k])), key=lambda k: len(record[k]), default=None)


def _leaves(record: dict[str, Any]) -> dict[str, Any]:
    """The members of an inner object are named after it, but for those of a position."""
    found = {name: value for name, value in record.items() if not isinstance(value, dict)}
    for outer, value in record.items():
        for name, inner in _leaves(value).items() if isinstance(value, dict) else ():
            found[name if name in ("x", "y", "floor") and name not in found else f"{outer} {name}"] = inner
    return found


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
