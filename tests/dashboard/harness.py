"""Starts the real commands, and talks HTTP to them."""

import http.client
import json
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

HOSTILE = '<img src=x onerror="document.title=1">\\&'

# The one optimum moves c east and d south, for 0.4 on north.
LINKS = {
    "a": {"north": 0.20},
    "b": {"north": 0.20, "east": 0.22},
    "c": {"north": 0.21, "east": 0.25, "south": 0.33},
    "d": {"north": 0.15, "south": 0.18},
    "e": {"east": 0.10, "south": 0.13},
    "f": {"south": 0.10},
    "greedy": {"east": 1.5},
}


def write_links(path, east="east"):
    def cell(name):
        return '"' + (east if name == "east" else name).replace('"', '""') + '"'

    rows = [f"{client},{cell(ap)},{beta}" for client, links in LINKS.items() for ap, beta in links.items()]
    path.write_text("\n".join(["client,ap,utilization", *rows, ""]))
    return path


def until(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.05)
    return value


class Served:
    def __init__(self, process, log):
        self.process = process
        self._log = log

        def announced():
            assert process.poll() is None, self.log
            return re.search(r"dashboard at (http://\S+/)", self.log)

        self.url = until(announced)[1]
        self.port = urlsplit(self.url).port

    @property
    def log(self):
        return self._log.read_text()

    def request(self, path, body=None, headers=(), method=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)
        try:
            connection.request(method or ("GET" if body is None else "POST"), path, body, dict(headers))
            response = connection.getresponse()
            response.text = response.read().decode()
            return response
        finally:
            connection.close()

    def json(self, path):
        return json.loads(self.request(path).text)

    def state(self):
        return self.json("/api/state")["state"]

    def control(self, order, **headers):
        headers = {"Content-Type": "application/json"} | {k.replace("_", "-"): v for k, v in headers.items()}
        return self.request("/api/control", json.dumps(order), headers).status

    def result(self, failed=()):
        """Waits for one in which just these agents are dead."""

        def settled():
            answer = self.json("/result")
            return answer if answer.get("failed") == list(failed) else None

        return until(settled)

    def stop(self, number=signal.SIGINT):
        self.process.send_signal(number)
        output, _ = self.process.communicate(timeout=30)
        return self.process.returncode, output


@contextmanager
def serve(folder, *words):
    log = folder / f"stderr-{time.monotonic_ns()}"
    with log.open("w") as stderr:
        command = [sys.executable, "-m", "daa", *map(str, words)]
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=stderr, text=True)
    with process:
        try:
            yield Served(process, log)
        finally:
            process.kill()
    assert "Traceback" not in log.read_text(), log.read_text()


def dashboard(folder, *words):
    return serve(folder, "run", "--dashboard", "--http", "127.0.0.1:0", "--failure-timeout", "1", *words)
