"""hostapd_cli on another machine, through the user's own ssh."""

import asyncio
import contextlib
import re
import shlex
from asyncio.subprocess import PIPE, Process
from dataclasses import dataclass, replace
from pathlib import Path

from daa.steering.hostapd.addresses import CONTROL_FOLDER, INTERFACE, SshAddress, bss_sockets
from daa.steering.hostapd.link import LinkError, OnEvent
from daa.steering.hostapd.transcript import MOST_CHARACTERS, Transcript

LOGIN_TIMEOUT_S = 40.0
TIMEOUT_S = 15.0
_FLUSH_S = 1.0

# These win over the user's configuration. An AP gets no agent, and no forwarding meant for a person.
_OPTIONS = (
    "BatchMode=yes",
    "StrictHostKeyChecking=yes",
    "ConnectTimeout=15",
    "ForwardAgent=no",
    "ForwardX11=no",
    "ClearAllForwardings=yes",
    "RemoteCommand=none",
    "ControlMaster=no",
)

_LIST = 'cd {folder} && for name in *; do if [ -S "$name" ]; then echo "socket $name"; fi; done'

# - Without hostapd, an interactive hostapd_cli would outlive the connection: hence the ping.
# - Without HOME it writes no history file.
# - If our machine vanishes, its output would back up and block hostapd. So where the shell's `read` has a
#   timeout, as on OpenWrt, half a minute without a command ends it.
_CONVERSE = (
    "PATH=$PATH:/usr/sbin:/sbin; unset HOME; hostapd_cli {where} ping >/dev/null </dev/null || exit; "
    "if (echo | read -t 1 line) 2>/dev/null; "
    'then while read -r -t 30 line; do echo "$line"; done | hostapd_cli {where}; '
    "else exec hostapd_cli {where}; fi"
)

_REMEDIES = (
    ("IDENTIFICATION HAS CHANGED|has changed and you", "if the AP was reinstalled: ssh-keygen -R {host}"),
    ("Host key verification failed", "connect once by hand, and compare the key: ssh {login}"),
    (r"Permission denied \(", "daa cannot type a password; give the AP your key: ssh-copy-id {login}"),
    (
        "hostapd_cli:.*not found",
        "install it; on OpenWrt: opkg install hostapd-utils, or apk add hostapd-utils",
    ),
    ("Permission denied", "log in as root, or as a member of hostapd's ctrl_interface_group"),
    ("wpa_ctrl_open|cd:", "is hostapd running, with its sockets in {folder}? See --control-folder"),
    ("", "see whether this works: ssh {login}"),
)


@dataclass(frozen=True)
class Ssh:
    config: Path | None = None
    folder: str = CONTROL_FOLDER

    def words(self, remote: SshAddress, script: str) -> list[str]:
        words = ["ssh", "-T", *(word for link_to in _OPTIONS for word in ("-o", link_to))]
        for flag, value in (("-F", self.config), ("-l", remote.user), ("-p", remote.port)):
            words += [flag, str(value)] if value else []
        return [*words, "--", remote.host, f"exec sh -c {shlex.quote(script)}"]

    async def interfaces(self, remote: SshAddress) -> list[SshAddress]:
        if remote.interface:
            return [remote]
        session = await self._start(remote, _LIST.format(folder=shlex.quote(self.folder)))
        output = ""
        try:
            async with asyncio.timeout(LOGIN_TIMEOUT_S):
                while len(output) < MOST_CHARACTERS and (more := await session.read()):
                    output += more
                if len(output) >= MOST_CHARACTERS or await session.process.wait():
                    raise await session.failure()
        except TimeoutError:
            raise session.silence() from None
        finally:
            await session.close()
        names = bss_sockets(re.findall(f"^socket ({INTERFACE.pattern})$", output, re.MULTILINE))
        if not names:
            raise LinkError(f"there is no control socket in {self.folder}", "is its Wi-Fi switched on?")
        return [replace(remote, interface=name) for name in names]

    async def open(self, remote: SshAddress, on_event: OnEvent) -> "RemoteLink":
        where = shlex.join(["-p", self.folder, "-i", remote.interface or ""])
        link = RemoteLink(await self._start(remote, _CONVERSE.format(where=where)), on_event)
        try:
            await link.ask("", LOGIN_TIMEOUT_S)  # The reply is its greeting.
        except BaseException:
            await link.close()
            raise
        return link

    async def _start(self, remote: SshAddress, script: str) -> "_SshProcess":
        try:
            # In a session of its own, ssh is not stopped along with a job of the terminal.
            process = await asyncio.create_subprocess_exec(
                *self.words(remote, script), stdin=PIPE, stdout=PIPE, stderr=PIPE, start_new_session=True
            )
        except OSError as error:
            raise LinkError(f"cannot run ssh: {error.strerror}", "install OpenSSH's client") from None
        login = ["-F", str(self.config)] if self.config else []
        login += ["-p", str(remote.port)] if remote.port else []
        login.append(f"{remote.user}@{remote.host}" if remote.user else remote.host)
        return _SshProcess(process, {"login": shlex.join(login), "host": remote.host, "folder": self.folder})


