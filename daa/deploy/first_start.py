"""The testbed's `keys` service: gives each container's volume its own secret keys and its peers' public ones.

It runs before the agents at every `up`, and makes only the keys that are missing.
"""

import sys
from pathlib import Path

from common.errors import InputError
from daa.deploy.folder import write_files
from daa.deploy.labels import label
from daa.deploy.plan import key_files
from daa.documents import read_document
from daa.service.keys import new_secret, public_key, read_secret


def fill_volumes(roster: Path, root: Path) -> str:
    """The roster lists, for the volume at `root/0` and so on, its agents and whom each one knows."""
    volumes: list[dict[str, list[str]]] = read_document(roster, ("volumes",))["volumes"]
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


if __name__ == "__main__":
    try:
        print(fill_volumes(Path(sys.argv[1]), Path(sys.argv[2])))
    except InputError as error:
        sys.exit(f"daa: error: {error}")
