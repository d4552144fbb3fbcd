"""What a deployed agent says in its log: changes and convergence, never a line for each round."""

import logging
from pathlib import Path

from common.wire.events import ApStatus, ClientStatus, Done, Event, Notice, Progress, Round, Traffic
from common.wire.messages import epoch_number
from daa.service.logs import log
from daa.terminal import counted, duration

_MOST_NAMED = 12


class AgentLogger:
    def __init__(self, health_file: Path | None) -> None:
        self._health_file = health_file
        self._place: dict[str, int] = {}
        self._said: object = None
        self._outcome: object = None
        self.leaving = False
        """A client says goodbye by dropping its links, which is no news to whoever stopped it."""
        self.said_why = False
        """Whether the log has the reason for which the agent cannot go on."""

    def take(self, event: Event) -> None:
        if type(event) is Progress:
            self._place = {"epoch": epoch_number(event.epoch), "round": event.rounds}
        elif type(event) is Round:
            self._round(event)
        elif type(event) is Done:
            self._done(event)
        elif type(event) is Notice:
            self._say(event.text, event.level)
            self.said_why |= event.level >= logging.CRITICAL
        elif type(event) is ApStatus:
            self._ap(event)
        elif type(event) is ClientStatus and not self.leaving:
            self._client(event)
        elif type(event) is Traffic:
            self._show_life()

    def _say(self, text: str, level: int = logging.INFO, **fields: object) -> None:
        where = ", ".join(f"{key} {number}" for key, number in self._place.items())
        log.log(level, f"{where}: {text}" if where else text, extra={"fields": self._place | fields})

    def _round(self, event: Round) -> None:
        self._place = {"epoch": epoch_number(event.epoch), "round": event.round}
        # Rounds 1, 2, 4, 8, ... show the whole curve in a few lines.
        if event.round & (event.round - 1) == 0:
            text = f"max utilization {event.value:.4f}, best {event.best:.4f}, bound {event.bound:.4f}"
            self._say(text, value=event.value, best=event.best, lower_bound=event.bound)

    def _done(self, event: Done) -> None:
        # A periodic epoch that finds nothing changed repeats the last one's outcome, and is no news.
        before, self._outcome = self._outcome, event._replace(epoch=0)
        if self._outcome != before:
            self._place = {"epoch": epoch_number(event.epoch), "round": event.rounds}
            highest = max(event.loads, default=0.0)
            self._say(
                f"{'advised' if event.advisory else 'committed'}: max utilization {highest:.4f}, "
                f"bound {event.bound:.4f}, {counted(event.clients, 'client')} on "
                f"{counted(len(event.members), 'AP')}, in {duration(event.elapsed_s)} ({event.status})",
                max_utilization=highest,
                lower_bound=event.bound,
                utilization=dict(zip(event.members, event.loads, strict=True)),
            )
        self._place = {}

    def _ap(self, status: ApStatus) -> None:
        clients, advice = sorted(status.clients), sorted(status.advice)
        if status.epoch and self._is_news((clients, advice)):
            text = f"serves {_some(clients)}" + (f"; would take over {_some(advice)}" if advice else "")
            self._say_for(status.epoch, text, clients=clients, advice=advice)

    def _client(self, status: ClientStatus) -> None:
        if self._is_news((status.home, status.down)):
            text = f"on AP {status.home}: {status.reason}" if status.home else f"unserved: {status.reason}"
            text += f"; no answer from {_some(list(status.down))}" if status.down else ""
            self._say_for(status.epoch, text, ap=status.home or None, silent=status.down)

    def _is_news(self, state: object) -> bool:
        before, self._said = self._said, state
        return state != before

    def _say_for(self, epoch: int, text: str, **fields: object) -> None:
        if epoch:
            text, fields["epoch"] = f"epoch {epoch_number(epoch)}: {text}", epoch_number(epoch)
        log.info(text, extra={"fields": fields})

    def _show_life(self) -> None:
        if self._health_file is not None:
            try:
                self._health_file.touch()
            except OSError as error:
                log.warning(f"cannot touch {self._health_file}: {error.strerror}")


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more or "nobody"
