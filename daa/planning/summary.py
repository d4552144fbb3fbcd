"""A plan as a person reads it in a terminal."""

from collections.abc import Sequence

from rich.console import Console

from daa.inputs.parsing.table import listed
from daa.planning import SitePlan, wording
from daa.results.summary import assumptions, input_warnings, plain_table, print_table, safe_text
from daa.terminal import counted, percent

_MOST_CHANGES = 40
_MOST_FAILURES = 5
_COLOURS = {"yes": "green", "only just": "yellow", "no": "red"}


def print_plan(plan: SitePlan) -> None:
    console = Console(markup=False, highlight=False, emoji=False)

    def say(text: str, style: str = "") -> None:
        console.print(safe_text(text, style), soft_wrap=True)

    def heading(text: str) -> None:
        console.print()
        say(text, "bold")

    def show(titles: Sequence[str], rows: Sequence[Sequence[str]], numbers_from: int, most: int) -> None:
        table = plain_table(*titles, numbers_from=numbers_from)
        for row in rows[:most]:
            table.add_row(*map(safe_text, row))
        console.print()
        print_table(console, table)
        if len(rows) > most:
            say(f"and {len(rows) - most:,} more, which --report and --json list", "dim")

    kind, verdict = wording.verdict(plan)
    say(wording.question(plan), "bold")
    say(verdict, f"bold {_COLOURS[kind]}")
    for finding in wording.findings(plan):
        say(finding)
    rows = [
        [name, wording.answer(each), wording.carries(each), percent(each.load)]
        for name, each in wording.scenarios(plan)
    ]
    show(["", "fits", "carries", "load"], rows, 3, len(rows))

    heading("What should change?")
    say(wording.about_changes(plan))
    rows = [
        [change.ap, wording.channel_change(change), wording.power_change(change), percent(change.load)]
        for change in plan.changes
    ]
    if rows:
        show(["radio", "channel", "power", "load so far"], rows, 3, _MOST_CHANGES)

    heading("What if a device fails?")
    say(wording.about_failures(plan))
    rows = [
        [
            each.device,
            each.hardest_hit or "",
            percent(each.its_load),
            f"{each.places_lost:,}",
            percent(each.load),
            percent(each.steered_load),
        ]
        for each in plan.failures
    ]
    first = "after the changes" if plan.changes else "device"
    show([first, "hardest hit", "at", "places lost", "load", "steered"], rows, 2, _MOST_FAILURES)

    heading("What can sleep?")
    say(wording.about_sleep(plan))
    for name, found in wording.sleeping(plan):
        devices = f"{len(found.devices):,} of {counted(len(plan.site.devices), 'device')}"
        say(
            f"{name}: {devices}, at a load of {percent(found.load)}"
            + f": {listed(found.devices, 8)}" * bool(found.devices)
        )

    heading("Assumed")
    network = plan.today.model.network
    for text in wording.assumed(plan):
        say(f"- {text}")
    for note in (*assumptions(network), *input_warnings(network)):
        say(f"- {note[0].upper()}{note[1:]}.", "yellow")
