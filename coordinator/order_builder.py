"""From the steps of a search to the orders that carry them. An AP with no part in a step hears nothing.

The search numbers the members from 0. Messages name them by their ids, which outlast any epoch.
"""

from collections.abc import Sequence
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
    Moves,
    Poll,
    PollRow,
    StartingSets,
)
from coordinator.search.state import CommitStep, ExchangeStep, Sources, VoteStep

_SOURCES = tuple(Source)


class OrderBuilder:
    def __init__(self, census: Census, rows: Sequence[CensusRow]) -> None:
        self._epoch = census.epoch
        self._ids = census.ids
        self._rows = rows
        self._index = {ap: index for index, ap in enumerate(census.ids)}
        self._unreachable = {frozenset(self._index[ap] for ap in pair) for pair in census.unreachable}
        self._nearby = {row.ap: tuple(sorted((row.ap, *row.neighbours))) for row in rows}
        self._all = range(len(rows))
        self._owed = np.tile(np.array(_SOURCES)[:, None], len(rows))
        """For each of an AP's sets, where it must be drawn from when the AP next has a part in a step."""
        self._voting = False
        self._members: list[int] = []
        self._groups: list[list[int]] = []

    def summaries(self) -> list[ApSummary]:
        """The census, for the search."""
        return [
            summary._replace(later=self._indices(summary.later), contenders=self._indices(summary.contenders))
            for summary in (row.summary for row in self._rows)
        ]

    def _indices(self, ids: Sequence[int]) -> tuple[int, ...]:
        if not self._index.keys() >= set(ids):
            raise BadReportError("a census names an AP that is not a member")
        return tuple([self._index[ap] for ap in ids])

    def _sources(self, sources: Sources, aps: Sequence[int]) -> list[list[Source]]:
        """Those of the working and of the kept set of these APs, with all that they have not been told."""
        owed, columns = self._owed, np.arange(len(self._all))
        owed[:2] = owed[sources.working, columns], owed[sources.kept, columns]
        told: Ints = np.array(aps, dtype=np.int64)
        due = owed[:2, told].tolist()
        owed[0, told], owed[1, told] = Source.WORKING, Source.KEPT
        return [[_SOURCES[source] for source in row] for row in due]

    def poll(self, number: int, step: VoteStep, *, everyone: bool) -> Poll:
        self._voting = True
        rows = tuple(map(PollRow, self._ids, *self._sources(step.sources, self._all), step.biases.tolist()))
        return Poll(self._epoch, number, rows, self._ids, tuple(step.prices.tolist()), everyone)

    def narrow(self, poll: Poll) -> Poll:
        """An AP that relays to no other needs only its neighbours' prices."""
        if len(poll.rows) > 1:
            return poll
        nearby = self._nearby[poll.rows[0].ap]
        return poll._replace(ids=nearby, prices=tuple([poll.prices[self._index[ap]] for ap in nearby]))

    def exchange(self, number: int, step: ExchangeStep) -> Exchange:
        groups = step.groups
        self._members = [ap for group in groups for ap in group]
        if self._unreachable:
            groups = [part for group in groups for part in self._split(group)]
        if self._voting or not groups:
            # An AP goes on repairing a round until it hears of a later step.
            groups += [[ap] for ap in set(self._all).difference(self._members)]
        self._voting, self._groups = False, sorted(groups)
        aps = [ap for group in self._groups for ap in group]
        ids = [self._ids[ap] for ap in aps]
        terms = map(Terms, ids, *self._sources(step.sources, aps), map(step.load_terms, aps))
        rows = tuple(
            Group(self._ids[group[0]], tuple([next(terms) for _ in group]), step.rule(group[0]))
            for group in self._groups
        )
        return Exchange(self._epoch, number, rows)

    def _split(self, group: list[int]) -> list[list[int]]:
        """Offers pass from each AP to the next, so a group ends where those two cannot talk."""
        parts = [group[:1]]
        for before, ap in pairwise(group):
            if frozenset((before, ap)) in self._unreachable:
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

    def confirm(self, number: int, step: CommitStep) -> Confirm:
        rows = tuple(map(StartingSets, self._ids, *self._sources(step.sources, self._all)))
        return Confirm(self._epoch, number, rows)

    def conclude(self, number: int, step: CommitStep, moves: Moves) -> Conclude:
        working, _ = self._sources(step.sources, self._all)
        return self._conclude(number, step, working, [moves] * len(working))

    def conclude_confirmed(self, number: int, step: CommitStep, moves: Sequence[Moves]) -> Conclude:
        """After `confirm`, which has already made the plan each AP's working set."""
        return self._conclude(number, step, [Source.WORKING] * len(moves), moves)

    def _conclude(
        self, number: int, step: CommitStep, working: list[Source], moves: Sequence[Moves]
    ) -> Conclude:
        rows = tuple(map(CommitRow, self._ids, working, step.prices.tolist(), moves))
        return Conclude(self._epoch, number, rows)
