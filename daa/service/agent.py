"""Running one deployed agent until it is told to stop."""

import argparse
from pathlib import Path
from time import monotonic

from agents.client.machine import Client
from common import compiled
from common.errors import RunError
from common.model.peers import CLIENT
from common.shell.loop import Shell
from daa.files import check_writable
from daa.service import open_files
from daa.service.agent_logger import AgentLogger
from daa.service.agent_settings import KINDS, client_config, leader_config, wiring_for
from daa.service.build import build_machine
from daa.service.feed import MeasurementFeed
from daa.service.logs import log, start_logging
from daa.service.serve import new_incarnation, serve
from daa.service.sources import gather


class DeployedAgent:
    """Making one checks its settings, and opens no socket."""

    def __init__(self, args: argparse.Namespace, role: str, path: Path | None) -> None:
        values = self._values = gather(args, role, KINDS[role], path)
        self._peer = f"{role}:{values['name']}" if "name" in values else role
        self.start_logging()
        if role == CLIENT:
            self.config, self._measurements = client_config(values)
        else:
            self.config = leader_config(values, role)
            # Loads the compiled loops. By the first epoch, callers may have taken every open file.
            compiled.state()
        self.wiring = wiring_for(values, self.config)
        self._logger = AgentLogger(values.get("health_file"))
        if "health_file" in values:
            check_writable(values["health_file"])

    def start_logging(self) -> None:
        start_logging(self._peer, self._values["log_format"])

    def run(self) -> int:
        """The exit status."""
        self.start_logging()
        try:
            serve(self._start, self._leave)
        except RunError as error:
            if not self._logger.said_why:
                log.critical(str(error))
            return 1
        log.info("stopped")
        return 0

    def _leave(self) -> None:
        self._logger.leaving = True

    def _start(self) -> Shell:
        machine = build_machine(self.config, new_incarnation(), monotonic())
        # Before any socket, since nothing would close those if this failed.
        feed = MeasurementFeed(self._values["measurements"]) if "measurements" in self._values else None
        shell = Shell(machine, self.wiring, self._logger.take)

        def say(text: str, level: int) -> None:
            machine.notice(text, level)
            shell.step()

        open_files.watch(say)
        if isinstance(machine, Client) and feed is not None:
            measurements = self._measurements

            def apply() -> None:
                machine.measure(monotonic(), measurements.links(), measurements.pinned)
                shell.step()

            feed.start(measurements.take, apply)
        where = f" on {self.wiring.listen}" if self.wiring.listen else ""
        log.info(f"started{where}, {'with CURVE' if self.wiring.secret_key else 'in plain text'}")
        return shell
