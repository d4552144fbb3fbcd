"""A safe name for each agent, to stand wherever a user's own name could not."""

import hashlib
import re
import unicodedata

from common.model.peers import name_of, role_of

_PLAIN = re.compile(r"[a-z0-9]+(-[a-z0-9]+)*")


def digest(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()[:10]


def label(peer: str) -> str:
    """For its service, host name, unit and files. It depends on no other agent, so it never changes."""
    role, name = role_of(peer), name_of(peer)
    if peer == role:
        return role
    if re.fullmatch(f"{role}[0-9]{{1,12}}", name):
        return name
    if len(name) <= 24 and _PLAIN.fullmatch(name):
        return f"{role}-{name}"
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    hint = "-".join(re.findall("[a-z0-9]+", letters))[:12].rstrip("-") or "x"
    # No plain name has two hyphens in a row.
    return f"{role}-{hint}--{digest(name)}"
