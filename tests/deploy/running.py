"""Writing deployments, and running their commands as real processes."""

import argparse
import contextlib
import csv
import importlib
import json
import os
import random
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import yaml

from daa.cli import monitor
from daa.cli.main import main
from daa.service import monitor_settings
from daa.service.agent import DeployedAgent
from daa.service.sources import settings_path

ROOT = Path(__file__).parents[2]
FIGURE = ROOT / "deploy" / "first-figure.csv"
DAA = (sys.executable, "-m", "daa")


def until(condition, explain=lambda: "", timeout_s=90, poll_s=0.05):
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting after {timeout_s} s\n{explain()}"
        time.sleep(poll_s)
    return value


def free_ports(count):
    """The first of so many in a row, below the range that the kernel hands out by itself."""
    while True:
        first = random.SystemRandom().randrange(10_000, 30_000)
        with contextlib.ExitStack() as stack, contextlib.suppress(OSError):
            for port in range(first, first + count):
                stack.enter_context(socket.create_server(("127.0.0.1", port)))
            return first


def write_links(path, rows, header=("client", "ap", "utilization")):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
    return path


def deploy(network, folder, *options):
    assert main(["deploy", str(network), "-o", str(folder), *map(str, options)]) == 0
    return folder


def services(folder):
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return yaml.load(next(folder.glob("*.yml")).read_text(), loader)["services"]


def agent(role, *words):
    """What that command would run, without running it."""
    parser = argparse.ArgumentParser()
    importlib.import_module(f"daa.cli.{role}").add_arguments(parser)
    args = parser.parse_args(list(map(str, words)))
    return DeployedAgent(args, role, settings_path(args))


def monitored(*words):
    """The wiring and the network that `daa monitor` would have."""
    parser = argparse.ArgumentParser()
    monitor.add_arguments(parser)
    return monitor_settings.read(parser.parse_args(list(map(str, words))))


class Process:
    def __init__(self, words, log, env=None, **options):
        self._log = log
        env = os.environ | {"OPENBLAS_NUM_THREADS": "1"} | (env or {})
        with log.open("w") as file:
            self.popen = subprocess.Popen(list(map(str, words)), stderr=file, env=env, **options)

    @property
    def log(self):
        return self._log.read_text()

    def records(self):
        return [json.loads(line) for line in self.log.split("\n")[:-1]]

    def says(self, text, since=0):
        until(lambda: text in self.log[since:], lambda: f"for {text!r} in:\n{self.log}")

    def stop(self):
        self.popen.terminate()
        return self.popen.wait(60)

    def kill(self):
        self.popen.kill()
        self.popen.wait()
        if self.popen.stdin:
            self.popen.stdin.close()


def start_bundle(etc, stack):
    """Every agent of a host's bundle, with the clients as one pack. The `ExitStack` stops them."""
    (etc / "pack").mkdir()
    for path in etc.glob("client-*"):
        shutil.move(path, etc / "pack")
    started = {}
    for path in (*etc.glob("ap-*.toml"), etc / "coordinator.toml", etc / "pack"):
        role = {"pack": "client"}.get(path.stem, path.stem.partition("-")[0])
        started[path.stem] = Process([*DAA, role, "--settings", path], etc / f"{path.stem}.log")
        stack.callback(started[path.stem].stop)
    return started
