"""`--state`: what has been learnt of the stations, kept across restarts.

Times are stored as seconds before `saved_at`, so a wall clock that is set back costs no back-off.
"""

import asyncio
import json
import logging
import math
import re
import time
from collections.abc import Callable
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import Any

from common.errors import InputError
from daa.documents import parse_json
from daa.files import check_writable, read_limited, write_atomically
from daa.steering.deciding.advice import AdvisedMove
from daa.steering.deciding.moves import MOST_A_DAY, OUTCOMES, MoveHistory, MoveRequest
from daa.steering.hostapd.commands import ScanMode
from daa.steering.hostapd.replies import MAC
from daa.steering.measuring.site import MOST_REMEMBERED
from daa.steering.measuring.station import StationQuirks
from daa.steering.steerer import LogLine, Steerer

FORMAT = 1
MOST_BYTES = 32 << 20
_POLL_S = 1.0
_ROUTINE_S = 600.0
"""A request or its outcome is saved at once. The rest can be learnt again, and flash wears out."""
_LONGEST_S = 1e7


class StateFile:
    def __init__(self, path: Path, steerer: Steerer, tell: Callable[[LogLine], None]) -> None:
        check_writable(path)
        if path.exists() and not path.is_file():
            raise InputError(f"--state needs an ordinary file, and {path} is none")
        self._path = path
        self._steerer = steerer
        self._tell = tell
        self._failing = False

    def restore(self, now: float, time_s: float) -> None:
        """Raises InputError for a file that is sound but not for us to replace."""
        if not self._path.exists():
            return
        data = b"" if self._path.stat().st_size > MOST_BYTES else read_limited(self._path, MOST_BYTES)
        try:
            state = parse_json(data)
            version = _whole(state["format"], 1_000_000)
            if version <= FORMAT:
                saved = now - max(time_s - _number(state["saved_at"], 1e11), 0)
                quirks = {_mac(mac): _quirks(each) for mac, each in state["quirks"].items()}
                histories = {mac: _history(_mac(mac), each, saved) for mac, each in state["moves"].items()}
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            self._set_aside()
            return
        if version > FORMAT:
            raise InputError(
                f"{self._path} has format {version}, and this release of daa reads format {FORMAT}"
            )
        self._steerer.site.absent.update(quirks)
        self._steerer.moves.histories.update(histories)

    def _set_aside(self) -> None:
        names = (self._path.with_name(f"{self._path.name}.damaged-{number}") for number in count(1))
        aside = next(name for name in names if not name.exists())
        try:
            self._path.rename(aside)
        except OSError as error:
            raise InputError(f"{self._path} is damaged, and cannot be set aside: {error.strerror}") from None
        text = (
            f"{self._path} is damaged or no state file, so it is now {aside.name}, and nothing is remembered"
        )
        self._tell(LogLine(logging.WARNING, text, {"event": "state"}))

    async def keep(self) -> None:
        """Until cancelled, when it saves once more."""
        clock, moves = asyncio.get_running_loop().time, self._steerer.moves
        saved, due_at = 0, clock() + _ROUTINE_S
        writing: asyncio.Future[str] | None = None
        try:
            while True:
                await asyncio.sleep(_POLL_S)
                changes = moves.requests + moves.outcomes.total()
                if changes != saved or clock() >= due_at:
                    writing = asyncio.ensure_future(asyncio.to_thread(self._write, self._state(clock())))
                    self._note(await asyncio.shield(writing))
                    saved, due_at = changes, clock() + _ROUTINE_S
        finally:
            # An older state must not land after the last.
            if writing is not None:
                await writing
            self._note(await asyncio.to_thread(self._write, self._state(clock())))

    def _write(self, state: dict[str, Any]) -> str:
        """Why it failed, if it did."""
        try:
            # It says who was where, so it is for its owner alone.
            write_atomically(self._path, json.dumps(state, separators=(",", ":")), mode=0o600)
        except InputError as error:
            return str(error)
        return ""

    def _note(self, failure: str) -> None:
        if failure and not self._failing:
            self._tell(LogLine(logging.WARNING, f"{failure}; steering goes on", {"event": "state"}))
        self._failing = bool(failure)

    def _state(self, now: float) -> dict[str, Any]:
        site, plain = self._steerer.site, StationQuirks()
        quirks = site.absent | {
            mac: each.quirks for mac, each in site.stations.items() if each.quirks != plain
        }
        histories = sorted(self._steerer.moves.histories.items(), key=lambda item: item[1].seen_at)
        return {
            "format": FORMAT,
            "saved_at": round(time.time(), 1),
            "quirks": {mac: asdict(each) for mac, each in list(quirks.items())[-MOST_REMEMBERED:]},
            "moves": {mac: self._stored(each, now) for mac, each in histories[-MOST_REMEMBERED:]},
        }

    def _stored(self, history: MoveHistory, now: float) -> dict[str, Any]:
        def ago(at: float) -> float:
            return round(min(now - at, _LONGEST_S), 1)

        # The answer to an open request will reach nobody, which is not the station's fault.
        last, is_open = history.last, history.last.outcome == "asked"
        return {
            "source": last.advice.source,
            "target": last.advice.target,
            "outcome": "failed" if is_open else last.outcome,
            "strikes": history.strikes,
            "rest_s": math.ceil(self._steerer.policy.rest if is_open else max(history.until - now, 0)),
            "seen_ago_s": ago(history.seen_at),
            "asked_ago_s": list(map(ago, history.asked_at)),
        }


def _number(value: Any, most: float = _LONGEST_S) -> float:
    if type(value) not in (int, float) or not 0 <= value <= most:
        raise ValueError
    return float(value)


def _whole(value: Any, most: int) -> int:
    if type(value) is not int:
        raise ValueError
    return int(_number(value, most))


def _mac(text: str) -> str:
    if not re.fullmatch(MAC, text):
        raise ValueError
    return text


def _quirks(stored: Any) -> StationQuirks:
    signed, nonsense, resists = (stored[key] for key in ("signed_levels", "reports_nonsense", "resists"))
    if not (isinstance(signed, bool | None) and type(nonsense) is type(resists) is bool):
        raise ValueError
    return StationQuirks(signed, nonsense, ScanMode(stored["scan_mode"]), resists)


def _history(mac: str, stored: Any, saved: float) -> MoveHistory:
    source, target, outcome = (stored[key] for key in ("source", "target", "outcome"))
    if not (type(source) is type(target) is str and outcome in OUTCOMES):
        raise ValueError
    asked_at = [saved - _number(ago_s) for ago_s in stored["asked_ago_s"]]
    history = MoveHistory(
        MoveRequest(AdvisedMove(mac, source, target, "asked before daa restarted"), asked_at[-1], outcome),
        seen_at=saved - _number(stored["seen_ago_s"]),
        strikes=_whole(stored["strikes"], MOST_A_DAY),
        until=saved + _number(stored["rest_s"]),
    )
    history.asked_at.extend(asked_at)
    return history
