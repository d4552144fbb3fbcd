"""The model's `extra_airtime` as a table, to add or take away one radio's interference at many places."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from common.model.channel import Channel, spans_of
from common.model.network import Floats, Ints
from common.model.radio import Radio
from common.model.slowdown import LEVELS_DBM, extra_airtime
from common.model.spectrum import Span
from daa.inputs.building.link_rates import as_used
from daa.inputs.building.links import LEVELS
from daa.planning.site import Site


class ExtraTable(NamedTuple):
    shape: Ints
    """How two channels lie to each other: 0 if they do not overlap."""
    extras: NDArray[np.float32]
    """By shape, and the `level_index` of a link and of another radio: what that radio adds to its airtime."""


def tabulate_extras(site: Site, channels: Sequence[Channel]) -> ExtraTable:
    radio, slows = site.measured.radio, site.measured.measure in LEVELS
    used = as_used(channels, radio)
    known = spans_of(used)
    spans = [known[channel] if site.shares_by_channel else None for channel in used]
    shapes: dict[tuple[Span, Span] | None, int] = {None: 0}
    shape = [[shapes.setdefault(_shape(own, other), len(shapes)) for other in spans] for own in spans]
    return ExtraTable(np.array(shape), np.array([_extras(radio, each if slows else None) for each in shapes]))


def level_index(level_dbm: Floats) -> NDArray[np.uint8]:
    """0 for what is not heard."""
    index = np.rint(np.minimum(level_dbm, LEVELS_DBM[-1])) - LEVELS_DBM[0] + 1
    return np.where(level_dbm >= LEVELS_DBM[0], index, 0).astype(np.uint8)


def _shape(own: Span | None, other: Span | None) -> tuple[Span, Span] | None:
    if not own or not other or not own.overlap_mhz(other):
        return None
    return Span(0, own.width_mhz), Span(other.low_mhz - own.low_mhz, other.high_mhz - own.low_mhz)


@lru_cache(maxsize=256)
def _extras(radio: Radio, spans: tuple[Span, Span] | None) -> NDArray[np.float32]:
    extras = np.zeros((len(LEVELS_DBM) + 1,) * 2, dtype=np.float32)
    if spans:
        extras[1:, 1:] = [
            [extra_airtime(radio, spans[0], own_dbm, spans[1], other_dbm) for other_dbm in LEVELS_DBM]
            for own_dbm in LEVELS_DBM
        ]
    return extras
