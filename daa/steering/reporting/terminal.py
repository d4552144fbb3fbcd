"""What a terminal shows: the report of `--check`, and the live view."""

from collections.abc import Iterable, Iterator
from typing import Any

from rich.console import Console, ConsoleOptions, Group, RenderableType
from rich.table import Table
from rich.text import Text

from daa.steering.check import FIX, NOTE, OK, CheckReport, Finding
from daa.steering.measuring.site import some_of
from daa.terminal import counted, printable

_GRADES = {OK: "green", NOTE: "yellow", FIX: "bold red"}
_OUTCOMES = {"moved": "green", "asked": "cyan", "advised": "cyan"}
_BAR = 20
_WIDE = 120
_MOST_TROUBLES = 2


def _text(text: object, style: str = "") -> Text:
    """Never markup: SSIDs and names are not ours."""
    return Text(printable(str(text)), style, no_wrap=True, overflow="ellipsis")


def print_report(report: CheckReport, console: Console) -> None:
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


def live_view(state: dict[str, Any], notes: Iterable[str], console: Console) -> RenderableType:
    head, narrow = _head(state, notes), console.width < _WIDE
    moves = [each | {"outcome": "advised", "detail": ""} for each in state["advice"]] + state["moves"]
    aps, clients, move_lines = state["aps"], state["clients"], 2 if narrow else 1
    # Each table has a blank line, a heading, and perhaps a line for what is left out.
    room = max(console.height - sum(len(line.wrap(console, console.width)) for line in head) - 9, 4)
    for_aps = min(len(aps), max(room // 3, room - len(clients) - move_lines * len(moves)))
    room -= for_aps
    for_moves = min(len(moves), max(room // 2 + 1, room - len(clients)) // move_lines)
    parts: list[RenderableType] = [*head]
    for rows, shown, build, order in (
        (aps, for_aps, _aps, "load"),
        (clients, room - move_lines * for_moves, _clients, "airtime"),
        (moves, for_moves, _moves, None),
    ):
        if rows and shown:
            if order and len(rows) > shown:
                rows = sorted(rows, key=lambda row: -row[order])
            parts += [Text(), build(rows[:shown], narrow)]
            parts += [_text(f"and {len(rows) - shown:,} more", "dim")] if len(rows) > shown else []
    return Group(*parts)


def _head(state: dict[str, Any], notes: Iterable[str]) -> list[Text]:
    """These lines wrap, since the remedy is at their end."""
    mode = ("steering", "bold green") if state["apply"] else ("dry run", "bold yellow")
    head = [Text.assemble(("daa steer  ", "bold"), mode, "  ", state["status"])]
    head += [Text(printable(note), "dim") for note in notes]
    troubles = state["troubles"]
    for each in troubles[:_MOST_TROUBLES]:
        said = "; ".join(filter(None, (each["problem"], each["remedy"])))
        head.append(Text(printable(f"{each['address']}: {said}"), "red"))
    if more := troubles[_MOST_TROUBLES:]:
        head.append(Text(f"and {len(more)} more; see --check", "red"))
    if any(client["hungry"] for client in state["clients"]):
        head.append(
            Text("Load is the airtime that would satisfy everyone. A + wants more than it gets.", "dim")
        )
    return head


def _table(*titles: str) -> Table:
    """A title that starts with > heads numbers. The last column gives way in a narrow terminal."""
    table = Table(box=None, pad_edge=False, header_style="bold", expand=True)
    for title in titles[:-1]:
        table.add_column(
            title.lstrip(">"), justify="right" if title.startswith(">") else "left", no_wrap=True
        )
    table.add_column(titles[-1], ratio=1, no_wrap=True)
    return table


def _aps(aps: list[dict[str, Any]], narrow: bool) -> Table:
    """The bar has # for the AP's own airtime, = for what it shares, and - for background."""
    shares = any(ap["contention"] for ap in aps)
    parts = (">own", ">shared") if shares else ()
    last = "shares with" if shares and narrow else "SSIDs"
    more = ("shares with",) if shares and not narrow else ()
    table = _table("AP", ">channel", ">clients", ">airtime", *parts, "", ">load", "state", *more, last)
    bar = _BAR // (4 if shares else 2) if narrow else _BAR
    for ap in aps:
        style = {"busy": "yellow", "calm": "green"}.get(ap["state"], "dim")
        own, shared = ap["own_airtime"], ap["shared_airtime"]
        ends = [round(bar * min(share, 1)) for share in (own, own + shared, ap["airtime"])]
        marks = ("#" * ends[0]).ljust(ends[1], "=").ljust(ends[2], "-")
        words = {"shares with": some_of(list(ap["contention"])), "SSIDs": ", ".join(ap["ssids"])}
        table.add_row(
            *map(_text, (ap["name"], ap["channel"] or "", ap["clients"], f"{ap['airtime']:.0%}")),
            *(_text(f"{share:.0%}") for share in (own, shared) if shares),
            Text.assemble((marks, style), ("." * (bar - len(marks)), "dim")),
            _text(f"{ap['load']:.0%}"),
            _text(ap["state"], style),
            *(_text(words[title]) for title in (*more, last)),
        )
    return table


class _SignalList:
    """As many whole readings as fit: a level that is cut short would read as another."""

    def __init__(self, client: dict[str, Any]) -> None:
        home, links = client["ap"], client["hears"]
        own = next((link["signal_dbm"] for link in links if link["ap"] == home), "?")
        self._readings = [(f"*{home}", own, "bold")] + [
            (link["ap"], link["signal_dbm"], "" if link["usable"] else "dim")
            for link in links
            if link["ap"] != home
        ]

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Text]:
        line = _text("")
        for place, (ap, level, style) in enumerate(self._readings, 1):
            name, gap = _text(ap, style), "  " if line else ""
            more = " …" if place < len(self._readings) else ""
            room = options.max_width - line.cell_len - len(f"{gap} {level}{more}")
            if line and name.cell_len > room:
                line.append(" …")
                break
            name.truncate(max(room, 1))
            line.append(gap).append(name).append(f" {level}", style)
        yield line


def _clients(clients: list[dict[str, Any]], narrow: bool) -> Table:
    table = _table("Client", ">Mbit/s", "left alone", "hears, in dBm (* its AP)")
    for client in clients:
        mbps = f"{'+' * client['hungry']}{client['throughput_mbps']:.2f}"
        table.add_row(_text(client["name"]), _text(mbps), _text(client["fixed"]), _SignalList(client))
    return table


def _moves(moves: list[dict[str, Any]], narrow: bool) -> RenderableType:
    """In a narrow terminal the reason has a line of its own."""
    table, lines = _table("Move", "", ">ago", "outcome", "reason"), [_text("Moves", "bold")]
    for move in moves:
        age_s, failed = move.get("age_s"), move["outcome"] not in _OUTCOMES
        client, route = _text(move["client"]), _text(f"{move['source']} > {move['target']}")
        ago = _text("" if age_s is None else f"{age_s} s" if age_s < 120 else f"{age_s // 60} min")
        outcome = _text(move["outcome"], _OUTCOMES.get(move["outcome"], "yellow"))
        reason = f"{move['detail']}; {move['reason']}" if failed else move["reason"]
        table.add_row(client, route, ago, outcome, _text(reason))
        lines += [
            _text("  ").join([client, outcome, route, ago + " ago" * bool(ago)]),
            _text(f"  {reason}", "dim"),
        ]
    return Group(*lines) if narrow else table
