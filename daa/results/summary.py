"""A result as a person reads it in a terminal."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from rich.console import Console
from rich.table import Table
from rich.text import Text

from common.model.network import Floats, Ints, Network, Trace
from daa.results.outages import describe_outages
from daa.results.result import Incident, Result, jain_index, survivors
from daa.results.sharing import contenders
from daa.terminal import counted, duration, printable, size

_MOST_ROWS = 20
_MOST_NAMES = 5
_BAR_WIDTH = 28
_NAME_WIDTH = 40
_FLATTERING = ("the input names no channels", "the wifi radio has Shannon's rates")


def warnings(result: Result) -> list[str]:
    """What the user must hear even when the output is JSON."""
    found = []
    slots = result.slots or (result,)
    overloaded = sum(slot.max_utilization > 1 for slot in slots)
    if overloaded:
        where = f" in {overloaded:,} of {counted(len(slots), 'slot')}" if result.slots else ""
        peak = max(slot.max_utilization for slot in slots)
        found.append(f"demand exceeds capacity{where}: the busiest AP needs {peak:.1%} of its airtime")
    if result.unserved:
        found.append(f"{counted(len(result.unserved), 'client')} unserved")
    if result.misreported:
        found.append(misreport_warning(result))
    return found


def misreport_warning(result: Result) -> str:
    names = printable(_some(list(result.misreported)))
    whose = (
        f"AP {names} disagree with its"
        if len(result.misreported) == 1
        else f"APs {names} disagree with their"
    )
    return f"the figures of {whose} clients', so the network may be badly balanced"


def input_warnings(network: Network) -> list[str]:
    """The doubts about the input that change what a result means."""
    return [note.removeprefix("warning: ") for note in network.notes if note.startswith("warning: ")]


def assumptions(network: Network) -> list[str]:
    """The notes on the input that say why a real network may carry much less."""
    return [note for note in network.notes if note.startswith(_FLATTERING)]


def print_summary(network: Network | Trace, result: Result) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    if isinstance(network, Trace):
        _print_trace(console, network, result)
        console.print(safe_text(f"Last slot ({network.label(len(network.slots) - 1)})", "bold"))
        network = network.slots[-1]
    live = survivors(network, result)
    strongest, links = live.strongest(), live.links_for(result.association)
    before = live.loads(strongest)
    after = np.array([result.utilization[ap] for ap in live.aps], dtype=np.float64)
    heading = f"{counted(len(network.aps), 'AP')}, {counted(len(network.clients), 'client')}"
    console.print(safe_text(f"{heading}, {counted(len(network.link_ap), 'usable link')}", "bold"))
    console.print()
    if live.aps:
        _print_loads(console, live, strongest, links, result.algorithm or "result")
    facts = Table.grid(padding=(0, 2))
    facts.add_column(style="bold", overflow="fold")
    facts.add_column(overflow="fold")
    quality = (*_quality(live, result, before), *_bottleneck(live, links, after))
    for label, fact in (*quality, *_clients(live, result), *_run(result)):
        facts.add_row(label, safe_text(fact))
    for label, note in _labelled("Note", assumptions(network)):
        facts.add_row(label, safe_text(note))
    for warning in input_warnings(network):
        facts.add_row(safe_text("Warning", "yellow"), safe_text(warning))
    print_table(console, facts)


def safe_text(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def _load(utilization: float) -> str:
    return f"{utilization:.4f}" if utilization >= 0.001 or not utilization else f"{utilization:.1e}"


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more


def print_table(console: Console, table: Table) -> None:
    """Without the padding at the ends of lines, which wraps when the text is pasted elsewhere."""
    for segments in console.render_lines(table, pad=False):
        line = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
        line.rstrip()
        console.print(line)


def plain_table(*titles: str, numbers_from: int) -> Table:
    table = Table(box=None, pad_edge=False, header_style="bold")
    for k, title in enumerate(titles):
        table.add_column(safe_text(title), justify="right" if k >= numbers_from else "left", overflow="fold")
    return table


def _print_loads(console: Console, live: Network, strongest: Ints, links: Ints, algorithm: str) -> None:
    before, after, own = live.loads(strongest), live.loads(links), live.airtime(links)
    lost_before, lost = live.sharing.lost(live.airtime(strongest)), live.sharing.lost(own)
    parts = {"own": own, "shared": lost} if live.contention else {}
    shown = list(range(len(after)))
    if len(after) > _MOST_ROWS:
        # The busiest before as well as after, or the bars would hide what was gained.
        picks = np.column_stack((np.argsort(-after, kind="stable"), np.argsort(-before, kind="stable")))
        shown = list(dict.fromkeys(picks[:_MOST_ROWS].ravel().tolist()))[:_MOST_ROWS]
        shown.sort(key=lambda i: (-after[i], -before[i]))
    names = [safe_text(live.aps[i]) for i in shown]
    name_width = min(max(2, *(name.cell_len for name in names)), _NAME_WIDTH, console.width // 3)
    scale = max(before.max(), after.max()) or 1.0
    digits = max(len(_load(load)) for load in (*before[shown], *after[shown]))
    room = console.width - name_width - 4 - len(parts) * (digits + 2)
    bar_width = min(room // 2 - digits - 1, _BAR_WIDTH)
    full, hollow = "■□" if printable("■□") == "■□" else "#-"

    def bar(load: float, shared: float, colour: str) -> Text:
        length = max(round(load / scale * bar_width), 1) if load and bar_width > 2 else 0
        blocks = (hollow * round(length * shared / load)).rjust(length, full) if length else ""
        return Text.assemble(f"{_load(load):>{digits}} ", (blocks, "red" if load > 1 else colour))

    table = plain_table("AP", "strongest signal", algorithm, *parts, numbers_from=3)
    table.columns[0].max_width = max(name_width, 2)
    for i, name in zip(shown, names, strict=True):
        bars = bar(before[i], lost_before[i], "yellow"), bar(after[i], lost[i], "green")
        table.add_row(name, *bars, *(_load(part[i]) for part in parts.values()))
    print_table(console, table)
    if len(shown) < len(after):
        rest = np.delete(after, shown)
        idle = f", {np.count_nonzero(rest == 0):,} of them idle" if rest.min() == 0 else ""
        console.print(
            f"and {counted(len(rest), 'more AP')} at {_load(rest.max())} or less{idle}", style="dim"
        )
    if parts and bar_width > 2:
        console.print(f"{hollow} is shared: airtime lost to other APs on the channel", style="dim")
    console.print()


def _against(value: float, reference: float, name: str) -> str:
    if math.isclose(value, reference, rel_tol=1e-9) or not reference:
        return f"{name} gives {_load(reference)}"
    change = value / reference - 1
    return f"{abs(change):.1%} {'above' if change > 0 else 'below'} {name} ({_load(reference)})"


def _quality(live: Network, result: Result, before: Floats) -> Iterator[tuple[str, str]]:
    highest, today = result.max_utilization, before.max(initial=0)
    yield "Max utilization", f"{_load(highest)}, {_against(highest, today, 'strongest signal')}"
    if live.current and result.advice is None:
        links = live.links_for(live.current)
        today = live.loads(np.where(links >= 0, links, live.strongest())).max(initial=0)
        yield "", _against(highest, today, "the current association")
    if (error := live.model_error) and highest < today <= highest * (1 + error):
        yield (
            "",
            f"that gain is within the model's error of {error:.0%}, so the moves may not help (--margin)",
        )
    caveat = " (the bound ignores pins)" if live.pinned else ""
    if result.gap is not None:
        bound = max(result.lower_bound or 0.0, result.solver_bound or 0.0)
        source = "" if bound == result.lower_bound else " (the solver's own)"
        # Rounded up, because it is a guarantee.
        gap = f"gap to the optimum at most {math.ceil(result.gap * 1e4) / 1e4:.2%}{caveat}"
        yield "Lower bound", f"{_load(bound)}{source}, {'the optimum' if result.gap < 1e-9 else gap}"
    elif result.lower_bound is not None:
        yield "Lower bound", f"0, which proves nothing{caveat}"
    yield "Jain's index", f"{result.jain_index:.3f} (strongest signal {jain_index(before):.3f})"


def _bottleneck(live: Network, links: Ints, loads: Floats) -> Iterator[tuple[str, str]]:
    if loads.any():
        busiest = int(loads.argmax())
        on_it = live.link_client[links[links >= 0][live.link_ap[links[links >= 0]] == busiest]]
        captive = np.count_nonzero(np.diff(live.starts)[on_it] == 1)
        fixed = live.background_loads[busiest]
        yield (
            "Bottleneck",
            f"{live.aps[busiest]}: {counted(len(on_it), 'client')}, {captive:,} with no other AP"
            + (f", and a background of {_load(fixed)}" if fixed else ""),
        )
        if others := contenders(live, live.airtime(links), live.aps[busiest]):
            yield "Shares with", _some([f"{other.ap} {_load(other.lost)}" for other in others])
    if loaded := sorted((item for item in live.background.items() if item[1]), key=lambda item: -item[1]):
        yield "Background", _some([f"{ap} {_load(load)}" for ap, load in loaded]) + " (part of each bar)"


def _clients(live: Network, result: Result) -> Iterator[tuple[str, str]]:
    by_reason = defaultdict(list)
    for client, reason in result.unserved.items():
        by_reason[reason].append(client)
    lines = [f"{len(clients):,} ({_some(clients)}): {reason}" for reason, clients in by_reason.items()]
    yield from _labelled("Unserved", lines or ["none"])
    if live.pinned:
        yield "Pinned", _some(list(live.pinned))
    if result.advice is not None:
        moves, advised = result.advice.moves, result.advice.max_utilization
        gain = f"would give {_load(advised)}, {_against(advised, result.max_utilization, 'staying')}"
        yield "Advice", f"{counted(len(moves), 'move')} {gain}; nobody was moved" if moves else "move nobody"
        lines = [
            f"{client}: {result.association.get(client, 'none')} -> {ap}" for client, ap in moves.items()
        ]
        yield from _labelled("", lines)
    elif result.handovers is not None:
        yield "Handovers", f"{result.handovers:,}"
    if result.failed:
        yield "Failed", _some(result.failed)
    true = {ap: load - result.shared.get(ap, 0.0) for ap, load in result.utilization.items()}
    lines = [
        f"AP {ap} reported a load of {_load(told)}, and its clients' figures give {_load(true.get(ap, 0.0))}"
        for ap, told in result.misreported.items()
    ]
    yield from _labelled("Misreported", lines)


def _recovery(event: Incident) -> str:
    if event.recovery_s is None:
        return ""
    if event.unserved:
        return (
            f" (settled in {duration(event.recovery_s)}, with {counted(event.unserved, 'client')} unserved)"
        )
    return f" (recovered in {duration(event.recovery_s)})"


def _run(result: Result) -> Iterator[tuple[str, str]]:
    slots = result.slots or (result,)
    # The top level repeats the last slot's events, and may add to them.
    events = dict.fromkeys(event for part in (*slots, result) for event in part.events)
    yield from _labelled("Incidents", [f"at {e.time_s:.2f} s: {e.text}{_recovery(e)}" for e in events])
    if result.outages or events:
        yield "Outages", describe_outages(result.outages)
    if result.peak_utilization is not None and (events or result.slots):
        yield "Peak", f"{_load(result.peak_utilization)}, the highest load since the first commit"
    rounds, messages = sum(slot.rounds for slot in slots), sum(slot.messages for slot in slots)
    parts = [counted(rounds, "price round")] if rounds else []
    if messages:
        parts += [counted(messages, "message"), size(sum(slot.bytes for slot in slots))]
    parts.append(duration(sum(slot.elapsed_s for slot in slots)))
    yield "All slots" if result.slots else "Cost", ", ".join(parts)
    if result.status:
        yield "Status", result.status


def _labelled(label: str, lines: Sequence[str]) -> Iterator[tuple[str, str]]:
    yield from (("" if k else label, line) for k, line in enumerate(lines[:_MOST_ROWS]))
    if len(lines) > _MOST_ROWS:
        yield "", f"and {len(lines) - _MOST_ROWS:,} more, which --json lists"


def _print_trace(console: Console, trace: Trace, result: Result) -> None:
    live = (survivors(slot, stated) for slot, stated in zip(trace.slots, result.slots, strict=True))
    before = [float(slot.loads(slot.strongest()).max(initial=0)) for slot in live]
    titles = ("Slot", "served", "strongest signal", result.algorithm or "result", "bound", "handovers")
    table = plain_table(*titles, numbers_from=1)
    hidden = range(_MOST_ROWS // 2, len(before) - _MOST_ROWS // 2)
    for index, slot in enumerate(result.slots):
        if index not in hidden:
            table.add_row(
                safe_text(trace.label(index)),
                f"{len(slot.association):,}",
                _load(before[index]),
                Text(_load(slot.max_utilization), "red" if slot.max_utilization > 1 else ""),
                "-" if slot.lower_bound is None else _load(slot.lower_bound),
                f"{slot.handovers or 0:,}",
            )
        elif index == hidden.start:
            table.add_row("...")
    print_table(console, table)
    mean = float(np.mean([slot.max_utilization for slot in result.slots]))
    handovers = sum(slot.handovers or 0 for slot in result.slots)
    console.print(
        f"\n{counted(len(before), 'slot')}, {counted(handovers, 'handover')}: mean max utilization "
        f"{_load(mean)}, {_against(mean, float(np.mean(before)), 'strongest signal')}\n"
    )
