"""hostapd's control socket, on this machine.

hostapd 2.10 sends events with blocking calls, so a listener that stops reading would in the end stop the
AP. They are therefore read as they come, and nothing else on the event loop may block.
"""

import asyncio
import contextlib
import errno
import os
import secrets
import socket
import sys
import tempfile
from pathlib import Path

from daa.steering.hostapd.addresses import bss_sockets
from daa.steering.hostapd.link import ATTACH, LinkError, OnEvent

TIMEOUT_S = 5.0
_MOST_BYTES = 8192
_BURST = 256

_REMEDIES = {
    errno.ENOENT: "start hostapd, with ctrl_interface set to this folder",
    errno.ECONNREFUSED: "start hostapd: nothing is listening there",
    errno.EACCES: "run as root, or as a member of hostapd's ctrl_interface_group",
}


class _SilenceError(LinkError):
    pass


def sockets_at(path: Path) -> list[Path]:
    try:
        if not path.is_dir():
            if path.stat() and not path.is_socket():
                raise LinkError("this is not a socket", "a settings file is given with --settings")
            return [path]
        found = [
            path / name for name in bss_sockets([each.name for each in path.iterdir() if each.is_socket()])
        ]
    except OSError as error:
        raise _failure(error) from None
    if not found:
        raise LinkError("there is no control socket in this folder", _REMEDIES[errno.ENOENT])
    return found


def _failure(error: OSError) -> LinkError:
    return LinkError((error.strerror or str(error)).lower(), _REMEDIES.get(error.errno or 0, ""))


class LocalLink:
    def __init__(self, path: Path, on_event: OnEvent, *, in_file: bool) -> None:
        self._on_event = on_event
        self._attached = False
        self._reply: asyncio.Future[str] | None = None
        self._file = Path(tempfile.gettempdir(), f"daa-{secrets.token_hex(8)}") if in_file else None
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        try:
            self._socket.setblocking(False)
            self._socket.bind(os.fspath(self._file or ""))
            self._socket.connect(os.fspath(path))
        except OSError:
            self._release()
            raise
        asyncio.get_running_loop().add_reader(self._socket, self._read)

    def _read(self) -> None:
        for _ in range(_BURST):
            try:
                text = self._socket.recv(_MOST_BYTES).decode(errors="replace")
            except OSError:
                return
            if text.startswith("<"):
                self._on_event(text)
            elif self._reply is not None and not self._reply.done():
                self._reply.set_result(text)
                return

    async def ask(self, command: str) -> str:
        self._attached |= command == ATTACH
        self._reply = asyncio.get_running_loop().create_future()
        try:
            self._socket.send(command.encode())
            async with asyncio.timeout(TIMEOUT_S):
                return await self._reply
        except (TimeoutError, BlockingIOError):
            raise _SilenceError("hostapd does not answer", "restart hostapd if this goes on") from None
        except OSError as error:
            raise _failure(error) from None

    async def close(self) -> None:
        asyncio.get_running_loop().remove_reader(self._socket)
        if self._attached:
            with contextlib.suppress(OSError):
                self._socket.send(b"DETACH")
        self._release()

    def _release(self) -> None:
        self._socket.close()
        if self._file is not None:
            self._file.unlink(missing_ok=True)


async def open_local(path: Path, on_event: OnEvent) -> LocalLink:
    # An abstract address leaves nothing behind, but a hostapd in another network namespace cannot reach it.
    if sys.platform == "linux":
        with contextlib.suppress(_SilenceError):
            return await _open(path, on_event, in_file=False)
    return await _open(path, on_event, in_file=True)


async def _open(path: Path, on_event: OnEvent, *, in_file: bool) -> LocalLink:
    try:
        link = LocalLink(path, on_event, in_file=in_file)
    except OSError as error:
        raise _failure(error) from None
    try:
        await link.ask("PING")
    except BaseException:
        await link.close()
        raise
    return link
