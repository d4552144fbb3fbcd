"""Well-formed messages with any content that the decoder lets through."""

from enum import IntEnum
from typing import get_args, get_origin, get_type_hints

from hypothesis import strategies as st

from common.model import fields
from common.wire.messages import Message

MESSAGE_KINDS = get_args(Message)
_NAMES = ["ap1", "ap2", "ap3", "c1", "coordinator", "ap:ap1", "ap:ap2", "", "nobody"]
_AMOUNTS = st.sampled_from([0, 1, 2, 0.5, 1e-320, 1e30, 1e99]) | st.floats(0, 10)
_NUMBERS = _AMOUNTS | _AMOUNTS.map(lambda amount: -amount)
_BY_TYPE = {
    fields.Count: st.integers(0, 6) | st.sampled_from([2**32, fields.MAX_COUNT]),
    fields.Number: _NUMBERS,
    fields.Amount: _AMOUNTS,
    fields.Fraction: st.floats(0, 1),
    fields.Name: st.sampled_from(_NAMES),
    fields.Text: st.text(max_size=5),
    fields.Flag: st.booleans(),
    fields.Packed: st.binary(max_size=24),
    fields.Numbers: st.lists(_NUMBERS, max_size=10).map(tuple),
}
for many, one in [
    (fields.Amounts, fields.Amount),
    (fields.Fractions, fields.Fraction),
    (fields.Counts, fields.Count),
]:
    _BY_TYPE[many] = st.lists(_BY_TYPE[one], max_size=4).map(tuple)


def _values(annotation):
    if annotation in _BY_TYPE:
        return _BY_TYPE[annotation]
    if get_origin(annotation) is tuple:
        return st.lists(_values(get_args(annotation)[0]), max_size=3).map(tuple)
    return st.sampled_from(annotation) if issubclass(annotation, IntEnum) else of_kind(annotation)


def field_values(kind):
    return {name: _values(hint) for name, hint in get_type_hints(kind, include_extras=True).items()}


def of_kind(kind):
    return st.fixed_dictionaries(field_values(kind)).map(lambda values: kind(**values))


def forged(draw, message):
    """The message with one field replaced, at any depth."""
    name = draw(st.sampled_from(message._fields))
    value = getattr(message, name)
    if hasattr(value, "_fields") and draw(st.integers(0, 3)):
        value = forged(draw, value)
    elif type(value) is tuple and value and hasattr(value[0], "_fields") and draw(st.integers(0, 3)):
        value = (*value[:-1], forged(draw, value[-1]))
    else:
        value = draw(field_values(type(message))[name])
    return message._replace(**{name: value})
