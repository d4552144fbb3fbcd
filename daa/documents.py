"""TOML and JSON from outside, within the limits. A TOML file starts with the version of its format."""

import difflib
import json
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from common.errors import InputError
from daa.files import read_limited
from daa.limits import MAX_TOML_BYTES, within_memory
from daa.structure import check_json, check_toml

FORMAT = 1


def read_document(path: str | Path, keys: Collection[str] | None) -> dict[str, Any]:
    """The file's table, without `format`. It may hold only these keys, if they are given."""
    data = read_limited(path, MAX_TOML_BYTES)
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        return parse_document(data.decode(encoding), str(path), keys)
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text") from None


def parse_document(text: str, path: str, keys: Collection[str] | None) -> dict[str, Any]:
    try:
        with within_memory():
            check_toml(text.encode(errors="replace"))
            table = tomllib.loads(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    version = table.pop("format", FORMAT)
    if type(version) is not int or version != FORMAT:
        raise InputError(f"{path} has format {version!r}, and this release of daa reads format {FORMAT}")
    if keys is not None:
        check_keys(table, keys, path)
    return table


def parse_json(text: str | bytes, **options: Any) -> Any:
    """As `json.loads`, but whatever is past a limit raises InputError, which is a ValueError too."""
    with within_memory():
        if isinstance(text, bytes):
            text = text.decode(json.detect_encoding(text))
        check_json(text.encode(errors="replace"))
        return json.loads(text, **options)


def check_keys(table: Mapping[str, Any], keys: Collection[str], where: str) -> None:
    for key in table:
        if key not in keys:
            close = difflib.get_close_matches(key[:80], list(keys), 1)
            advice = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(keys)}"
            raise InputError(f"{where}: unknown key {key[:80]!r}; {advice}")


def document(table: Mapping[str, Any], *, multiline: bool = False) -> str:
    """Without the keys whose value is None, which TOML cannot express."""
    given = {key: value for key, value in table.items() if value is not None}
    return tomli_w.dumps({"format": FORMAT} | given, multiline_strings=multiline)
