"""The folder that a deployment is written to. Writing it again keeps its keys, and the user's own files."""

import contextlib
import os
import stat
from collections.abc import Sequence
from pathlib import Path

from common.errors import InputError
from common.model.peers import describe
from daa.deploy.labels import label
from daa.deploy.plan import File, Files
from daa.documents import document, read_document
from daa.files import write_atomically
from daa.service.keys import PRIVATE, new_secret, read_secret, secret_document

_MANIFEST = "deployment.toml"
_KEYS = "keys"
_MOUNTED = ("containers/", "first-start/")


def _is_current(path: Path, file: File, content: bytes) -> bool:
    if not path.is_file():
        return False
    status = path.stat()
    # Git does not keep the mode of a public file, and all that matters is that a container can read it.
    mode = stat.S_IMODE(status.st_mode) & (0o777 if file.mode == PRIVATE else file.mode)
    return mode == file.mode and file.owner in (None, status.st_uid) and path.read_bytes() == content


def _make_folder(path: Path) -> None:
    if not path.is_dir():
        _make_folder(path.parent)
        path.mkdir()
        path.chmod(0o755)  # Whatever the umask: an agent runs as another user.


def write_files(root: Path, files: Files) -> None:
    for name, file in files.items():
        path = root / name
        content = file.content.encode() if isinstance(file.content, str) else file.content
        try:
            if not _is_current(path, file, content):
                _make_folder(path.parent)
                write_atomically(path, content, file.mode)
                if file.owner is not None:
                    os.chown(path, file.owner, file.owner)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None


class Folder:
    """Its manifest lists the files that were written, and the agents that were given a key."""

    def __init__(self, root: Path) -> None:
        if os.path.exists(root) and not root.is_dir():
            raise InputError(f"cannot write to {root}: it is not a folder")
        self._root = root
        manifest = root / _MANIFEST
        table = read_document(manifest, ("files", "keyed")) if os.path.exists(manifest) else {}
        self._written: list[str] = table.get("files", [])
        self._keyed: list[str] = table.get("keyed", [])
        for names in (self._written, self._keyed):
            if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
                raise InputError(f"{manifest} is damaged: it should hold two lists of names")
        self.new_keys: dict[str, str] = {}

    def secrets(self, peers: Sequence[str], *, replace_missing: bool) -> dict[str, str]:
        """The keys that are here, and new ones for new agents."""
        secrets, keyed = {}, set(self._keyed)
        for peer in peers:
            path = self._root / _KEYS / f"{label(peer)}.key"
            if os.path.lexists(path):
                secrets[peer] = read_secret(path, peer)
            elif peer in keyed and not replace_missing:
                raise InputError(
                    f"{describe(peer)} had a key, and {path} is gone: "
                    "restore it, or pass --replace-missing-keys to make another"
                )
            else:
                secrets[peer] = self.new_keys[peer] = new_secret()
        return secrets

    def write(self, files: Files) -> None:
        if self.new_keys and not os.path.lexists(self._root / ".gitignore"):
            files = files | {".gitignore": File("*.key\n")}
        self._check_ours(files)
        keys = {
            f"{_KEYS}/{label(peer)}.key": File(secret_document(peer, secret), PRIVATE)
            for peer, secret in self.new_keys.items()
        }
        write_files(self._root, keys)
        # Listed before they are written, so that a run that is interrupted can be repeated.
        self._record([*self._written, *files])
        write_files(self._root, files)
        self._open_mounted(files)
        self._remove([name for name in self._written if name not in files])
        self._record(list(files))

    def _open_mounted(self, files: Files) -> None:
        """A copy made under a strict umask has folders that a container's user cannot enter."""
        for folder in {self._root / Path(name).parent for name in files if name.startswith(_MOUNTED)}:
            try:
                if folder.stat().st_mode & 0o555 != 0o555:
                    folder.chmod(0o755)
            except OSError as error:
                raise InputError(f"cannot make {folder} readable: {error.strerror}") from None

    def _check_ours(self, files: Files) -> None:
        written = set(self._written)
        for name in files:
            if name not in written and os.path.lexists(self._root / name):
                raise InputError(
                    f"{os.path.normpath(self._root / name)} exists and is not part of this deployment: "
                    "move it, or choose another folder"
                )

    def _record(self, names: list[str]) -> None:
        listed = sorted({*names} - {".gitignore"})
        table = {"files": listed, "keyed": sorted({*self._keyed, *self.new_keys})}
        write_files(self._root, {_MANIFEST: File(document(table))})

    def _remove(self, names: list[str]) -> None:
        root = self._root.resolve()
        for path in ((root / name).resolve() for name in names):
            # Whatever the manifest says, nothing outside the folder goes, and no original of a key.
            if path.is_relative_to(root) and not path.is_relative_to(root / _KEYS):
                with contextlib.suppress(OSError):
                    path.unlink(missing_ok=True)
                    for parent in path.relative_to(root).parents[:-1]:
                        (root / parent).rmdir()
