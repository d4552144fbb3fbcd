"""The loads with every client on its strongest signal, kept up to date as radios change.

It follows the real model, but leaves out each place's faintest readings, and keeps a link that is too slow
for its client. A change costs time only for the places that hear that radio.
"""

from collections.abc import Iterable

import numpy as np

from common.model.contention import witnessed_share
from common.model.network import Floats, Ints
from common.model.sharing import Sharing
from daa.planning.choices import Assignment, Choices
from daa.planning.request import PlanRequest
from daa.planning.search.coverage import Coverage
from daa.planning.search.readings import PINNED, ReadingTable
from daa.planning.site import Site


class LoadEstimate:
    def __init__(self, site: Site, choices: Choices, request: PlanRequest) -> None:
        self.table = table = ReadingTable(site, choices)
        self.coverage = Coverage(site, choices, table, request.coverage_dbm)
        self.work = 0
        """A count of the readings looked at, which bounds a search alike on every machine."""
        self._offsets_db, size = choices.offsets_db, len(site.aps)
        # Which places get a whole person is an accident, and a plan that fitted it would gain only on paper.
        # Steering, though, is known only for whole people.
        self._crowd = np.where(request.steered, site.crowd, site.crowd.mean()).astype(np.float64)
        self._background = np.array([site.measured.radios.background.get(ap, 0.0) for ap in site.aps])
        self._overlap = (table.shape > 0).astype(np.float64)
        self._is_by_channel = site.shares_by_channel
        # `shares` would hold if all were on one channel. `_sharing` is the matrix A, less its diagonal.
        self.shares, self._sharing = np.zeros((2, size, size))
        given = Sharing.of(site.measured.contention, {ap: i for i, ap in enumerate(site.aps)})
        self.shares[given.loser, given.cause] = given.share

        self.channel, self.step = choices.today.channel.copy(), np.zeros(size, dtype=np.int64)
        self._steered: Ints | None = None
        self._preference = np.full(table.ap.shape, -np.inf)
        self._level, self._audibility = table.level[0].copy(), table.audibility[0].copy()
        self._audience = np.zeros(size, dtype=np.int64)
        places = len(table.ap)
        # For each place: the column in use, its clients' airtime, and the share that interference adds.
        self._serving, (self._airtime, self._extra) = np.zeros(places, dtype=np.int64), np.zeros((2, places))
        self._server = np.zeros(places, dtype=np.int64)
        self.own = self.loads = np.zeros(size)
        self.restore(choices.today)

    def assignment(self) -> Assignment:
        return Assignment(self.channel.copy(), self.step.copy())

    def restore(self, wanted: Assignment) -> None:
        radios = np.flatnonzero(wanted.differs(Assignment(self.channel, self.step))).tolist()
        self.change((i, int(wanted.channel[i]), int(wanted.step[i])) for i in radios)

    def change(self, changes: Iterable[tuple[int, int, int]]) -> None:
        """Each is a radio, its channel and its power step."""
        table, touched = self.table, np.zeros(len(self._serving), dtype=bool)
        moved, dimmed = [], []
        for radio, channel, step in changes:
            at = table.heard_at[radio]
            if step != self.step[radio]:
                self._preference[at] = self._preferences(radio, np.array([step]))[0]
                self._level[at], self._audibility[at] = table.level[step][at], table.audibility[step][at]
                self._audience[radio] = np.count_nonzero(self._audibility[at] == 1)
                self.coverage.set(radio, step)
                dimmed.append(radio)
            self.channel[radio], self.step[radio], touched[at[0]] = channel, step, True
            moved.append(radio)
        for radio in dimmed if self._is_by_channel else ():
            self.shares[radio] = self.shares[:, radio] = self._shares_at(radio, self.step[radio, None])[0]
        for radio in moved:
            reach = self._reach(self.channel[radio, None])[0] * bool(self.step[radio])
            self._sharing[radio] = self.shares[radio] * reach
            self._sharing[:, radio] = self.shares[:, radio] * reach
        self._update(np.flatnonzero(touched))

    def _update(self, places: Ints) -> None:
        self._serving[places], self._airtime[places], self._extra[places] = self._served(places)
        self._server[places] = self.table.ap[places, self._serving[places]]
        self.own = np.bincount(self._server, self._airtime * (1 + self._extra), len(self.step)).astype(float)
        self.loads = self._background * (self.step > 0) + self.own + self._sharing @ self.own
        self._count(len(places))

    def steer(self, aps: Ints | None) -> None:
        """Keeps each place on that AP while its link is usable. With None, clients are left alone again."""
        self._steered = aps
        for radio, at in enumerate(self.table.heard_at):
            self._preference[at] = self._preferences(radio, self.step[radio, None])[0]
        self._update(np.arange(len(self._serving)))

    def loads_if(self, radio: int, channels: Ints, steps: Ints) -> Floats:
        """By step, channel and radio: the loads if this one radio had that step and that channel."""
        table = self.table
        places, columns = table.heard_at[radio]
        self._count(len(places))
        # First the places as they would be without this radio.
        column, airtime, extra = self._serving[places], self._airtime[places], self._extra[places]
        mine, server = column == columns, self._server[places]
        before = airtime * (1 + extra)
        shapes = table.shape[self.channel[server], self.channel[radio]]
        extra = extra - table.extras[shapes, self._level[places, column], self._level[places, columns]]
        column[mine], airtime[mine], extra[mine] = self._served(places[mine], columns[mine])
        other = table.ap[places, column]
        rival = np.where(column == columns, -np.inf, self._preference[places, column])

        wins = self._preferences(radio, steps) > rival
        level = table.level[steps[:, None], places, columns][:, None]
        shapes = table.shape[self.channel[other], channels[:, None]]
        staying = (airtime * ~wins)[:, None] * (
            1 + extra + table.extras[shapes, self._level[places, column], level]
        )
        near, which = np.unique(other, return_inverse=True)
        gained = _summed(staying, which, len(near))
        gained -= np.bincount(which, before * ~mine, len(near))

        won = np.flatnonzero(wins.any(axis=0))
        rows = places[won]
        others = self._level[rows]
        others[np.arange(len(won)), columns[won]] = 0
        shapes = table.shape[channels][:, self.channel[table.ap[rows]]]
        slowed = 1 + table.extras[shapes, level[:, :, won, None], others].sum(axis=3)
        needed = np.where(wins[:, won], table.utilization[steps[:, None], rows, columns[won]], 0)
        own = (slowed * (needed * self._crowd[rows])[:, None]).sum(axis=2)

        owns = np.tile(self.own, (*own.shape, 1))
        owns[:, :, near] += gained
        loads: Floats = self.loads - self.own - self._sharing[:, radio] * self.own[radio] + owns
        loads += gained @ self._sharing[:, near].T
        reach = self._reach(channels) * (steps > 0)[:, None, None]
        if self._is_by_channel and (steps != self.step[radio]).any():
            suffered = caused = self._shares_at(radio, steps)[:, None]
        else:
            suffered, caused = self.shares[radio], self.shares[:, radio]
        loads += caused * reach * own[:, :, None]
        loads[:, :, radio] = own + (suffered * reach * owns).sum(axis=2)
        loads[steps > 0, :, radio] += self._background[radio]
        return loads

    def pair_costs(self) -> tuple[Floats, Floats]:
        """Each radio's load if it overlapped nobody, and about what each other adds by overlapping it."""
        size, places = len(self.step), np.arange(len(self._serving))
        level = self._level.copy()
        own_level, level[places, self._serving] = level[places, self._serving], 0
        # A radio whose channel is not known yet is taken to be like any other.
        alike = np.diag(self.table.shape)
        shape = np.where(alike > 0, alike, alike.max())[self.channel[self._server]]
        added = self._airtime[:, None] * self.table.extras[shape[:, None], own_level[:, None], level]
        pairs = self._server[:, None] * size + self.table.ap
        slowing = np.bincount(pairs.ravel(), added.ravel(), size**2).reshape(size, size)
        alone = self._background + np.bincount(self._server, self._airtime, size)
        return alone, slowing + self.shares * self.own

    def _count(self, places: int) -> None:
        # A call costs about as much as this many readings do, whatever its size.
        self.work += 20_000 + places * self.table.ap.shape[1] + 20 * len(self.step)

    def _reach(self, channels: Ints) -> Floats:
        """By channel and radio: 1 if that radio is on, and its share counts."""
        on = (self.step > 0).astype(np.float64)
        return self._overlap[channels][:, self.channel] * on if self._is_by_channel else on[None]

    def _preferences(self, radio: int, steps: Ints) -> Floats:
        places, columns = self.table.heard_at[radio]
        usable = np.isfinite(self.table.utilization[steps[:, None], places, columns])
        preference = self.table.preference[places, columns]
        if self._steered is not None:
            preference += PINNED * (self._steered[places] == radio)
        return np.where(usable, preference + self._offsets_db[steps, None], -np.inf)

    def _served(self, places: Ints, without: Ints | None = None) -> tuple[Ints, Floats, Floats]:
        """Each place's column, airtime and extra, if it does not hear the column `without`."""
        table, rows = self.table, np.arange(len(places))
        preference, level, aps = self._preference[places], self._level[places], table.ap[places]
        if without is not None:
            preference[rows, without], level[rows, without] = -np.inf, 0
        column = preference.argmax(axis=1)
        server, own_level, level[rows, column] = aps[rows, column], level[rows, column], 0
        shapes = table.shape[self.channel[server][:, None], self.channel[aps]]
        extra = table.extras[shapes, own_level[:, None], level].sum(axis=1)
        needed = table.utilization[self.step[server], places, column]
        return column, np.where(preference[rows, column] > -np.inf, needed, 0) * self._crowd[places], extra

    def _shares_at(self, radio: int, steps: Ints) -> Floats:
        """By step and other radio."""
        places, columns = self.table.heard_at[radio]
        own = self.table.audibility[steps[:, None], places, columns]
        audible = own.any(axis=0)
        own, theirs = own[:, audible], self._audibility[places[audible]]
        row, column = np.nonzero(theirs)
        weight, own_weight = theirs[row, column], own[:, row]
        both = np.minimum(own_weight, weight) * (np.maximum(own_weight, weight) == 1)
        witnesses = _summed(both, self.table.ap[places[audible][row], column], len(self.step))
        witnesses[:, radio] = 0
        return witnessed_share(witnesses, np.minimum((own == 1).sum(axis=1)[:, None], self._audience))


def _summed(values: Floats, group: Ints, groups: int) -> Floats:
    """Along the last axis, by group."""
    rows = int(np.prod(values.shape[:-1]))
    cells = (np.arange(rows)[:, None] * groups + group).ravel()
    return np.bincount(cells, values.ravel(), rows * groups).astype(float).reshape(*values.shape[:-1], groups)
