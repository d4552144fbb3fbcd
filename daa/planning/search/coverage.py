"""How far a radio's power may fall before some place loses coverage.

A place keeps a best signal of the wanted level, or today's if that is less. It also keeps a usable link in
each band in which it has one, since some clients have only that band.
"""

from collections.abc import Sequence

import numpy as np

from common.model.network import Ints
from daa.planning.choices import Choices
from daa.planning.search.readings import ReadingTable
from daa.planning.site import Site


class Coverage:
    """Each place has duties, and each reading meets two of them from some power step on."""

    def __init__(self, site: Site, choices: Choices, table: ReadingTable, wanted_dbm: float) -> None:
        self._heard_at = table.heard_at
        places, now = np.arange(len(table.ap))[:, None], choices.today.step[0]
        usable = np.isfinite(table.utilization)
        # A link that carries a place's demand today must not become too slow for it.
        good = np.where((table.utilization[now] <= 1).any(axis=1)[:, None], table.utilization <= 1, usable)
        if site.measured.radio.is_wifi and (levels := site.measured.levels_dbm(table.signal)) is not None:
            needed_dbm = np.minimum(np.where(good[now], levels, -np.inf).max(axis=1), wanted_dbm)[:, None]
            for step, offset_db in enumerate(choices.offsets_db):
                good[step] &= levels + offset_db >= needed_dbm
        bands = [choices.channels[k].band_ghz or 0 for k in choices.start.channel]
        distinct, band = np.unique(bands, return_inverse=True)
        kinds = len(distinct) + 1
        self._duty = np.stack(np.broadcast_arrays(places * kinds, places * kinds + 1 + band[table.ap]))
        self._from_step = np.stack([(~met).sum(axis=0, dtype=np.uint8) for met in (good, usable)])
        self._meeting = np.bincount(self._duty[self._from_step <= now], minlength=len(places) * kinds)
        self._is_owed = self._meeting > 0
        self._step = choices.today.step.copy()

    def lowest_step(self, radio: int) -> int:
        duty, from_step = self._of(radio)
        alone = (from_step <= self._step[radio]) & (self._meeting[duty] == 1) & self._is_owed[duty]
        return int(from_step[alone].max(initial=0))

    def can_spare(self, radios: Sequence[int]) -> bool:
        """Whether they can all be off."""
        met = [duty[from_step <= self._step[i]] for i in radios for duty, from_step in [self._of(i)]]
        duties, counts = np.unique(np.concatenate(met), return_counts=True)
        return not (self._is_owed[duties] & (self._meeting[duties] == counts)).any()

    def set(self, radio: int, step: int) -> None:
        duty, from_step = self._of(radio)
        self._meeting[duty] += (from_step <= step).astype(np.int64) - (from_step <= self._step[radio])
        self._step[radio] = step

    def _of(self, radio: int) -> tuple[Ints, Ints]:
        places, columns = self._heard_at[radio]
        return self._duty[:, places, columns], self._from_step[:, places, columns]
