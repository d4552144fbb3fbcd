"""Refusing a document that would take far more time or memory to parse than its size suggests.

A parser spends a hundred bytes or more on a value that takes two to write. So the values are counted
first, from the punctuation alone, which is quick and needs little memory.
"""

import re

from common.errors import InputError
from daa.limits import (
    MAX_DEPTH,
    MAX_JSON_VALUES,
    MAX_TOML_TABLES,
    MAX_TOML_VALUES,
    MAX_WORKBOOK_CELLS,
    MAX_XML_RUN,
    check_limit,
)

_WINDOW_BYTES = 2**20
_TOML_TEXT = re.compile(
    rb'''"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]++|\\.)*+"?'''
    rb"""|'''(?:[^']++|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)
_PARSED_PART = re.compile(
    rb"<(?:\w+:)?(?:worksheet|sst|styleSheet|workbook|Types|Relationships|\w*Properties)\b"
)
_RECORD = re.compile(rb"<(?:\w+:)?(?:row|si)[\s/>]")
_PREFIX = re.compile(rb"<(\w+:)?(?:worksheet|sst)\b")


def check_json(data: bytes) -> None:
    """Of one value or several. An object's members are not counted: a result has one for each client."""
    marks = _only(data.replace(b"\\\\", b"").replace(b'\\"', b"") if b"\\" in data else data, b'"[]{},:')
    marks, pieces, inside = marks.replace(b'""', b""), [], False
    for start in range(0, len(marks), _WINDOW_BYTES):
        parts = marks[start : start + _WINDOW_BYTES].split(b'"')
        pieces.append(b"".join(parts[inside::2]))
        inside ^= len(parts) % 2 == 0
    marks = b"".join(pieces)
    containers = marks.count(b"[") + marks.count(b"{")
    check_limit(containers, MAX_JSON_VALUES, "lists and objects in the JSON")
    # An object has one comma fewer than colons, and a list one fewer than items.
    items = marks.count(b",") - marks.count(b":") + containers - marks.count(b"[]") - marks.count(b"{}")
    check_limit(items, MAX_JSON_VALUES, "values in the JSON's lists")
    _check_depth(marks, "the JSON")


def check_toml(data: bytes) -> None:
    check_limit(data.count(b"\n"), 2 * MAX_TOML_VALUES, "lines")
    # Without their separators too many texts are no TOML at all, and the rest need not be looked at.
    marks = _only(_TOML_TEXT.sub(b"", data, count=4 * MAX_TOML_VALUES), b"[]{},=.\n") + b"\n"
    if b"." * MAX_DEPTH in marks:
        raise InputError(f"a key has more than {MAX_DEPTH} dotted parts, which is the limit")
    check_limit(marks.count(b",") + marks.count(b"="), MAX_TOML_VALUES, "values")
    # Each dot of a key opens a table. That of a number is the last mark of its value.
    dots = marks.count(b".") - sum(marks.count(b"." + end) for end in (b"\n", b",", b"}"))
    opened = marks.count(b"[") + marks.count(b"{") - marks.count(b"[[]]\n")
    check_limit(dots + opened, MAX_TOML_TABLES, "tables and lists")
    _check_depth(marks, "the TOML")


def check_workbook_part(data: bytes) -> None:
    """Rows and shared texts are parsed one at a time, and whatever lies between them at once."""
    if not _PARSED_PART.search(data, 0, _WINDOW_BYTES):
        return
    prefix = (root[1] or b"") if (root := _PREFIX.search(data, 0, _WINDOW_BYTES)) else b""
    for tag in (b"c", b"si", b"row"):
        count = sum(data.count(b"<" + prefix + tag + end) for end in (b" ", b">", b"/"))
        check_limit(count, MAX_WORKBOOK_CELLS, "cells in the workbook")
    run = 0
    for start in range(0, len(data), _WINDOW_BYTES):
        window = data[start : start + _WINDOW_BYTES]
        run = 0 if _RECORD.search(window) else run + window.count(b"<") - window.count(b"</")
        check_limit(run, MAX_XML_RUN, "XML elements in one row of the workbook, or outside its rows")


def _only(data: bytes, kept: bytes) -> bytes:
    return data.translate(None, bytes(range(256)).translate(None, kept))


def _check_depth(marks: bytes, what: str) -> None:
    brackets = _only(marks, b"[]{}").translate(bytes.maketrans(b"{}", b"[]"))
    # Each pass takes away the innermost pairs.
    for _ in range(MAX_DEPTH):
        brackets = brackets.replace(b"[]", b"")
    if b"[]" in brackets or b"[" * (MAX_DEPTH + 1) in brackets:
        raise InputError(f"{what} is nested more than {MAX_DEPTH} deep, which is the limit")
