"""A benchmark's table: printed as it is measured, then written into its place in the docs.

The place is a pair of lines, `<!-- NAME -->` and `<!-- /NAME -->`, in a page under docs/:

    publish = is_full(parser, args, "only")
    with table("performance.md", "round", publish, "Network", "A round", Aside("Target")) as row:
        row("5 × 100", f"{round_ms:.1f} ms", f"1.5: {verdict(ratio <= 1.5)}")

Give the page and the name as literal strings, because a test looks for them.

The docs hold today's figures, beside peers and optima. Targets and comparisons with a released commit
are only printed: mark such a column's title, or such a row's first cell, as `Aside`, and use `printed`
for a whole table of them.
"""

import argparse
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import compress
from pathlib import Path

from daa.files import write_atomically

DOCS = Path(__file__).parents[1] / "docs"


class Aside(str):
    """The title of a column, or the first cell of a row, that is printed and left out of the docs."""


def is_full(parser: argparse.ArgumentParser, args: argparse.Namespace, *harmless: str) -> bool:
    """Whether this is the run that the docs describe: every option but the harmless ones at its default."""
    defaults = vars(parser.parse_args([]))
    return all(value == defaults[name] for name, value in vars(args).items() if name not in harmless)


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def _line(cells: Iterable[object]) -> str:
    return "| " + " | ".join(str(cell).replace("|", r"\|") for cell in cells) + " |"


def _heading(titles: Sequence[str]) -> str:
    return f"{_line(titles)}\n{'|---' * len(titles)}|"


@contextmanager
def printed(*header: str) -> Iterator[Callable[..., None]]:
    """Gives a function that prints a row."""

    def row(*cells: object) -> None:
        if len(cells) != len(header):
            raise ValueError(f"the table has {len(header)} columns, and this row {len(cells)}")
        print(_line(cells), flush=True)

    print(f"\n{_heading(header)}", flush=True)
    yield row


@contextmanager
def table(page: str, name: str, publish: bool, *header: str) -> Iterator[Callable[..., None]]:
    """Gives a function that adds a row. The page changes only with `publish`, and if nothing is raised."""
    if publish:
        # Fails before the measuring if the table has no place.
        _around(page, name)
    kept = [not isinstance(title, Aside) for title in header]
    lines = [_heading(list(compress(header, kept)))]
    with printed(*header) as show:

        def row(*cells: object) -> None:
            show(*cells)
            if not isinstance(cells[0], Aside):
                lines.append(_line(compress(cells, kept)))

        yield row
    if publish:
        write(page, name, "\n".join(lines))
    else:
        print(f"\nThis is not the full run, so docs/{page} is unchanged.", file=sys.stderr)


def write(page: str, name: str, text: str) -> None:
    before, after = _around(page, name)
    write_atomically(DOCS / page, f"{before}{text.strip()}\n{after}")


def _around(page: str, name: str) -> tuple[str, str]:
    """The page up to the end of the opening marker, and from the start of the closing one."""
    text, opening, closing = (DOCS / page).read_text("utf-8"), f"<!-- {name} -->\n", f"<!-- /{name} -->"
    if text.count(opening) != 1 or text.count(closing) != 1 or text.index(closing) < text.index(opening):
        raise SystemExit(f"docs/{page} needs the line {opening.strip()} and then the line {closing}, once")
    return text[: text.index(opening)] + opening, text[text.index(closing) :]
