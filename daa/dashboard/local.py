"""`daa run --dashboard`: the page beside a launcher, with controls that inject faults."""

import asyncio
import contextlib
import logging
import math
from collections.abc import AsyncIterator, Callable
from dataclasses import replace

from common.errors import InputError
from common.model.network import Network, Trace
from common.model.peers import COORDINATOR, ap_peer
from daa.dashboard.journal import RunJournal
from daa.dashboard.listener import Listener
from daa.dashboard.scene import Scene
from daa.dashboard.server import serving
from daa.results.history import HistoryFile
from daa.results.result import Result
from daa.service import open_files
from daa.testbed.experiment import Experiment, Update
from daa.testbed.faults import Fault
from daa.testbed.processes.launcher import Launcher

_FOLLOW_S = 0.1


class LocalRun:
    def __init__(
        self,
        experiment: Experiment,
        listener: Listener,
        slot_s: float,
        progress: Update,
        on_serving: Callable[[], None],
        history: HistoryFile | None = None,
    ) -> None:
        self._experiment = experiment
        self._listener = listener
        self._on_serving = on_serving
        self._journal = RunJournal()
        self._launcher = Launcher(
            experiment,
            progress=lambda *update: progress("settled", 1, 1) if self._settled else progress(*update),
            on_event=self._journal.take,
            companion=self._accompany,
            endless=True,
            slot_s=slot_s,
            history=history,
        )
        self._latest: tuple[int, Result] | None = None
        self._latest_key: object = None
        self._noted: set[tuple[float, str]] = set()
        self._slot = 1

    def run(self) -> tuple[Network | Trace, Result]:
        """Until Ctrl-C. Returns the last settled result, and as much of the input as it covers."""
        try:
            self._launcher.launch()
        except KeyboardInterrupt:
            if self._latest is None and not self._launcher.results:
                raise
        results, network = list(self._launcher.results), self._experiment.network
        if self._latest is not None and self._latest[0] >= len(results):
            results[self._latest[0] - 1 :] = [self._latest[1]]
        if isinstance(network, Trace):
            network = Trace(network.slots[: len(results)], network.labels[: len(results)])
        return network, self._experiment.combine(results)

    @contextlib.asynccontextmanager
    async def _accompany(self, launcher: Launcher) -> AsyncIterator[None]:
        async def follow() -> None:
            while True:
                await asyncio.sleep(_FOLLOW_S)
                self._look().sample_if_due()

        def say(text: str, level: int) -> None:
            # It goes on even when that is critical: its agents are connected, and Ctrl-C gives the result.
            if level < logging.CRITICAL:
                logging.getLogger("daa").log(level, "daa: %s", text)

        open_files.watch(say)
        async with serving(self._listener, self._look, self):
            self._on_serving()
            following = asyncio.create_task(follow())
            try:
                yield
            finally:
                following.cancel()
                self._follow()

    @property
    def _settled(self) -> bool:
        return self._launcher.director.settled

    def _follow(self) -> None:
        """Keep the journal and the latest result up to date, whether or not anyone is watching."""
        director, recorded, now = self._launcher.director, self._launcher.results, self._launcher.now
        incidents = [(incident.time_s, incident.text) for incident in director.incidents]
        for time_s, text in incidents:
            if (time_s, text) not in self._noted:
                self._journal.note(time_s, "warning" if text.endswith(("killed", "began")) else "info", text)
        self._noted = set(incidents)
        if director.slot != self._slot:
            self._slot = director.slot
            self._journal.settled(now, recorded[-1])  # It may have ended between two looks.
            self._journal.note(now, "info", f"slot {director.slot} began")
            self._journal.keep_only(director.observer.agents)
        key = (director.slot, len(recorded), director.observer.changed_at, incidents[-1:])
        if director.settled and key != self._latest_key:
            result = director.result()
            if len(recorded) == director.slot:  # The director has begun to count afresh.
                first = recorded[-1]
                result = replace(
                    result, messages=first.messages + result.messages, bytes=first.bytes + result.bytes
                )
            self._latest, self._latest_key = (director.slot, result), key
            self._journal.settled(now, result)

    def _look(self, max_age_s: float = math.inf) -> Scene:
        """The launcher knows who is alive, so the age of reports does not matter."""
        self._follow()
        director, trace = self._launcher.director, self._experiment.network
        slot = director.slot
        return Scene(
            now=self._launcher.now,
            network=director.network,
            observer=director.observer,
            journal=self._journal,
            live=director.conditions.live,
            coordinated=director.cast.topology == "coordinator",
            result=self._latest[1] if director.settled and self._latest else None,
            unsettled=director.unsettled,
            slot=(trace.label(slot - 1), slot, len(trace.slots)) if isinstance(trace, Trace) else None,
            loss=1 - math.prod(1 - fault.probability for fault in self._losses()),
        )

    def _losses(self) -> list[Fault]:
        return [fault for fault in self._launcher.director.conditions.active if fault.kind == "loss"]

    def set_running(self, peer: str, running: bool) -> None:
        director, now = self._launcher.director, self._launcher.now
        coordinator = [COORDINATOR] * (director.cast.topology == "coordinator")
        if peer not in (*coordinator, *map(ap_peer, director.network.aps)):
            raise InputError(f"{peer!r} is neither an AP of this network nor its coordinator")
        self._follow()
        if running:
            director.lift(now, Fault(kind="pause", agent=peer))
            director.lift(now, Fault(kind="kill", agent=peer))
        else:
            director.strike(now, Fault(kind="kill", agent=peer))
        self._launcher.wake()

    def set_loss(self, probability: float) -> None:
        director, now = self._launcher.director, self._launcher.now
        self._follow()
        # One with a duration is the schedule's to end.
        for fault in self._losses():
            if fault.duration_s is None:
                director.lift(now, fault)
        if probability:
            director.strike(now, Fault(kind="loss", probability=probability))
        self._launcher.wake()
