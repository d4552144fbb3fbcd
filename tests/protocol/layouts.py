"""The tables of docs/protocol.md, as the code's layouts give them."""

from enum import IntEnum
from typing import get_args, get_origin, get_type_hints

from common.model import fields
from common.wire.codec import KINDS

_PLAIN = {
    fields.Count: "int",
    fields.Amount: "num",
    fields.Number: "signed",
    fields.Fraction: "frac",
    fields.Flag: "bool",
    fields.Name: "str",
    fields.Text: "str",
    fields.Counts: "[int]",
    fields.Amounts: "[num]",
    fields.Numbers: "[signed]",
    fields.Fractions: "[frac]",
    fields.Packed: "bin",
}
_ROLES = {"ap": "AP"}


def _type(annotation, named):
    if annotation in _PLAIN:
        return _PLAIN[annotation]
    if get_origin(annotation) is tuple:
        return f"[{_type(get_args(annotation)[0], named)}]"
    if annotation not in named:
        named.append(annotation)
    return annotation.__name__


def _fields(kind, named):
    hints = get_type_hints(kind, include_extras=True)
    return ", ".join(f"`{name}` {_type(hints[name], named)}" for name in kind._fields)


def tables():
    """Each table's lines, without its header."""
    lines = {"client": [], "leader": [], "rows": [], "choices": []}
    named = []
    for (version, code), (kind, roles) in KINDS.items():
        if code < 32:
            senders = ", ".join(_ROLES.get(role, role) for role in roles)
            line = f"| {version} | {code} | {kind.__name__} | {senders} | {_fields(kind, named)} |"
            lines["client" if code < 10 else "leader"].append(line)
    for kind in named:  # It grows as rows name further rows.
        if issubclass(kind, IntEnum):
            values = ", ".join(f"`{kind(value).name}`" for value in range(len(kind)))
            lines["choices"].append(f"| {kind.__name__} | {values} |")
        else:
            lines["rows"].append(f"| {kind.__name__} | {_fields(kind, named)} |")
    return {name: "\n".join(table) + "\n" for name, table in lines.items()}