class _SshProcess:
    """One ssh process."""

    def __init__(self, process: Process, blanks: dict[str, str]) -> None:
        self.process = process
        self._blanks = blanks
        self._complaints = ""
        self._listening = asyncio.create_task(self._listen())

    async def _listen(self) -> None:
        assert self.process.stderr is not None
        while more := await self.process.stderr.read(4096):
            self._complaints = (self._complaints + more.decode(errors="replace"))[-4096:]

    async def read(self) -> str:
        assert self.process.stdout is not None
        return (await self.process.stdout.read(MOST_CHARACTERS)).decode(errors="replace")

    def write(self, text: str) -> None:
        assert self.process.stdin is not None
        if not self.process.stdin.is_closing():
            self.process.stdin.write(text.encode())

    async def failure(self) -> LinkError:
        await asyncio.wait([self._listening], timeout=1)
        said = self._complaints.strip()
        remedy = next(remedy for pattern, remedy in _REMEDIES if re.search(pattern, said))
        problem = said.splitlines()[-1][:300] if said else "the connection has closed"
        return LinkError(problem, remedy.format_map(self._blanks))

    def silence(self) -> LinkError:
        return LinkError("no answer over ssh", _REMEDIES[-1][1].format_map(self._blanks))

    async def close(self) -> None:
        assert self.process.stdin is not None
        self.process.stdin.close()
        try:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self.process.wait(), 1)
        finally:
            self._listening.cancel()
            with contextlib.suppress(ProcessLookupError):
                self.process.kill()


class RemoteLink:
    def __init__(self, session: _SshProcess, on_event: OnEvent) -> None:
        self._session = session
        self._on_event = on_event
        self._transcript = Transcript()
        self._turn = asyncio.Lock()
        self._replies: asyncio.Queue[str | LinkError] = asyncio.Queue()
        self._failure: LinkError | None = None
        self._tasks = [asyncio.create_task(self._read()), asyncio.create_task(self._flush())]

    async def _read(self) -> None:
        try:
            while text := await self._session.read():
                events, reply = self._transcript.read(text)
                for event in events:
                    self._on_event(event)
                if reply is not None:
                    self._replies.put_nowait(reply)
            raise await self._session.failure()
        except LinkError as error:
            self._replies.put_nowait(error)

    async def _flush(self) -> None:
        """hostapd_cli holds events in its buffer until its next prompt."""
        with contextlib.suppress(LinkError):
            while True:
                await asyncio.sleep(_FLUSH_S)
                await self.ask("")

    async def ask(self, command: str, timeout_s: float = TIMEOUT_S) -> str:
        async with self._turn:
            if self._failure is None:
                self._session.write(self._transcript.type(command))
                try:
                    async with asyncio.timeout(timeout_s):
                        reply = await self._replies.get()
                except TimeoutError:
                    reply = self._session.silence()
                if isinstance(reply, str):
                    return reply
                self._failure = reply
            raise self._failure

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await self._session.close()
