"""From the steps of a search to the orders that carry them. An AP with no part in a step hears nothing.

The search numbers the members from 0. Messages name them by their ids, which outlast any epoch.
"""

from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from common.errors import BadReportError
from common.model.network import Ints
from common.model.steps import ApSummary, LoadReport, Source, Terms
from common.wire.orders import (
    Census,
    CensusRow,
    CommitRow,
    Conclude,
    Confirm,
    Exchange,
    ExchangeRow,
    Group,
    KeptSet,
    Moves,
    Poll,
    PollRow,
)
from coordinator.search.state import CommitStep, ExchangeStep, Sources, VoteStep

_SOURCES = tuple(Source)


class OrderBuilder:
    def __init__(self, census: Census, rows: Sequence[CensusRow]) -> None:
        self._epoch = census.epoch
        self._ids = census.ids
        self._rows = rows
        self._index = {ap: index for index, ap in enumerate(census.ids)}
        self._unreachable = set(map(frozenset, census.unreachable))
        self._nearby = {row.ap: tuple(sorted((row.ap, *row.neighbours))) for row in rows}
        self._all = range(len(rows))
        self._owed = np.tile(np.array(_SOURCES)[:, None], len(rows))
        """For each of an AP's sets, where it must be drawn from when the AP next has a part in a step."""
        self._latest = (0, self._owed[:2].copy())
        """The number of the last step, and what each AP was owed for it, whether it had a part or not."""
        self._voting = False
        self._members: list[int] = []
        self._groups: list[list[int]] = []

    def summaries(self) -> list[ApSummary]:
        """The census, for the search."""
        return [
            summary._replace(later=self.indices(summary.later), contenders=self.indices(summary.contenders))
            for summary in (row.summary for row in self._rows)
        ]

    def indices(self, ids: Sequence[int]) -> tuple[int, ...]:
        if not self._index.keys() >= set(ids):
            raise BadReportError("a census names an AP that is not a member")
        return tuple([self._index[ap] for ap in ids])

    def _sources(self, number: int, sources: Sources, aps: Sequence[int]) -> list[list[Source]]:
        """Those of the working and of the kept set of these APs, with all that they have not been told."""
        owed, columns = self._owed, np.arange(len(self._all))
        owed[:2] = owed[sources.working, columns], owed[sources.kept, columns]
        self._latest = (number, owed[:2].copy())
        told: Ints = np.array(aps, dtype=np.int64)
        due = owed[:2, told].tolist()
        owed[0, told], owed[1, told] = Source.WORKING, Source.KEPT
        return [[_SOURCES[source] for source in row] for row in due]

    def poll(self, number: int, step: VoteStep, *, everyone: bool) -> Poll:
        self._voting = True
        rows = tuple(
            map(PollRow, self._ids, *self._sources(number, step.sources, self._all), step.biases.tolist())
        )
        return Poll(self._epoch, number, rows, self._ids, tuple(step.prices.tolist()), everyone)

    def narrow(self, poll: Poll) -> Poll:
        """An AP that relays to no other needs only its neighbours' prices."""
        if len(poll.rows) > 1:
            return poll
        nearby = self._nearby[poll.rows[0].ap]
        return poll._replace(ids=nearby, prices=tuple([poll.prices[self._index[ap]] for ap in nearby]))

    def exchange(self, number: int, step: ExchangeStep, only: int | None) -> Exchange:
        groups = step.groups
        self._members = [ap for group in groups for ap in group]
        if self._unreachable:
            groups = [part for group in groups for part in self._split(group)]
        if self._voting or not groups:
            # An AP goes on repairing a round until it hears of a later step.
            groups += [[ap] for ap in set(self._all).difference(self._members)]
        self._voting, self._groups = False, sorted(groups)
        aps = [ap for group in self._groups for ap in group]
        working, kept = (dict(zip(aps, row, strict=True)) for row in self._sources(number, step.sources, aps))

        def terms(group: list[int]) -> tuple[Terms, ...]:
            wanted = group if only in (None, self._ids[group[0]]) else ()
            return tuple([Terms(self._ids[ap], working[ap], kept[ap], step.load_terms(ap)) for ap in wanted])

        rows = tuple(Group(self._ids[group[0]], terms(group), step.rule(group[0])) for group in self._groups)
        return Exchange(self._epoch, number, rows)

    def _split(self, group: list[int]) -> list[list[int]]:
        """Offers pass from each AP to the next, so a group ends where those two cannot talk."""
        parts = [group[:1]]
        for before, ap in pairwise(group):
            if frozenset((self._ids[before], self._ids[ap])) in self._unreachable:
                parts.append([])
            parts[-1].append(ap)
        return parts

    def load_reports(self, rows: Sequence[ExchangeRow]) -> list[LoadReport]:
        """Of the last exchange, in the order of its step's groups."""
        if [len(row.reports) for row in rows] != [len(group) for group in self._groups]:
            raise BadReportError("an exchange lacks a report for each member")
        by_ap = {
            ap: report
            for group, row in zip(self._groups, rows, strict=True)
            for ap, report in zip(group, row.reports, strict=True)
        }
        return [by_ap[ap] for ap in self._members]

    def keep_plan(self, number: int, step: CommitStep) -> None:
        """The search is over: its plan is to be each AP's kept set."""
        self._sources(number, Sources(step.sources.working, step.sources.working), self._all)

    def confirm(self, number: int, lost: Collection[int], *, unfinished: bool) -> Confirm:
        """Of the kept sets as they were for the last step, however far that step got."""
        since, (_, kept) = self._latest
        rows = (KeptSet(ap, _SOURCES[source]) for ap, source in zip(self._ids, kept.tolist(), strict=True))
        present = tuple(row for row in rows if row.ap not in lost)
        return Confirm(self._epoch, number, present, since, tuple(sorted(lost)), unfinished)

    def conclude(
        self,
        number: int,
        lost: Collection[int],
        prices: Sequence[float],
        moves: Sequence[Moves],
        loads: Sequence[float],
        *,
        confirmed: bool,
    ) -> Conclude:
        """`loads` are those that the APs will end with."""
        rows = []
        for index, (row, source) in enumerate(zip(self._rows, self._latest[1][1].tolist(), strict=True)):
            if row.ap not in lost:
                others = tuple([other for other in row.neighbours if other not in lost])
                nearby = tuple([loads[self._index[other]] for other in others])
                plan = Source.KEPT if confirmed else _SOURCES[source]
                rows.append(CommitRow(row.ap, plan, prices[index], moves[index], others, nearby))
        return Conclude(self._epoch, number, tuple(rows))
