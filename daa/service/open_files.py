"""The limit on open files. Each connection takes one, and systemd and Docker allow 1,024 unless asked."""

import asyncio
import contextlib
import errno
import logging
import os
import resource
from collections.abc import Callable

_MOST = 1 << 20
CHECK_S = 1.0
PATIENCE_S = 40.0
"""Longer than it takes to be rid of a vanished peer, or of a caller that never completes its handshake."""


def raise_limit() -> None:
    """As far as the hard limit allows."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _MOST if hard == resource.RLIM_INFINITY else min(hard, _MOST)
    # macOS calls the hard limit infinite, and refuses anything above a limit of its own.
    while soft != resource.RLIM_INFINITY and wanted > soft:
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            return
        wanted //= 2


def _shortage() -> str | None:
    try:
        os.close(os.open(os.devnull, os.O_RDONLY))
    except OSError as error:
        if error.errno == errno.ENFILE:
            return "the system has run out of open files, so no connection can be made: raise fs.file-max"
        if error.errno == errno.EMFILE:
            return (
                f"all {resource.getrlimit(resource.RLIMIT_NOFILE)[0]:,} open files are in use, so no "
                "connection can be made: raise `ulimit -Hn` (LimitNOFILE in systemd, ulimits in Compose)"
            )
    return None


def watch(say: Callable[[str, int], None]) -> None:
    """From the running loop, says a text and its level as a shortage begins and ends.

    The level is critical once it has lasted, and the caller should then stop. libzmq reports nothing when it
    cannot accept a connection: it tries again at once, for ever.
    """
    loop = asyncio.get_running_loop()

    def check(since: float | None) -> None:
        text, now = _shortage(), loop.time()
        if text is None:
            if since is not None:
                say("can open files again", logging.INFO)
            since = None
        elif since is None:
            since = now
            say(text, logging.ERROR)
        elif now - since >= PATIENCE_S:
            say(f"stops after {PATIENCE_S:g} s: {text}", logging.CRITICAL)
            return
        loop.call_later(CHECK_S, check, since)

    loop.call_later(CHECK_S, check, None)
