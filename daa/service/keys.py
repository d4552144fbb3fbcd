"""Key files. An agent has two: its own secret key, and the public keys of the peers that it deals with."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from time import monotonic

import zmq

from common.errors import InputError
from common.model.peers import describe
from common.shell.curve import check_key
from daa.documents import document, read_document
from daa.service.logs import log

PRIVATE = 0o600
_RECHECK_S = 1.0


def new_secret() -> str:
    return zmq.curve_keypair()[1].decode()


def public_key(secret: str) -> str:
    return zmq.curve_public(secret.encode()).decode()


def secret_document(peer: str, secret: str) -> str:
    return document({"peer": peer, "secret": secret})


def read_secret(path: Path, peer: str) -> str:
    table = read_document(path, ("peer", "secret"))
    status = path.stat()
    # systemd lends a service a file of root's through an access list, which shows as the group's bits.
    if status.st_mode & (0o077 if status.st_uid == os.geteuid() else 0o007):
        raise InputError(f"other users have access to the secret key {path}: run chmod 600 on it")
    secret = check_key(table.get("secret"), f"the secret in {path}").decode()
    if table.get("peer") != peer:
        raise InputError(f"{path} is the key of {describe(str(table.get('peer')))}, not of {describe(peer)}")
    return secret


def public_document(keys: Mapping[str, str]) -> str:
    return document({"keys": dict(keys)})


def read_public(path: Path) -> dict[str, str]:
    """Public keys by peer."""
    keys = read_document(path, ("keys",)).get("keys")
    if not isinstance(keys, dict):
        raise InputError(f"{path} has no table [keys]")
    owners: dict[bytes, str] = {}
    for peer, key in keys.items():
        owner = owners.setdefault(check_key(key, f"the key of {peer!r} in {path}"), peer)
        if owner != peer:
            raise InputError(f"{path} gives {owner!r} and {peer!r} the same key; each needs its own")
    return keys


class AllowList(Mapping[str, str]):
    """Peers by public key. It follows its file, so that clients come and go without a restart."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._checked_at = monotonic()
        self._version = self._current_version()
        self._peers = self._read()

    def _current_version(self) -> tuple[int, ...]:
        try:
            status = self._path.stat()
        except OSError:
            return ()
        return status.st_ino, status.st_mtime_ns, status.st_size

    def _read(self) -> dict[str, str]:
        return {key: peer for peer, key in read_public(self._path).items()}

    def _refresh(self) -> None:
        self._checked_at = monotonic()
        before, self._version = self._version, self._current_version()
        if before == self._version:
            return
        try:
            peers = self._read()
        except InputError as error:
            log.warning(f"keeps its allow-list as it was: {error}")
            return
        if peers != self._peers:
            self._peers = peers
            log.info(f"read a new allow-list of {len(peers)} keys")

    def __getitem__(self, key: str) -> str:
        if monotonic() - self._checked_at >= _RECHECK_S:
            self._refresh()
        return self._peers[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._peers)

    def __len__(self) -> int:
        return len(self._peers)
