"""`daa inspect`: shows how a file is understood, without solving."""

import argparse
import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from rich.cells import cell_len

from common.model.channel import Channel
from common.model.network import Trace
from daa.cli.network_options import add_more_files, add_reading_arguments, reading_options
from daa.inputs.options import InputOptions
from daa.inputs.parsing.table import listed
from daa.inputs.reading import LoadedFile, read
from daa.terminal import counted, printable

_MOST_ROWS = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("network", metavar="NETWORK", help="any file that `daa solve` takes")
    add_more_files(parser)
    add_reading_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print everything as JSON, however long")


def main(args: argparse.Namespace) -> int:
    facts = _facts(read(args.network, InputOptions.checked(**reading_options(args)), only_looking=True))
    print(json.dumps(facts, indent=2) if args.json else "\n".join(map(printable, _lines(facts))))
    return 0


def _facts(reading: LoadedFile) -> dict[str, Any]:
    """For a trace, the counts are over all slots."""
    is_trace = isinstance(reading.network, Trace)
    slots = reading.network.slots if isinstance(reading.network, Trace) else (reading.network,)
    first, radios = slots[0], reading.radios
    links = np.bincount(np.concatenate([slot.link_ap for slot in slots]), minlength=len(first.aps))
    return {
        "kind": reading.kind,
        "slots": len(slots) if is_trace else None,
        "clients": len({client for slot in slots for client in slot.clients} if is_trace else first.clients),
        "first_clients": first.clients[:5],
        "links": int(links.sum()),
        "unserved": len({client for slot in slots for client in slot.unserved}),
        "columns": [
            {"column": column.index + 1, "title": column.title, "role": role or None}
            for column, role in reading.columns
        ],
        "networks": [{"ssid": ssid.name, "aps": ssid.aps, "rows": ssid.rows} for ssid in reading.ssids],
        "aps": [
            {
                "name": ap,
                "links": count,
                **_channel_facts(first.channels.get(ap, Channel())),
                "shares_with": dict(first.contention.get(ap, {})),
                "device": first.devices.get(ap),
                "position": first.ap_positions.get(ap),
                "floor": first.ap_floors.get(ap),
                "power_db": radios.power_db.get(ap),
                "background": first.background.get(ap),
                "made_of": radios.parts.get(ap, [ap]),
            }
            for ap, count in zip(first.aps, links.tolist(), strict=True)
        ],
        "notes": first.notes,
        "input_options": dict(first.input_options),
    }


def _channel_facts(channel: Channel) -> dict[str, Any]:
    return {"channel": str(channel) or None, "band_ghz": channel.band_ghz, "width_mhz": channel.width_mhz}


def _lines(facts: dict[str, Any]) -> Iterator[str]:
    sizes = [counted(facts["slots"], "slot")] if facts["slots"] else []
    sizes += [counted(len(facts["aps"]), "AP"), counted(facts["clients"], "client")]
    yield f"This is {facts['kind']}: {', '.join(sizes)}, {counted(facts['links'], 'usable link')}"
    more = "; ..." * (facts["clients"] > len(facts["first_clients"]))
    unserved = f" ({facts['unserved']:,} with no usable link)" * bool(facts["unserved"])
    yield f"Clients: {'; '.join(facts['first_clients'])}{more}{unserved}"
    yield from _table(("Column", "Title", "Read as"), list(_column_rows(facts["columns"])))
    yield from _table(
        ("Network", "APs", "Rows"),
        [(each["ssid"] or "(hidden)", f"{each['aps']:,}", f"{each['rows']:,}") for each in facts["networks"]],
    )
    yield from _table(
        (
            "AP",
            "Usable links",
            "Channel",
            "Width",
            "Power",
            "Background",
            "Device",
            "Made of",
            "Shares airtime with",
        ),
        [_ap_row(ap) for ap in sorted(facts["aps"], key=lambda ap: -ap["links"])],
    )
    if facts["notes"]:
        yield from ("", "Notes", *(f"- {note}" for note in facts["notes"]))


def _ap_row(ap: dict[str, Any]) -> tuple[str, ...]:
    others = sorted(ap["shares_with"].items(), key=lambda pair: -pair[1])
    return (
        ap["name"],
        f"{ap['links']:,}",
        ap["channel"] or "",
        f"{ap['width_mhz']} MHz" if ap["width_mhz"] else "",
        f"{ap['power_db']:+g} dB" if ap["power_db"] else "",
        f"{ap['background']:g}" if ap["background"] else "",
        ap["device"] if ap["device"] not in (None, ap["name"]) else "",
        listed(ap["made_of"], 4) if ap["made_of"] != [ap["name"]] else "",
        listed([other if share == 1 else f"{other} ({share:.0%})" for other, share in others], 4),
    )


def _column_rows(columns: list[dict[str, Any]]) -> Iterator[tuple[str, ...]]:
    """A survey's many columns of one role share a row."""
    runs = defaultdict(list)
    for k, column in enumerate(columns):
        if not k or column["role"] != "AP" or columns[k - 1]["role"] != "AP":
            start = k
        runs[start].append(column)
    for first, *rest in runs.values():
        span, titles = (f"-{rest[-1]['column']}", f" ... {rest[-1]['title']}") if rest else ("", "")
        role = "an AP each" if rest else first["role"] or "left out"
        yield f"{first['column']}{span}", f"{first['title']}{titles}" if first["title"] else "", role


def _table(titles: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Without the columns that are empty."""
    if not rows:
        return
    used = [k for k in range(len(titles)) if any(row[k] for row in rows[:_MOST_ROWS])]
    cells = [[printable(row[k]) for k in used] for row in (titles, *rows[:_MOST_ROWS])]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    yield ""
    for row in cells:
        padded = (cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        yield "  ".join(padded).rstrip()
    if len(rows) > _MOST_ROWS:
        yield f"and {len(rows) - _MOST_ROWS:,} more, which --json lists"
