"""Where a long-running command's settings come from: a flag, else the environment, else its file."""

import argparse
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from common.errors import InputError
from common.model.config import Contact, Wiring
from common.model.peers import describe
from daa.documents import check_keys, parse_json, read_document
from daa.service.keys import AllowList, read_secret
from daa.service.logs import LOG_FORMATS

Kinds = Mapping[str, type]
"""The type of each setting. Its name is the key in the file and the `dest` of its flag."""

SHARED: Kinds = {"secret_key": Path, "public_keys": Path, "insecure": bool, "log_format": str}

_EXPECTED: Mapping[type, str] = {
    str: "text",
    Path: "a path",
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    list: "a list of texts",
    dict: "a table",
}
_TRUTH = dict.fromkeys(("1", "true", "yes", "on"), True) | dict.fromkeys(("0", "false", "no", "off"), False)


def add_arguments(parser: argparse.ArgumentParser, *, listens: bool) -> None:
    parser.add_argument("--settings", metavar="FILE", help="a settings file, as `daa deploy` writes")
    if listens:
        parser.add_argument(
            "--listen", metavar="HOST:PORT", help="the address to bind, which need not be the one others dial"
        )
    parser.add_argument("--log-format", choices=LOG_FORMATS, help="of standard error (default: text)")
    group = parser.add_argument_group("security")
    group.add_argument("--secret-key", type=Path, metavar="FILE", help="this agent's own key")
    group.add_argument("--public-keys", type=Path, metavar="FILE", help="its peers' keys: the allow-list")
    group.add_argument(
        "--insecure", action="store_true", default=None, help="without keys, allow plain text beyond loopback"
    )
    parser.epilog = (
        "A flag overrides the environment, which overrides the settings file. "
        "A variable is DAA_ and the file's key in capitals, as in DAA_LOG_FORMAT or DAA_SETTINGS."
    )


def settings_path(args: argparse.Namespace) -> Path | None:
    given = args.settings or os.environ.get("DAA_SETTINGS")
    return Path(given) if given else None


def gather(args: argparse.Namespace, role: str, kinds: Kinds, path: Path | None) -> dict[str, Any]:
    """The settings that were given in any of the three ways."""
    values = {} if path is None else _from_file(path, role, kinds)
    for key, kind in kinds.items():
        variable, flag = f"DAA_{key.upper()}", getattr(args, key, None)
        if flag is not None:
            values[key] = _from_text(flag, kind, f"--{key.replace('_', '-')}") if kind is dict else flag
        elif os.environ.get(variable):
            values[key] = _from_text(os.environ[variable], kind, variable)
    if values.setdefault("log_format", "text") not in LOG_FORMATS:
        raise InputError(f"the log format must be text or json, not {values['log_format']!r}")
    return values


def _from_file(path: Path, role: str, kinds: Kinds) -> dict[str, Any]:
    table = read_document(path, None)
    if (meant := table.pop("role", role)) != role:
        raise InputError(f"{path} has the role {meant!r}, and this is `daa {role}`")
    check_keys(table, kinds, str(path))
    values = {key: _checked(value, kinds[key], f"{key} in {path}") for key, value in table.items()}
    return {
        key: path.parent / value if isinstance(value, Path) and value != Path("-") else value
        for key, value in values.items()
    }


def _from_text(text: str, kind: type, where: str) -> Any:
    value: object = text
    try:
        if kind is bool:
            value = _TRUTH[text.lower()]
        elif kind is dict or (kind is list and text.startswith("[")):
            value = parse_json(text)
        elif kind is list:
            value = [part.strip() for part in text.split(",")]
        elif kind in (int, float):
            value = kind(text)
    except (KeyError, ValueError):
        pass  # Still text, which the check refuses by name.
    return _checked(value, kind, where)


def _checked(value: object, kind: type, where: str) -> Any:
    if kind is Path and isinstance(value, str) and value and "\0" not in value:
        return Path(value)
    if kind is float and type(value) is int and abs(value) < 2**63:
        return float(value)
    if type(value) is not kind or (isinstance(value, list) and not all(type(v) is str for v in value)):
        expected = "a JSON object" if kind is dict and " in " not in where else _EXPECTED[kind]
        raise InputError(f"{where} must be {expected}, not {value!r:.80}")
    return value


def wiring_from(values: Mapping[str, Any], peer: str, addresses: Mapping[str, str]) -> Wiring:
    """`addresses` are those of the peers that it dials."""
    secret_path, public_path = values.get("secret_key"), values.get("public_keys")
    if (secret_path is None) != (public_path is None):
        raise InputError("--secret-key and --public-keys go together")
    secret = None if secret_path is None else read_secret(secret_path, peer)
    allowed: Mapping[str, str] = {} if public_path is None else AllowList(public_path)
    keys = {other: key for key, other in allowed.items()}
    for other in addresses:
        if secret and other not in keys:
            raise InputError(f"{public_path} has no key for {describe(other)}")
    return Wiring(
        listen=values.get("listen"),
        contacts={other: Contact(address, keys.get(other)) for other, address in addresses.items()},
        secret_key=secret,
        allowed=allowed,
        insecure=values.get("insecure", False),
    )
