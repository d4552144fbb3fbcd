"""Where an AP is: a control socket, a folder of them, or a host that ssh reaches."""

import os
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from common.errors import InputError

CONTROL_FOLDER = "/var/run/hostapd"
INTERFACE = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.@+-]{0,63}")

# No part may start with a dash or hold anything that a shell reads: ssh hands them to ProxyCommand.
_SSH = re.compile(
    r"ssh://(?:(?P<user>\w[\w.@-]*)@)?(?:(?P<host>\w[\w.-]*)|\[(?P<ip6>[0-9a-f:.]+(?:%\w[\w.-]*)?)\])"
    rf"(?::(?P<port>[0-9]{{1,5}}))?(?:/(?P<interface>{INTERFACE.pattern})?)?",
    re.ASCII | re.IGNORECASE,
)


def bss_sockets(names: Collection[str]) -> list[str]:
    """Of the sockets in a folder, one for each BSS.

    OpenWrt keeps a `global` one there. A multi-link AP has NAME_link0 and so on, and a NAME that
    answers for one of those.
    """
    linked = {match[1] for name in names if (match := re.fullmatch("(.+)_link[0-9]+", name))}
    return sorted(set(names) - linked - {"global"})


@dataclass(frozen=True)
class SshAddress:
    host: str
    user: str | None = None
    port: int | None = None
    interface: str | None = None
    """None stands for all that it has."""

    @property
    def box(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{host}:{self.port}" if self.port else host

    def __str__(self) -> str:
        user, interface = f"{self.user}@" if self.user else "", f"/{self.interface}" if self.interface else ""
        return f"ssh://{user}{self.box}{interface}"


Address = Path | SshAddress


def parse_address(text: str, base: Path = Path()) -> Address:
    """A relative path starts at `base`."""
    if "://" not in text and not text.lower().startswith("ssh:"):
        if not text or "\0" in text:
            raise InputError(f"{text!r} is not the path of a control socket")
        # A full path may be waited for. A bare word that names nothing was meant as a host.
        if "/" not in text and not os.path.lexists(base / text):
            host = text if _SSH.fullmatch(f"ssh://{text}") else "root@HOST"
            raise InputError(
                f"there is no socket or folder {text[:200]!r} here; for another machine write ssh://{host}"
            )
        return (base / text).absolute()
    if re.match(r"\w+://[^/@:]*:.*@", text):
        raise InputError("an AP's address cannot hold a password; give the AP your key with ssh-copy-id")
    match = _SSH.fullmatch(text.replace("%25", "%"))
    if match is None or not 0 < int(match["port"] or 22) < 65536:
        raise InputError(
            f"{text[:200]!r} is not an AP: write ssh://[user@]host[:port][/interface], "
            "or the path of a control socket or of their folder"
        )
    port = int(match["port"]) if match["port"] else None
    return SshAddress(match["host"] or match["ip6"], match["user"], port, match["interface"])
