"""What each place hears, at every power that a radio may have, in a form that is quick to look up."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from common.model.contention import audibility
from common.model.network import Floats, Ints
from common.model.slowdown import LEVELS_DBM
from daa.planning.choices import Choices
from daa.planning.extras import level_index, tabulate_extras
from daa.planning.site import Site

LOUDEST = 48
"""Of a place's readings, only this many count."""
PINNED = 1e6
_TIE = 1e-9


class ReadingTable:
    """Arrays by power step, place and column. A place's unused columns are readings that nobody hears."""

    def __init__(self, site: Site, choices: Choices) -> None:
        measured, offsets_db = site.measured, choices.offsets_db
        start = choices.tuning(choices.start)
        links = site.tuned(start).undisturbed()
        levels = measured.levels_dbm(links.signal)
        if levels is None:
            levels = np.where(links.utilization <= 1, float(LEVELS_DBM[-1]), -np.inf)
        kept = np.flatnonzero(np.isfinite(links.utilization) | (levels + offsets_db[-1] >= LEVELS_DBM[0]))
        kept = kept[np.lexsort((-links.signal[kept], measured.member[kept]))]
        column = np.arange(len(kept)) - np.searchsorted(measured.member[kept], measured.member[kept])
        kept, column = kept[column < LOUDEST], column[column < LOUDEST]
        place, ap = measured.member[kept], measured.ap[kept]
        shape = (len(measured.clients), int(column.max(initial=0)) + 1)

        def table(values: NDArray[Any], empty: float, dtype: type) -> NDArray[Any]:
            filled: NDArray[Any] = np.full(shape, empty, dtype=dtype)
            filled[place, column] = values
            return filled

        self.ap: Ints = table(ap, 0, np.int64)
        order = np.argsort(ap, kind="stable")
        cuts = np.searchsorted(ap[order], np.arange(1, len(site.aps)))
        self.heard_at = list(zip(np.split(place[order], cuts), np.split(column[order], cuts), strict=True))
        """Each radio's places, and its column in each."""
        self.signal: Floats = table(links.signal[kept], -np.inf, np.float64)
        self.preference: Floats = table(
            links.signal[kept] - _TIE * ap + PINNED * (measured.pinned[place] == ap), -np.inf, np.float64
        )
        """A client takes the usable link for which this, plus the change of power, is highest."""

        utilization, level, audible = [], [], []
        for offset_db in offsets_db.tolist():
            power_db = tuple(now_db + offset_db for now_db in start.power_db)
            found = site.tuned(start._replace(power_db=power_db)).undisturbed().utilization[kept]
            utilization.append(table(found if offset_db > -np.inf else found + np.inf, np.inf, np.float32))
            level.append(table(level_index(levels[kept] + offset_db), 0, np.uint8))
            audible.append(table(audibility(levels[kept] + offset_db), 0, np.float32))
        self.utilization, self.audibility = np.array(utilization), np.array(audible)
        self.level = np.array(level)
        """An index into `extras`: 0 for what is not heard."""
        self.shape, self.extras = tabulate_extras(site, choices.channels)
