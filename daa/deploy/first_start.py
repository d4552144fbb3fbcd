"""The service `keys`: fills each container's volume with its own secret keys and its peers' public ones.

It runs before the agents at every `up`, and makes only the keys that are missing.

    python -m daa.deploy.first_start ROOT           each volume, with its settings, is in the environment
    python -m daa.deploy.first_start ROSTER ROOT    a file lists the agents, and settings are mounted
"""

import base64
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from common.errors import InputError
from daa.deploy.folder import write_files
from daa.deploy.labels import label
from daa.deploy.plan import File, Files, key_files
from daa.documents import document, parse_document, read_document
from daa.service.keys import new_secret, public_key, read_secret

Known = Mapping[str, list[str]]
"""A volume's agents, and whom each one knows."""

_VARIABLE = "DAA_VOLUME_{}"


def variable(index: int, known: Known, files: Files) -> tuple[str, str]:
    """The name and value that describe the volume at `ROOT/index`."""
    texts, others = {}, {}
    for name, (content, *_) in files.items():
        data = content.encode() if isinstance(content, str) else content
        text = data.decode(errors="replace")
        if text.encode() == data and text.replace("\n", "").isprintable():
            texts[name] = text
        else:
            others[name] = base64.b64encode(data).decode()
    table = {"agents": known, "text": texts, "base64": others or None}
    return _VARIABLE.format(index), document(table, multiline=True)


def _make_keys(volumes: Sequence[Known], root: Path) -> str:
    homes = {peer: root / str(index) for index, volume in enumerate(volumes) for peer in volume}
    paths = {peer: home / f"{label(peer)}.key" for peer, home in homes.items()}
    kept = {peer: read_secret(path, peer) for peer, path in paths.items() if path.exists()}
    secrets = {peer: kept.get(peer) or new_secret() for peer in paths}
    public = {peer: public_key(secret) for peer, secret in secrets.items()}
    for volume in volumes:
        for peer, known in volume.items():
            write_files(
                homes[peer], key_files(peer, secrets[peer], {other: public[other] for other in known})
            )
    return f"made {len(secrets) - len(kept)} keys and kept {len(kept)}"


def fill_volumes(roster: Path, root: Path) -> str:
    """The roster lists the agents of the volume at `root/0`, and so on."""
    return _make_keys(read_document(roster, ("volumes",))["volumes"], root)


def fill_from_environment(environment: Mapping[str, str], root: Path) -> str:
    volumes: list[Known] = []
    while (name := _VARIABLE.format(len(volumes))) in environment:
        table = parse_document(environment[name], name, ("agents", "text", "base64"))
        files = {path: File(text) for path, text in table["text"].items()}
        files |= {path: File(base64.b64decode(text)) for path, text in table.get("base64", {}).items()}
        home = root / str(len(volumes))
        write_files(home, files)
        # A pack would start a client for each of these.
        for path in home.glob("*.toml"):
            if path.name not in files:
                path.unlink()
        volumes.append(table["agents"])
    if not volumes:
        raise InputError(f"give a roster, or set {name}")
    return _make_keys(volumes, root)


if __name__ == "__main__":
    try:
        match list(map(Path, sys.argv[1:])):
            case [root]:
                print(fill_from_environment(os.environ, root))
            case [roster, root]:
                print(fill_volumes(roster, root))
            case _:
                sys.exit(__doc__)
    except InputError as error:
        sys.exit(f"daa: error: {error}")
