"""The types that a field of a message may have, each with the check that the decoder applies."""

import math
from collections.abc import Callable
from typing import Annotated, Any, get_args, get_origin

from common.names import MAX_NAME_LENGTH

Check = Callable[[Any], bool]

MAX_COUNT = 2**63 - 1
_MAX_NUMBER = 1e100  # Far from overflow, whatever is summed or multiplied.
_NUMERIC = frozenset((float, int))


def _is_count(value: Any) -> bool:
    return type(value) is int and 0 <= value <= MAX_COUNT


def _is_number(value: Any) -> bool:
    return type(value) in _NUMERIC and -_MAX_NUMBER <= value <= _MAX_NUMBER


def _is_amount(value: Any) -> bool:
    return type(value) in _NUMERIC and 0 <= value <= _MAX_NUMBER


def _is_fraction(value: Any) -> bool:
    return type(value) in _NUMERIC and 0 <= value <= 1


def _is_name(value: Any) -> bool:
    return type(value) is str and len(value) <= MAX_NAME_LENGTH + len("client:")


def _is_text(value: Any) -> bool:
    return type(value) is str and len(value) <= 4096


def _is_flag(value: Any) -> bool:
    return type(value) is bool


def _is_row(value: Any) -> bool:
    return (
        type(value) is tuple and _NUMERIC.issuperset(map(type, value)) and math.hypot(*value) <= _MAX_NUMBER
    )


Count = Annotated[int, _is_count]
Number = Annotated[float, _is_number]
Amount = Annotated[float, _is_amount]
Fraction = Annotated[float, _is_fraction]
Name = Annotated[str, _is_name]
Text = Annotated[str, _is_text]
Flag = Annotated[bool, _is_flag]
Numbers = Annotated[tuple[float, ...], _is_row]


def check_for(annotation: Any) -> Check:
    """The check for one of the types above, or for a tuple of any length of one of them."""
    if get_origin(annotation) is Annotated:
        check: Check = get_args(annotation)[1]
        return check
    item = check_for(get_args(annotation)[0])
    return lambda value: type(value) is tuple and all(map(item, value))
