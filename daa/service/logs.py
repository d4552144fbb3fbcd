"""The log of a long-running command, on standard error: readable lines, or one JSON object a line.

Log through `log`. What is given as `extra={"fields": {...}}` becomes keys of the JSON object.
"""

import json
import logging
import sys
from datetime import UTC, datetime

from common.model.peers import describe, name_of, role_of
from daa.terminal import printable

LOG_FORMATS = ("text", "json")

log = logging.getLogger("daa")


class _Formatter(logging.Formatter):
    def __init__(self, peer: str, *, as_json: bool) -> None:
        super().__init__()
        self._peer = peer
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        time, level, text = time.replace("+00:00", "Z"), record.levelname.lower(), record.getMessage()
        if self._as_json:
            who = {"role": role_of(self._peer), "name": name_of(self._peer)}
            fields = getattr(record, "fields", {})
            return json.dumps({"time": time, "level": level, **who, "message": text, **fields})
        mark = f"{level}: " if record.levelno > logging.INFO else ""
        speaker = describe(self._peer).removeprefix("the ")
        # Names come from users and from the network, and must not forge a line or drive a terminal.
        return printable(f"{time} {speaker}: {mark}{text}")


def start_logging(peer: str, log_format: str) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(peer, as_json=log_format == "json"))
    log.handlers = [handler]
    log.setLevel(logging.INFO)
    log.propagate = False
