"""Many clients from one command, each in a process of its own."""

import argparse
import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections import Counter
from multiprocessing.connection import wait
from pathlib import Path

from common.errors import InputError, RunError
from common.model.peers import CLIENT
from daa.service.agent import DeployedAgent
from daa.service.logs import log

_STOPS = (signal.SIGTERM, signal.SIGINT)


def _read(args: argparse.Namespace, folder: Path) -> list[DeployedAgent]:
    agents = []
    for path in sorted(folder.glob("*.toml")):
        try:
            agents.append(DeployedAgent(args, CLIENT, path))
        except InputError as error:
            raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None
    if not agents:
        raise InputError(f"{folder} holds no settings files, which end in .toml")
    ((name, count),) = Counter(agent.config.name for agent in agents).most_common(1)
    if count > 1:
        raise InputError(f"{count} of the clients in {folder} have the name {name!r}; give each its own")
    return agents


def _stop_when_orphaned() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os.kill(os.getpid(), signal.SIGTERM)


def _be(agent: DeployedAgent) -> None:
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPS)
    threading.Thread(target=_stop_when_orphaned, daemon=True).start()
    try:
        sys.exit(agent.run())
    except InputError as error:
        log.critical(str(error))
        sys.exit(2)


def run_pack(args: argparse.Namespace, folder: Path) -> int:
    """A client for each settings file. One that ends is left dead, and the others go on."""
    agents = _read(args, folder)
    fork = multiprocessing.get_context("fork")
    running = {fork.Process(target=_be, args=(agent,), daemon=True): agent for agent in agents}
    gc.freeze()  # Otherwise each client's first collection would copy every shared page.
    stopping = failed = False

    def stop(*_: object) -> None:
        nonlocal stopping
        stopping = True
        for process in running:
            process.terminate()

    signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)  # Until every client exists and can be told.
    try:
        for process in running:
            process.start()
    except OSError as error:
        raise RunError(
            f"cannot start {len(agents):,} clients: {error.strerror}; pack fewer, or raise ulimit -n and -u"
        ) from None
    finally:
        for number in _STOPS:
            signal.signal(number, stop)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPS)
    while running:
        ready = wait([process.sentinel for process in running])
        for process in [process for process in running if process.sentinel in ready]:
            process.join()
            agent = running.pop(process)
            if process.exitcode and not stopping:
                failed = True
                agent.start_logging()
                log.error(f"its process ended with status {process.exitcode}")
    return int(failed)
