"""What has happened lately: price rounds, handovers and notices. Every table has a limit."""

import logging
import math
from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from common.model.peers import describe, name_of
from common.wire.events import ClientStatus, Done, Event, Notice, Round
from common.wire.messages import epoch_number
from daa.dashboard.timeline import LoadTimeline
from daa.results.result import Result
from daa.results.summary import misreport_warning
from daa.terminal import counted

MOST_ENTRIES = 100
MOST_ROUNDS = 256
_BURST_S = 1.0
_MOST_NAMED = 3


@dataclass
class JournalLine:
    time_s: float
    kind: str
    """info, warning, handover or result."""
    text: str


def headline(result: Result) -> str:
    if not result.association:
        return "no client is served"
    text = f"max utilization {result.max_utilization:.4g}"
    if result.lower_bound is not None:
        text += f", lower bound {result.lower_bound:.4g}"
    if result.gap is None:
        return text
    # Rounded up, because it is a guarantee.
    return f"{text}, gap {math.ceil(round(result.gap, 9) * 1e4) / 1e4:.2%}"


def substance(result: Result) -> tuple[object, ...]:
    """Equal for two results if the epoch between them changed nothing that a reader would see."""
    return (
        result.association,
        result.utilization,
        result.unserved,
        result.failed,
        result.advice,
        result.misreported,
    )


class RunJournal:
    def __init__(self) -> None:
        self.entries: deque[JournalLine] = deque(maxlen=MOST_ENTRIES)
        self.rounds: list[Round] = []
        """Of the latest epoch that had any: evenly thinned out, and ending with the latest."""
        self.timeline = LoadTimeline()
        self.handovers = 0
        self.epochs = 0
        self.misreported: Mapping[str, float] = {}
        """As of the last result, since only a settled network can show it."""
        self._stride = 1
        self._clients: dict[str, tuple[str, int]] = {}
        self._finished: dict[str, int] = {}
        self._burst: JournalLine | None = None
        self._moves: list[str] = []
        self._burst_size = 0
        self._announced: tuple[object, ...] = ()

    def take(self, now: float, sender: str, event: Event) -> None:
        if type(event) is Round:
            self._take_round(now, event)
        elif type(event) is ClientStatus:
            if sender not in self._clients:  # A monitor may have started after these.
                self.handovers += event.handovers
            home, handovers = self._clients.get(sender, ("", event.handovers))
            self._clients[sender] = (event.home, event.handovers)
            if event.handovers > handovers:
                move = f"{name_of(sender)} ({home or 'none'} → {event.home or 'none'})"
                self._take_move(now, move, event.handovers - handovers)
        elif type(event) is Done and self._finished.get(sender) != event.epoch:
            self._finished[sender] = event.epoch
            self.epochs += 1
        elif type(event) is Notice and event.level > logging.DEBUG:
            kind = "warning" if event.level >= logging.WARNING else "info"
            self.note(now, kind, f"{describe(sender)}: {event.text}")

    def _take_round(self, now: float, event: Round) -> None:
        rounds = self.rounds
        if not rounds or rounds[0].epoch != event.epoch or rounds[0].members != event.members:
            rounds.clear()
            self._stride = 1
            among = counted(len(event.members), "AP")
            self.note(now, "info", f"epoch {epoch_number(event.epoch)}: price rounds among {among}")
        elif len(rounds) > 1 and rounds[-1].round - rounds[-2].round < self._stride:
            rounds.pop()
        if len(rounds) >= MOST_ROUNDS:
            del rounds[1::2]
            self._stride *= 2
        rounds.append(event)

    def _take_move(self, now: float, move: str, count: int) -> None:
        """A commit moves many clients at once, and gets one entry."""
        self.handovers += count
        if self._burst is None or now - self._burst.time_s > _BURST_S:
            self._burst, self._moves, self._burst_size = self.note(now, "handover", ""), [], 0
        self._burst_size += count
        self._moves = [*self._moves, move][:_MOST_NAMED]
        more = ", …" if self._burst_size > len(self._moves) else ""
        self._burst.text = f"{counted(self._burst_size, 'handover')}: {', '.join(self._moves)}{more}"

    def note(self, now: float, kind: str, text: str) -> JournalLine:
        self.entries.append(JournalLine(now, kind, text))
        return self.entries[-1]

    def settled(self, now: float, result: Result) -> bool:
        """Note a result, unless it repeats the one before. Returns whether it is news."""
        if substance(result) == self._announced:
            return False
        self._announced = substance(result)
        self._burst = None
        self.note(now, "result", f"settled: {headline(result)}")
        self.misreported = result.misreported
        if result.misreported:
            self.note(now, "warning", misreport_warning(result))
        return True

    def keep_only(self, peers: Collection[str]) -> None:
        self._clients = {peer: last for peer, last in self._clients.items() if peer in peers}
        self._finished = {peer: epoch for peer, epoch in self._finished.items() if peer in peers}
