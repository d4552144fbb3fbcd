"""What a terminal shows: the report of `--check`, and the live view."""

from collections.abc import Iterable
from typing import Any

from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from daa.steering.check import FIX, NOTE, OK, Finding, Report
from daa.terminal import counted, printable

_GRADES = {OK: "green", NOTE: "yellow", FIX: "bold red"}
_OUTCOMES = {"moved": "green", "asked": "cyan", "advised": "cyan"}
_BAR = 20


def _text(text: object, style: str = "") -> Text:
    """Never markup: SSIDs and names are not ours."""
    return Text(printable(str(text)), style, no_wrap=True, overflow="ellipsis")


def print_report(report: Report, console: Console) -> None:
    def show(title: str, findings: Iterable[Finding]) -> None:
        console.print(Text(printable(title), "bold"), soft_wrap=True)
        for grade, text, remedy in findings:
            console.print(Text.assemble((f"  {grade:<6}", _GRADES[grade]), printable(text)), soft_wrap=True)
            if remedy:
                console.print(Text(f"        -> {printable(remedy)}"), soft_wrap=True)
        console.print()

    for ap in report.aps:
        show(ap.title, ap.findings)
    if report.site:
        show("The site", report.site)
    if report.faults:
        console.print(Text(f"{counted(report.faults, 'thing')} to fix before steering can work everywhere."))
    else:
        console.print(Text("Steering can work. Run without --check to see what it would do."))


def live_view(state: dict[str, Any], notes: Iterable[str], height: int) -> RenderableType:
    mode = ("steering", "bold green") if state["apply"] else ("dry run", "bold yellow")
    head = [Text.assemble(("daa steer  ", "bold"), mode, "  ", state["status"], no_wrap=True)]
    head += [_text(note, "dim") for note in notes]
    troubles = [
        f"{each['address']}: {'; '.join(filter(None, (each['problem'], each['remedy'])))}"
        for each in state["troubles"]
    ]
    head += [_text(trouble, "red") for trouble in troubles[:3]]
    head += [_text(f"and {len(troubles) - 3} more; see --check", "red")] if troubles[3:] else []
    moves = [each | {"outcome": "advised", "detail": ""} for each in state["advice"]] + state["moves"]
    aps, clients = state["aps"], state["clients"]
    # Each table has a blank line, a heading, and perhaps a line for what is left out.
    room = max(height - len(head) - 9, 3)
    for_aps = min(len(aps), max(room // 3, room - len(clients) - len(moves)))
    for_moves = min(len(moves), max((room - for_aps) // 2, room - for_aps - len(clients)))
    parts: list[RenderableType] = [*head]
    for rows, shown, build, order in (
        (aps, for_aps, _aps, "load"),
        (clients, room - for_aps - for_moves, _clients, "airtime"),
        (moves, for_moves, _moves, None),
    ):
        if rows and shown:
            if order and len(rows) > shown:
                rows = sorted(rows, key=lambda row: -row[order])
            parts += [Text(), build(rows[:shown])]
            parts += [_text(f"and {len(rows) - shown:,} more", "dim")] if len(rows) > shown else []
    return Group(*parts)


def _table(*titles: str) -> Table:
    """A title that starts with > heads numbers. The last column gives way in a narrow terminal."""
    table = Table(box=None, pad_edge=False, header_style="bold", expand=True)
    for title in titles[:-1]:
        table.add_column(
            title.lstrip(">"), justify="right" if title.startswith(">") else "left", no_wrap=True
        )
    table.add_column(titles[-1], ratio=1, no_wrap=True)
    return table


def _aps(aps: list[dict[str, Any]]) -> Table:
    table = _table("AP", ">channel", ">clients", ">airtime", "", ">load", "state", "SSIDs")
    for ap in aps:
        style = {"busy": "yellow", "calm": "green"}.get(ap["state"], "dim")
        filled = round(_BAR * ap["airtime"])
        table.add_row(
            *map(_text, (ap["name"], ap["channel"] or "", ap["clients"], f"{ap['airtime']:.0%}")),
            Text.assemble(("#" * filled, style), ("." * (_BAR - filled), "dim")),
            _text(f"{ap['load']:.0%}"),
            _text(ap["state"], style),
            _text(", ".join(ap["ssids"])),
        )
    return table


def _clients(clients: list[dict[str, Any]]) -> Table:
    table = _table("Client", ">Mbit/s", "left alone", "hears, in dBm (* its AP)")
    for client in clients:
        hears = _text("")
        if all(link["ap"] != client["ap"] for link in client["hears"]):
            hears.append(printable(f"*{client['ap']} ?  "), "bold")
        for link in sorted(client["hears"], key=lambda link: link["ap"] != client["ap"]):
            own = link["ap"] == client["ap"]
            style = "bold" if own else "" if link["usable"] else "dim"
            hears.append(printable(f"{'*' * own}{link['ap']} {link['signal_dbm']}  "), style)
        table.add_row(
            _text(client["name"]), _text(f"{client['throughput_mbps']:.2f}"), _text(client["fixed"]), hears
        )
    return table


def _moves(moves: list[dict[str, Any]]) -> Table:
    table = _table("Move", "", ">ago", "outcome", "reason")
    for move in moves:
        age_s = move.get("age_s")
        failed = move["outcome"] not in _OUTCOMES
        table.add_row(
            _text(move["client"]),
            _text(f"{move['source']} > {move['target']}"),
            _text("" if age_s is None else f"{age_s} s" if age_s < 120 else f"{age_s // 60} min"),
            _text(move["outcome"], _OUTCOMES.get(move["outcome"], "yellow")),
            _text(f"{move['detail']}; {move['reason']}" if failed else move["reason"]),
        )
    return table
