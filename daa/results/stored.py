"""The stored form of a result: which fields it has, and what each may hold.

Fields may be added within a format, so a reader ignores those that it does not know.
"""

import json
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from common.errors import InputError
from daa.documents import parse_json
from daa.inputs.options import KINDS

FORMAT = 1

Check = Callable[[Any, str], Any]
"""Takes a value and its place in the file, and returns the value or raises InputError."""


def _expect(meaning: str, holds: Callable[[Any], bool]) -> Check:
    def check(value: Any, place: str) -> Any:
        if not holds(value):
            raise InputError(f"{place or 'a result'} must be {meaning}, not {json.dumps(value)[:40]}")
        return value

    return check


_text = _expect("text", lambda value: type(value) is str)
_number = _expect("a finite number", lambda value: type(value) in (int, float) and abs(value) < 1e300)
_count = _expect("a whole number, 0 or more", lambda value: type(value) is int and value >= 0)
_flag = _expect("true or false", lambda value: type(value) is bool)
_object = _expect("an object", lambda value: type(value) is dict)
_array = _expect("a list", lambda value: type(value) is list)


def _optional(check: Check) -> Check:
    return lambda value, place: None if value is None else check(value, place)


def _by_name(check: Check) -> Check:
    return lambda value, place: {k: check(v, f"{place}[{k!r}]") for k, v in _object(value, place).items()}


def _list_of(check: Check) -> Check:
    return lambda value, place: [check(v, f"{place}[{k}]") for k, v in enumerate(_array(value, place))]


def _record(checks: Mapping[str, Check], required: Collection[str] = ()) -> Check:
    def check(value: Any, place: str) -> dict[str, Any]:
        _object(value, place)
        prefix = place and f"{place}."
        for name in required:
            if name not in value:
                raise InputError(f"the field {prefix}{name} is missing")
        return {name: checks[name](value[name], prefix + name) for name in checks if name in value}

    return check


_REQUIRED = {
    "association": _by_name(_text),
    "utilization": _by_name(_number),
    "max_utilization": _number,
    "lower_bound": _optional(_number),
    "prices": _optional(_by_name(_number)),
    "unserved": _by_name(_text),
    "failed": _list_of(_text),
}
_ADVICE = {"moves": _by_name(_text), "max_utilization": _number}
_COMMIT = {"time_s": _number, "max_utilization": _number}
_INCIDENT = {"time_s": _number, "text": _text, "recovery_s": _optional(_number), "unserved": _count}
_OUTAGE = {"client": _text, "time_s": _number, "duration_s": _optional(_number)}
_BY_KIND = {str: _text, Path: _text, float: _number, int: _count, bool: _flag, list: _list_of(_text)}
_INPUT_OPTIONS = {name: _BY_KIND[kind] for name, kind in KINDS.items()}
_SLOT = _REQUIRED | {
    "background": _by_name(_number),
    "contention": _by_name(_by_name(_number)),
    "shared": _by_name(_number),
    "misreported": _by_name(_number),
    "rounds": _count,
    "messages": _count,
    "bytes": _count,
    "algorithm": _text,
    "status": _text,
    "elapsed_s": _number,
    "solver_bound": _optional(_number),
    "handovers": _optional(_count),
    "advice": _optional(_record(_ADVICE, _ADVICE)),
    "events": _list_of(_record(_INCIDENT, ("time_s", "text"))),
    "commits": _list_of(_record(_COMMIT, _COMMIT)),
    "outages": _list_of(_record(_OUTAGE, _OUTAGE)),
    "peak_utilization": _optional(_number),
    "input_options": _record(_INPUT_OPTIONS),
}
_RESULT = _record(_SLOT | {"slots": _list_of(_record(_SLOT, _REQUIRED))}, _REQUIRED)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON lets a key repeat, which would hide a client that is listed under two APs."""
    members = dict(pairs)
    if len(members) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"the key {key[:40]!r} is repeated")
    return members


def parse(text: str) -> dict[str, Any]:
    """The known fields of a stored result, checked."""
    try:
        stored = parse_json(text, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"not a result in JSON: {error}") from None
    version = _record({"format": _count}, ["format"])(stored, "")["format"]
    if version != FORMAT:
        advice = "; upgrade daa to read it" if version > FORMAT else ""
        raise InputError(f"the result has format {version}, and this version reads format {FORMAT}{advice}")
    checked: dict[str, Any] = _RESULT(stored, "")
    return checked
