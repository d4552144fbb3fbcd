"""Which host each agent runs on."""

import ipaddress
import itertools
import re
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from common.errors import InputError
from common.model.config import is_loopback
from common.model.network import Network
from common.model.peers import AP, CLIENT, COORDINATOR, MONITOR, ap_peer, client_peer, describe
from daa.documents import check_keys, read_document

_HOST_NAME = re.compile(r"[A-Za-z0-9_]([A-Za-z0-9_.-]{0,251}[A-Za-z0-9])?")
_KEYS = ("address", "bind", "aps", "clients", COORDINATOR, MONITOR)


class Host(NamedTuple):
    name: str
    address: str
    """What the others dial."""
    bind: str


THIS_HOST = Host("localhost", "127.0.0.1", "127.0.0.1")


def with_port(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def read_placement(path: str, network: Network, peers: Sequence[str]) -> dict[str, Host]:
    """The host of each of `peers`."""
    tables = read_document(path, ("hosts",)).get("hosts")
    if not tables or not isinstance(tables, dict):
        raise InputError(f"{path} names no host: give each a table, as in [hosts.north]")
    hosts: dict[str, Host] = {}
    placed: dict[str, Host] = {}
    for name, table in tables.items():
        try:
            host = _host(name, table)
            if hosts.setdefault(name.lower(), host) is not host:
                raise InputError("another host has this name in another case")
            for peer in _members(table, network):
                if placed.setdefault(peer, host) is not host:
                    raise InputError(f"{describe(peer)} is already on {placed[peer].name}")
        except InputError as error:
            raise InputError(f"{path}, host {name!r}: {error}") from None
    _place_the_rest(placed, list(hosts.values()), network)
    return {peer: placed[peer] for peer in peers}


def _host(name: str, table: object) -> Host:
    if not _HOST_NAME.fullmatch(name):
        raise InputError("a host name has only letters, digits, dots and hyphens")
    if not isinstance(table, dict):
        raise InputError(f"write it as a table, [hosts.{name}]")
    for key, value in table.items():
        if isinstance(value, dict):
            raise InputError(f'a name with a dot needs quotes, as in [hosts."{name}.{key}"]')
    check_keys(table, _KEYS, "its table")
    address = _address(table, "address", name)
    if address in ("0.0.0.0", "::"):
        raise InputError(f"nobody can dial {address}: give it as bind, and this host's own as address")
    anywhere = "::" if ":" in address else "0.0.0.0"
    return Host(name, address, _address(table, "bind", address if is_loopback(address) else anywhere))


def _address(table: Mapping[str, Any], key: str, default: str) -> str:
    text = table.get(key, default)
    if isinstance(text, str):
        try:
            return str(ipaddress.ip_address(text.removeprefix("[").removesuffix("]")))
        except ValueError:
            if _HOST_NAME.fullmatch(text):
                return text
    raise InputError(f"{key} must be a name or an IP address, without a port, not {text!r}")


def _members(table: Mapping[str, Any], network: Network) -> list[str]:
    members = []
    for role in (COORDINATOR, MONITOR):
        if not isinstance(table.get(role, False), bool):
            raise InputError(f"{role} must be true or false")
        members += [role] * table.get(role, False)
    for role, key, names in ((AP, "aps", network.aps), (CLIENT, "clients", network.clients)):
        wanted, known = table.get(key, []), set(names)
        if not isinstance(wanted, list) or not all(isinstance(name, str) for name in wanted):
            raise InputError(f"{key} must be a list of names in quotes")
        for pattern in wanted:
            found = [pattern] if pattern in known else [name for name in names if fnmatchcase(name, pattern)]
            if not found:
                raise InputError(f"the network has no {describe(f'{role}:{pattern!r}')}")
            members += [f"{role}:{name}" for name in found]
    return members


def _place_the_rest(placed: dict[str, Host], hosts: list[Host], network: Network) -> None:
    for role in (COORDINATOR, MONITOR):
        placed.setdefault(role, hosts[0])
    for ap, host in zip(network.aps, itertools.cycle(hosts)):
        placed.setdefault(ap_peer(ap), host)
    for client, link in zip(network.clients, network.strongest().tolist(), strict=True):
        host = hosts[0] if link < 0 else placed[ap_peer(network.aps[network.link_ap[link]])]
        placed.setdefault(client_peer(client), host)
