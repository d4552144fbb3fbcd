"""`daa steer`."""

import argparse
import asyncio
import contextlib
import logging
import signal
import time
from pathlib import Path

import uvloop
from rich.console import Console

from common.errors import RunError
from daa.cli import http_options
from daa.dashboard.listener import Listener, listen
from daa.service import open_files
from daa.service.logs import LOG_FORMATS, start_logging
from daa.steering.check import check
from daa.steering.hostapd.addresses import CONTROL_FOLDER
from daa.steering.hostapd.connector import Connector
from daa.steering.memory import StateFile
from daa.steering.policy import SteeringPolicy
from daa.steering.reporting import output
from daa.steering.reporting.record import Recording
from daa.steering.reporting.terminal import print_report
from daa.steering.settings import ROLE, SteerSettings, read_settings
from daa.steering.shell import SteeringShell
from daa.steering.steerer import LogLine, Steerer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "aps",
        nargs="*",
        metavar="AP",
        help="a hostapd control socket, a folder of them, or ssh://[user@]host[:port][/interface]",
    )
    switch = argparse.BooleanOptionalAction
    parser.add_argument(
        "--apply", action=switch, help="really ask clients to move (default: only show advice)"
    )
    parser.add_argument(
        "--check", action="store_true", help="say what each AP can do and what to fix, and end"
    )
    parser.add_argument(
        "--settings", metavar="FILE", help="a TOML file with the APs and any of these options"
    )
    parser.epilog = "A flag overrides the environment (DAA_ABOVE), which overrides the settings file (above)."

    group = parser.add_argument_group("whom to move")
    for flag, kind, metavar, text in (
        ("above", float, "U", "leave everyone alone while no AP uses more of its airtime"),
        ("tolerance", float, "FRACTION", "extra load accepted in return for fewer moves"),
        ("min-signal", float, "DBM", "offer no AP that is heard more weakly"),
        ("rest", float, "SECONDS", "how long a client is left alone after a move; longer if it fails"),
        ("moves-per-minute", int, "N", "the most requests on the whole site"),
    ):
        default = getattr(SteeringPolicy, flag.replace("-", "_"))
        group.add_argument(f"--{flag}", type=kind, metavar=metavar, help=f"{text} (default: {default:g})")
    group.add_argument(
        "--insist",
        action=switch,
        help="tell a client that has not followed a request that disassociation is imminent; it never is",
    )
    group.add_argument(
        "--pin",
        action="append",
        default=[],
        metavar="MAC",
        help="never steer this client, or all that start so, as in '02:00:5e:*' (repeatable)",
    )
    group.add_argument(
        "--ssid", action="append", metavar="PATTERN", help="steer only these networks; * and ? (repeatable)"
    )

    group.add_argument(
        "--state", type=Path, metavar="FILE", help="keep back-offs and each client's quirks across restarts"
    )

    group = parser.add_argument_group("measuring")
    group.add_argument(
        "--inventory", type=Path, metavar="FILE", help="the APs to use, their names and background"
    )
    group.add_argument(
        "--contention",
        metavar="auto|none|FILE",
        help="which APs share airtime: those on overlapping channels that a client hears together, "
        "none, or the pairs in a file (default: auto)",
    )
    group.add_argument("--scan", action=switch, help="ask clients of busy APs whom they hear (default: yes)")
    group.add_argument(
        "--rate-scale",
        type=float,
        metavar="FACTOR",
        help="the APs carry this multiple of the rate that their signal suggests (default: 1)",
    )
    group.add_argument("--ssh-config", type=Path, metavar="FILE", help="in place of ~/.ssh/config")
    group.add_argument(
        "--control-folder", metavar="DIR", help=f"of the sockets on an ssh host (default: {CONTROL_FOLDER})"
    )

    group = parser.add_argument_group("watching")
    group.add_argument(
        "--record", type=Path, metavar="FILE", help="add what is measured to a trace for daa solve"
    )
    group.add_argument(
        "--log-format", choices=LOG_FORMATS, help="write a log to standard error, even in a terminal"
    )
    group.add_argument("--dashboard", action=switch, help="serve a live page and Prometheus metrics")
    http_options.add_arguments(group, None)


def main(args: argparse.Namespace) -> int:
    settings = read_settings(args)
    console = Console(highlight=False)
    if args.check:
        report = uvloop.run(check(settings.addresses, Connector(settings.ssh), settings.policy))
        print_report(report, console)
        return 1 if report.faults else 0
    start_logging(ROLE, settings.log_format)
    live = console.is_terminal and not console.is_dumb_terminal and args.log_format is None
    with contextlib.ExitStack() as stack:
        listener = recording = None
        if settings.dashboard:
            listener = listen(settings.http, settings.allow_host)
            stack.callback(listener.socket.close)
        if settings.record is not None:
            recording = stack.enter_context(contextlib.closing(Recording(settings.record)))
        writer = stack.enter_context(contextlib.closing(output.BackgroundWriter()))
        uvloop.run(_steer(settings, listener, recording, writer, console if live else None))
    return 0


async def _steer(
    settings: SteerSettings,
    listener: Listener | None,
    recording: Recording | None,
    writer: output.BackgroundWriter,
    console: Console | None,
) -> None:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stop.set)
    # A suspended listener would in the end block hostapd.
    for number in (signal.SIGTSTP, signal.SIGTTOU):
        signal.signal(number, signal.SIG_IGN)
    steerer = Steerer(settings.policy, loop.time())
    notes: dict[str, str] = {}
    failures: list[str] = []

    def tell(line: LogLine) -> None:
        if console is None:
            writer.log(line)
        elif line.fields["event"] in ("dashboard", "record", "state", "files"):
            notes[line.fields["event"]] = line.text

    def short_of_files(text: str, level: int) -> None:
        if level < logging.CRITICAL:
            tell(LogLine(level, text, {"event": "files"}))
        else:
            failures.append(text)
            stop.set()

    open_files.watch(short_of_files)
    mode = "steering" if settings.policy.apply else "a dry run: nobody is moved without --apply"
    tell(LogLine(logging.INFO, mode, {"event": "start", "apply": settings.policy.apply}))
    state = settings.state and StateFile(settings.state, steerer, tell)
    if state:
        state.restore(loop.time(), time.time())
    async with contextlib.AsyncExitStack() as stack:
        if listener is not None:
            # Only now is its extra known to be installed.
            from daa.dashboard.steering import serving_steering

            await stack.enter_async_context(serving_steering(listener, steerer))
            url = listener.url
            tell(LogLine(logging.INFO, f"dashboard at {url}", {"event": "dashboard", "url": url}))
        jobs = [SteeringShell(steerer, settings.addresses, Connector(settings.ssh), tell).run()]
        jobs += [output.draw(steerer, console, notes.values()) if console else output.explain(steerer, tell)]
        jobs += [output.record(steerer, recording, tell)] if recording else []
        jobs += [state.keep()] if state else []
        async with asyncio.TaskGroup() as group:
            tasks = list(map(group.create_task, jobs))
            await stop.wait()
            for task in tasks:
                task.cancel()
    if failures:
        raise RunError(failures[0])
