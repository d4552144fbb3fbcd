"""`daa steer` on the lab's APs, as a user would start it."""

import contextlib
import json
import subprocess
import sys
import threading
from collections.abc import Iterator
from typing import Any

from lab.air import SLOWDOWN
from lab.errors import LabError
from lab.site import LabSite
from lab.waiting import wait_for


def command(site: LabSite, *options: str, ssh: bool = False) -> list[str]:
    aps = [str(site.sockets)]
    if ssh:
        aps = [*(f"ssh://{ap.name}" for ap in site.aps), "--ssh-config", str(site.ssh.config)]
    return [sys.executable, "-m", "daa", "steer", *aps, "--rate-scale", str(1 / SLOWDOWN), *options]


class Steering:
    """A running `daa steer` and what it has logged."""

    def __init__(self, arguments: list[str]) -> None:
        self.lines: list[str] = []
        self.process = subprocess.Popen(
            ["setpriv", "--pdeathsig", "TERM", *arguments, "--log-format", "json"],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        threading.Thread(target=self.lines.extend, args=(self.process.stdout,), daemon=True).start()

    def events(self, event: str, **wanted: object) -> list[dict[str, Any]]:
        records = [json.loads(line) for line in self.lines if line.startswith("{")]
        return [record for record in records if record.items() >= {"event": event, **wanted}.items()]

    def wait_for(self, event: str, count: int = 1, **wanted: object) -> list[dict[str, Any]]:
        def logged() -> bool:
            self.check()
            return len(self.events(event, **wanted)) >= count

        wait_for(f"{count} of {event} {wanted} in the log", logged)
        return self.events(event, **wanted)

    def check(self) -> None:
        if (status := self.process.poll()) is not None:
            raise LabError(f"daa steer ended with status {status}:\n{''.join(self.lines[-30:])}")


@contextlib.contextmanager
def steering(site: LabSite, *options: str, ssh: bool = False) -> Iterator[Steering]:
    running = Steering(command(site, *options, ssh=ssh))
    try:
        yield running
    except Exception as error:
        error.add_note(f"daa steer logged:\n{''.join(running.lines)}")
        raise
    finally:
        running.process.terminate()
        running.process.wait()
