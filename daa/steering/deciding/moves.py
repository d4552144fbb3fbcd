"""Every request to move, how it ended, and for how long its station is then left alone."""

import math
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, field

from daa.steering.deciding.advice import AdvisedMove
from daa.steering.measuring.site import SiteState
from daa.steering.policy import SteeringPolicy

OUTCOMES = ("moved", "refused", "ignored", "elsewhere", "undone", "left", "failed")
ANSWER_S = 15.0
UNDO_S = 1800.0
MOST_STRIKES = 3
MOST_A_DAY = 8
_DAY_S = 86_400.0
_KEPT = 200

_REFUSALS = {
    2: "it hears too little of the target",
    3: "it thinks the target is full",
    6: "it prefers APs of its own choice",
    7: "it finds the target unsuitable",
    8: "it is leaving the network",
}


@dataclass
class MoveRequest:
    advice: AdvisedMove
    at: float
    outcome: str = "asked"
    detail: str = ""
    accepted: bool = False


@dataclass
class MoveHistory:
    """Of one station, whichever AP it is on."""

    last: MoveRequest
    seen_at: float
    asked_at: deque[float] = field(default_factory=lambda: deque(maxlen=MOST_A_DAY))
    strikes: int = 0
    until: float = math.inf


class MoveTracker:
    def __init__(
        self, site: SiteState, policy: SteeringPolicy, announce: Callable[[MoveRequest], None]
    ) -> None:
        self._site = site
        self._policy = policy
        self._announce = announce
        self.histories: dict[str, MoveHistory] = {}
        self._this_minute: deque[float] = deque()
        self.recent: deque[MoveRequest] = deque(maxlen=_KEPT)
        self.requests = 0
        self.outcomes = Counter(dict.fromkeys(OUTCOMES, 0))

    def resting(self, now: float, mac: str) -> str:
        """Why this station may not be asked now, or nothing."""
        history = self.histories.get(mac)
        if history is None:
            return ""
        if history.last.outcome == "asked":
            return "asked to move"
        if history.strikes >= MOST_STRIKES:
            return "never follows requests"
        if now < history.until:
            return "just moved" if history.last.outcome == "moved" else f"backed off: {history.last.outcome}"
        if len(history.asked_at) == MOST_A_DAY and now - history.asked_at[0] < _DAY_S:
            return "moved enough for a day"
        return ""

    def allowance(self, now: float) -> int:
        while self._this_minute and now - self._this_minute[0] > 60:
            self._this_minute.popleft()
        return self._policy.moves_per_minute - len(self._this_minute)

    def ask(self, now: float, advice: AdvisedMove) -> None:
        move = MoveRequest(advice, now)
        history = self.histories.setdefault(advice.mac, MoveHistory(move, now))
        if history.last.outcome == "moved" and now - history.last.at > UNDO_S:
            history.strikes = max(history.strikes - 1, 0)
        history.last = move
        history.asked_at.append(now)
        self._this_minute.append(now)
        self.recent.append(move)
        self.requests += 1
        self._announce(move)

    def _open(self, mac: str) -> MoveHistory | None:
        history = self.histories.get(mac)
        return history if history and history.last.outcome == "asked" else None

    def not_sent(self, now: float, mac: str, why: str) -> None:
        if history := self._open(mac):
            self._end(now, history, "failed", why)

    def answered(self, now: float, radio: str, mac: str, status: int) -> None:
        """A yes proves nothing: only the new AP can say that the station has come."""
        if (history := self._open(mac)) and radio == history.last.advice.source:
            history.last.accepted = not status
            if status:
                self._end(now, history, "refused", _REFUSALS.get(status, f"status {status}"))

    def review(self, now: float) -> None:
        for mac, history in list(self.histories.items()):
            self.follow(now, mac)
            if now - history.seen_at > _DAY_S:
                del self.histories[mac]

    def follow(self, now: float, mac: str) -> None:
        """Compare where the station is with where it was asked to go."""
        if (history := self.histories.get(mac)) is None:
            return
        move, station = history.last, self._site.stations.get(mac)
        home = self._site.bsses.get(station.home) if station else None
        radio, present = home and home.radio, bool(station and station.row)
        if present:
            history.seen_at = now
        if move.outcome == "moved":
            if radio == move.advice.source and now - move.at <= UNDO_S:
                self._end(now, history, "undone", f"it went back after {now - move.at:.0f} s")
        elif move.outcome != "asked":
            pass
        elif radio == move.advice.target:
            self._end(now, history, "moved", f"in {now - move.at:.1f} s")
        elif radio not in (None, move.advice.source):
            self._end(now, history, "elsewhere", f"it went to {radio}")
        elif now - move.at < ANSWER_S:
            pass
        elif radio is None:
            self._end(now, history, "failed", "its AP was lost from sight")
        elif present:
            self._end(now, history, "ignored", "it agreed, and stayed" if move.accepted else "no answer")
        else:
            self._end(now, history, "left", "no AP in sight has it")

    def _end(self, now: float, history: MoveHistory, outcome: str, detail: str) -> None:
        history.last.outcome, history.last.detail = outcome, detail
        if outcome in ("refused", "ignored") and (
            station := self._site.stations.get(history.last.advice.mac)
        ):
            station.quirks.resists = True
        rest_s = self._policy.rest
        if outcome not in ("moved", "failed"):
            history.strikes += 1
            rest_s *= 2 * 4 ** (history.strikes - 1)
        history.until = now + rest_s
        self.outcomes[outcome] += 1
        self._announce(history.last)
