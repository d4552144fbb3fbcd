"""The types that a field of a message may have, each with the condition that the decoder checks."""

import math
from collections.abc import Callable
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
Numbers = Annotated[
    tuple[float, ...],
    f"type({{0}}) is tuple and NUMERIC.issuperset(map(type, {{0}})) and hypot(*{{0}}) <= {_MAX}",
]


def _condition(annotation: Any, name: str) -> str:
    if get_origin(annotation) is Annotated:
        return str(get_args(annotation)[1].format(name))
    item = _condition(get_args(annotation)[0], f"{name}_item")
    return f"type({name}) is tuple and all({item} for {name}_item in {name})"


def compile_check(kind: type) -> Callable[..., bool]:
    """A function that takes the fields of this kind of message, and says whether all are valid.

    It is generated, as a dataclass's methods are, and from our annotations alone. A client wakes with
    cold caches for every price, and then a call for each field costs more than the checks do.
    """
    fields = get_type_hints(kind, include_extras=True)
    conditions = " and ".join(_condition(annotation, name) for name, annotation in fields.items())
    names = {"NUMERIC": frozenset((float, int)), "hypot": math.hypot}
    check: Callable[..., bool] = eval(f"lambda {', '.join(fields)}: {conditions}", names)
    return check
