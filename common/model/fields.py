"""The types that a field of a message may have, each with the condition that the decoder checks."""

import math
from collections.abc import Callable
from enum import IntEnum
from typing import Annotated, Any, get_args, get_origin, get_type_hints

from common.model.names import MAX_NAME_LENGTH

MAX_COUNT = 2**63 - 1
_MAX = 1e100  # Far from overflow, whatever is summed or multiplied.
_NUMERIC = "type({0}) in NUMERIC and "

Count = Annotated[int, f"type({{0}}) is int and 0 <= {{0}} <= {MAX_COUNT}"]
Number = Annotated[float, f"{_NUMERIC} -{_MAX} <= {{0}} <= {_MAX}"]
Amount = Annotated[float, f"{_NUMERIC} 0 <= {{0}} <= {_MAX}"]
Fraction = Annotated[float, f"{_NUMERIC} 0 <= {{0}} <= 1"]
Name = Annotated[str, f"type({{0}}) is str and len({{0}}) <= {MAX_NAME_LENGTH + len('client:')}"]
Text = Annotated[str, "type({0}) is str and len({0}) <= 4096"]
Flag = Annotated[bool, "type({0}) is bool"]
Packed = Annotated[bytes, "type({0}) is bytes"]
"""A list that most receivers only pass on. Whoever unpacks it checks it."""

# Long lists are checked in bulk. `hypot` is there to catch a NaN, which `min` and `max` can miss.
_ALL = "type({{0}}) is tuple and {}.issuperset(map(type, {{0}}))"
_WITHIN = " and (not {{0}} or 0 <= min({{0}}) and max({{0}}) <= {})"
_NUMBERS = f"{_ALL.format('NUMERIC')} and hypot(*{{0}}) <= {_MAX}"
Numbers = Annotated[tuple[float, ...], _NUMBERS]
Amounts = Annotated[tuple[float, ...], _NUMBERS + _WITHIN.format(_MAX)]
Fractions = Annotated[tuple[float, ...], _NUMBERS + _WITHIN.format(1)]
Counts = Annotated[tuple[int, ...], _ALL.format("WHOLE") + _WITHIN.format(MAX_COUNT)]


def _parts(annotation: Any, value: str) -> list[tuple[Any, str]]:
    hints = get_type_hints(annotation, include_extras=True).values()
    return [(hint, f"{value}[{place}]") for place, hint in enumerate(hints)]


def _condition(annotation: Any, value: str, item: str) -> str:
    if get_origin(annotation) is Annotated:
        return str(get_args(annotation)[1].format(value))
    if get_origin(annotation) is tuple:
        each = _condition(get_args(annotation)[0], item, f"{item}_")
        return f"type({value}) is tuple and all({each} for {item} in {value})"
    if issubclass(annotation, IntEnum):
        return f"type({value}) is int and {value} in {tuple(map(int, annotation))}"
    parts = _parts(annotation, value)
    shape = f"type({value}) is tuple and len({value}) == {len(parts)}"
    return " and ".join([shape, *(_condition(hint, part, item) for hint, part in parts)])


def _construction(annotation: Any, value: str, item: str, names: dict[str, Any]) -> str:
    if get_origin(annotation) is Annotated:
        return value
    if get_origin(annotation) is tuple:
        each = _construction(get_args(annotation)[0], item, f"{item}_", names)
        return value if each == item else f"tuple([{each} for {item} in {value}])"
    name = annotation.__name__
    if issubclass(annotation, IntEnum):
        names[name] = {int(member): member for member in annotation}
        return f"{name}[{value}]"
    names[name] = annotation
    parts = {part: _construction(hint, part, item, names) for hint, part in _parts(annotation, value)}
    plain = list(parts) == list(parts.values())
    return f"new({name}, {value})" if plain else f"new({name}, ({', '.join(parts.values())},))"


def compile_reader(kind: type) -> Callable[[Any], Any]:
    """A function that makes this kind of message from its decoded fields, or None if any is invalid.

    It is generated, as a dataclass's methods are, and from our annotations alone. A client wakes with
    cold caches for every price, and then a call for each field costs more than the checks do.
    """
    names: dict[str, Any] = {
        "NUMERIC": frozenset((float, int)),
        "WHOLE": frozenset((int,)),
        "hypot": math.hypot,
        "new": tuple.__new__,
    }
    made, valid = _construction(kind, "fields", "item", names), _condition(kind, "fields", "item")
    reader: Callable[[Any], Any] = eval(f"lambda fields: {made} if {valid} else None", names)
    return reader
