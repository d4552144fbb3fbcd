"""Telling replies from events in the output of an interactive hostapd_cli.

It marks the end of no reply. So each command is followed by a word that it does not know, and its
complaint about that word is the mark. Prompts, and the echo of a build with a line editor, are dropped.
"""

import re
import secrets

from daa.steering.hostapd.link import LinkError

MOST_CHARACTERS = 1 << 16

_EVENT = re.compile(r"<\d>[A-Z].*")
_PROMPTS = re.compile(r"\A(?:[\r ]*+>)+ ?")
_TROUBLE = re.compile(
    r"Connection to hostapd (lost|re-established).*|Not connected to hostapd.*"
    r"|'.*' command (failed|timed out)\."
)


class Transcript:
    def __init__(self) -> None:
        self._mark = f"end-{secrets.token_hex(4)}"
        self._typed = ""
        self._partial = ""
        self._lines: list[str] = []
        self._size = 0

    def type(self, command: str) -> str:
        """What to send for this command of hostapd's. An empty one just flushes hostapd_cli's output."""
        self._typed = f"raw {command}" if command else ""
        return f"{self._typed}\n{self._mark}\n"

    def read(self, text: str) -> tuple[list[str], str | None]:
        """The events in this much more output, and the reply if it is now complete."""
        *lines, self._partial = (self._partial + text).split("\n")
        events, reply = list[str](), None
        for whole in lines:
            line = _PROMPTS.sub("", whole).removesuffix("\r")
            if line.endswith(f"Unknown command '{self._mark}'"):
                self._take(line.removesuffix(f"Unknown command '{self._mark}'"), events)
                reply, self._lines, self._size = "".join(self._lines), [], 0
            elif line.endswith(self._mark):
                self._take(line.removesuffix(self._mark), events)
            elif line != self._typed:
                self._take(f"{line}\n", events)
        if len(self._partial) + self._size > MOST_CHARACTERS:
            raise LinkError("hostapd_cli prints something that is no reply")
        return events, reply

    def _take(self, text: str, events: list[str]) -> None:
        # The token that answers REQ_BEACON has no line end, so a prompt and perhaps an event follow it.
        if token := re.fullmatch(r"([0-9]{1,3})\r?> ?(.*)", text, re.DOTALL):
            self._lines.append(token[1])
            text = token[2]
        line = text.strip("\r\n")
        if _EVENT.fullmatch(line):
            events.append(line)
        elif _TROUBLE.fullmatch(line):
            raise LinkError("hostapd has stopped or restarted")
        elif line:
            self._lines.append(text)
            self._size += len(text)
