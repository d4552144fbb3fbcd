"""Which channel the measurements themselves put each AP on."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import reduce

import numpy as np

from common.model.channel import Channel
from common.model.network import Floats
from daa.inputs.columns.channels import read_band, read_channel, read_frequency, read_width
from daa.inputs.entries import Entries

# A frequency says the most, since bands reuse the numbers.
_READERS: Mapping[str, Callable[[str], Channel]] = {
    "frequency": read_frequency,
    "band": lambda cell: Channel(stated_band_ghz=read_band(cell)),
    "width": read_width,
    "channel": read_channel,
}


def measured_channels(entries: Entries) -> list[Channel]:
    """For each AP, what most of its rows give."""
    found: list[list[Channel]] = [[] for _ in entries.names["ap"].names]
    for role in _READERS:
        for ap, votes in _votes(entries, role):
            found[ap].append(_commonest(votes))
    unknown = Channel()
    return [reduce(Channel.completed, parts, unknown) for parts in found]


def row_bands(entries: Entries) -> Floats:
    """The band of each entry in GHz, or 0."""
    bands = np.zeros(len(entries.arrays["ap"]))
    for role, read in _READERS.items():
        if role in entries.arrays:
            spelt = np.array([read(cell).band_ghz or 0 for cell in entries.names[role].names] + [0])
            np.copyto(bands, spelt[entries.arrays[role]], where=bands == 0)
    return bands


def _votes(entries: Entries, role: str) -> Iterator[tuple[int, Counter[Channel]]]:
    """For each AP that has rows with something in this role, how many say what."""
    if role not in entries.arrays:
        return
    spelt = list(map(_READERS[role], entries.names[role].names))
    ap, cell = entries.arrays["ap"], entries.arrays[role]
    rows = (cell >= 0) & (ap >= 0)
    pairs, counts = np.unique(ap[rows].astype(np.int64) * len(spelt) + cell[rows], return_counts=True)
    votes: dict[int, Counter[Channel]] = defaultdict(Counter)
    for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True):
        if any(channel := spelt[pair % len(spelt)]):
            votes[pair // len(spelt)][channel] += count
    yield from votes.items()


def _commonest(votes: Counter[Channel]) -> Channel:
    """36, 36E and 36/80 count together, and the commonest of them that has a width gives it."""
    names: Counter[str] = Counter()
    for channel, count in votes.items():
        names[str(channel)] += count
    [(name, _)] = names.most_common(1)
    return reduce(Channel.completed, (channel for channel, _ in votes.most_common() if str(channel) == name))
