"""The networks that a file names, and keeping only the user's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from common.errors import InputError
from daa.inputs.columns.identifiers import ssid_matcher
from daa.inputs.entries import Entries, firsts
from daa.inputs.parsing.table import shown
from daa.terminal import counted

_MOST_NAMED = 8


class Ssid(NamedTuple):
    name: str
    """Empty for the APs that hide theirs."""
    aps: int
    rows: int


def find_ssids(entries: Entries) -> list[Ssid]:
    """The most often heard first. A row without an SSID gets the one that its AP has elsewhere."""
    names = [*entries.names["ssid"].names, ""]
    if len(names) == 1:
        return []
    ssid, ap, aps = entries.arrays["ssid"], entries.arrays["ap"], len(entries.names["ap"].names)
    first = firsts(ap, aps, (ap >= 0) & (ssid >= 0))
    of_ap = np.append(np.where(first >= 0, ssid[first], -1), -1)
    ssid = entries.arrays["ssid"] = np.where(ssid >= 0, ssid, of_ap[ap])
    pairs, rows = np.unique((ssid % len(names) * aps + ap)[ap >= 0], return_counts=True)
    ap_counts, row_counts = np.bincount(pairs // aps), np.bincount(pairs // aps, rows)
    found = [Ssid(names[k], int(ap_counts[k]), int(row_counts[k])) for k in np.flatnonzero(ap_counts)]
    return sorted(found, key=lambda each: -each.rows)


def describe(ssids: Sequence[Ssid]) -> str:
    texts = [
        (f"'{shown(each.name)}'" if each.name else "a hidden SSID")
        + f" ({counted(each.aps, 'AP')}, {counted(each.rows, 'row')})"
        for each in ssids[:_MOST_NAMED]
    ]
    more = f" and {len(ssids) - _MOST_NAMED:,} more, which daa inspect lists"
    return ", ".join(texts) + more * (len(ssids) > _MOST_NAMED)


def choose_ssids(entries: Entries, ssids: Sequence[Ssid], patterns: Sequence[str], notes: list[str]) -> None:
    if not ssids:
        raise InputError("--ssid: the file gives no SSIDs; choose its APs with --inventory or --columns")
    fits = ssid_matcher(patterns)
    if not any(fits(each.name) for each in ssids):
        asked = ", ".join(f"'{shown(pattern)}'" for pattern in patterns)
        raise InputError(f"--ssid: no network is called {asked}; there are {describe(ssids)}")
    for pattern in patterns:
        if not any(map(ssid_matcher([pattern]), (each.name for each in ssids))):
            notes.append(f"warning: --ssid '{shown(pattern)}' matches no network")
    if len(chosen := [each for each in ssids if fits(each.name)]) > 1:
        notes.append(
            f"--ssid chose {len(chosen):,} networks, and any client may use each: {describe(chosen)}"
        )
    if not (others := [each for each in ssids if not fits(each.name)]):
        return
    notes.append(f"--ssid left out {counted(len(others), 'network')}: {describe(others)}")
    wanted = np.array([*map(fits, entries.names["ssid"].names), fits("")])
    foreign = ~wanted[entries.arrays["ssid"]] & (entries.arrays["ap"] >= 0)
    entries.unlink(foreign)
    # A place that hears none of the site's APs is a hole in its coverage. A station is someone else's.
    if entries.has_stations:
        client, clients = entries.arrays["client"] + 1, len(entries.names["client"].names) + 1
        strangers = np.bincount(client[foreign], minlength=clients) > 0
        strangers[client[entries.arrays["ap"] >= 0]] = strangers[0] = False
        if strangers.any():
            notes.append(f"--ssid left out {counted(int(strangers.sum()), 'client')} of those networks")
            entries.keep(~strangers[client])
