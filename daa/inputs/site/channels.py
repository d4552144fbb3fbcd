"""Which channel each AP is on, and which APs share one. The model takes every AP's airtime as its own."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from common.model.network import Ints
from daa.inputs.building.links import pairs_within
from daa.inputs.columns.cells import number
from daa.inputs.columns.titles import key
from daa.inputs.entries import Entries
from daa.inputs.parsing.table import listed, some

# A band's frequency of channel 0, the step between channels, its last channel, and its mark.
_BANDS = ((2407, 5, 13, ""), (5000, 5, 185, ""), (5950, 5, 233, " (6 GHz)"), (56160, 2160, 6, " (60 GHz)"))
_WITH_UNIT = re.compile(r"\s*[mg]hz$", re.I)
# As controllers add the width: 36E, 149+, "36,+1", "6 (20 MHz)", 44/80.
_WITH_WIDTH = re.compile(r"(\d{1,3})(?:[ES+-]|,[+-]1|\s*[(/]\s*(?:HT|VHT|HE)?\d+0\s*(?:MHz)?\)?)", re.I)


def megahertz(cell: str) -> float | None:
    """From a frequency in GHz, MHz, kHz or Hz."""
    value = number(_WITH_UNIT.sub("", cell.strip())) or 0.0
    return next((value * scale for scale in (1e3, 1, 1e-3, 1e-6) if 2400 <= value * scale <= 71000), None)


def channel_at(frequency: str) -> str | None:
    """None where the cell gives only a band."""
    mhz = round(megahertz(frequency) or 0)
    for zero, step, last, mark in _BANDS:
        channel, rest = divmod(mhz - zero, step)
        if not rest and 1 <= channel <= last and mhz != 6000:
            return f"{channel}{mark}"
    return "14" if mhz == 2484 else None


def channel_name(cell: str) -> str | None:
    """One spelling for each channel. None where the cell does not say which it is."""
    wide = _WITH_WIDTH.fullmatch(cell.strip())
    value = number(wide[1] if wide else cell)
    if value is None:
        # A spreadsheet's errors start with a hash.
        return None if key(cell) in ("", "auto", "unknown") or cell.startswith("#") else cell.strip()
    return channel_at(cell) if value > 2000 else f"{value:g}" if value > 0 else None


def channels_in(entries: Entries) -> list[str | None]:
    """The one that most of each AP's rows give. A frequency says more, since bands reuse the numbers."""
    ap, aps = entries.arrays["ap"], len(entries.names["ap"].names)
    channels: list[str | None] = [None] * aps
    for role, read in (("channel", channel_name), ("frequency", channel_at)):
        if role in entries.arrays:
            spelt = [*map(read, entries.names[role].names), None]
            names = list(dict.fromkeys([None, *spelt]))
            numbers = {name: k for k, name in enumerate(names)}
            channel = np.array([numbers[name] for name in spelt])[entries.arrays[role]]
            rows = (channel > 0) & (ap >= 0)
            pairs, counts = np.unique(
                ap[rows].astype(np.int64) * len(names) + channel[rows], return_counts=True
            )
            # The commonest comes last, and of equals the one that the file has first.
            for pair in pairs[np.lexsort((-pairs, counts))].tolist():
                channels[pair // len(names)] = names[pair % len(names)]
    return channels


def shared_channels(
    aps: Sequence[str], channels: Sequence[str | None], link_member: Ints, link_ap: Ints
) -> list[str]:
    """A warning about the APs on one channel that some client can use both of, given the usable links."""
    numbers = {name: k for k, name in enumerate(dict.fromkeys(filter(None, channels)))}
    channel = np.array([numbers.get(name or "", -1) for name in channels])[link_ap]
    known = np.flatnonzero(channel >= 0)
    sharing = np.zeros(len(aps), dtype=bool)
    for pair in pairs_within(link_member[known] * len(numbers) + channel[known], 1):
        sharing[link_ap[known[np.concatenate(pair)]]] = True
    by_channel = defaultdict(list)
    for i in np.flatnonzero(sharing).tolist():
        by_channel[channels[i]].append(aps[i])
    if not by_channel:
        return []
    texts = [f"{listed(names, 4)} on channel {listed([name or ''])}" for name, names in by_channel.items()]
    return [
        f"warning: APs that reach the same clients share a channel ({some(texts)}). "
        "They compete for airtime, and the model takes them as independent, so their true load is higher"
    ]
