"""From the steps of a search to the orders that carry them. An AP with no part in a step hears nothing."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from common.model.network import Ints
from common.model.steps import LoadReport, Source, Terms
from common.wire.orders import Census, Conclude, Counted, Draw, Exchange, Exchanged, Group, Moves, Plan, Poll
from coordinator.search.state import CommitStep, ExchangeStep, Sources, VoteStep

_SOURCES = tuple(Source)


class OrderBuilder:
    def __init__(self, census: Census, rows: Sequence[Counted]) -> None:
        self._epoch = census.epoch
        self._cuts = {frozenset(pair) for pair in census.cuts}
        self._nearby = [tuple(sorted((row.position, *row.neighbours))) for row in rows]
        self._all = tuple(range(len(rows)))
        self._owed = np.tile(np.array(_SOURCES)[:, None], len(rows))
        """For each of an AP's sets, where it must be drawn from when the AP next has a part in a step."""
        self._voting = False
        self._members: list[int] = []
        self._groups: list[list[int]] = []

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
        rows = tuple(map(Draw, self._all, *self._sources(step.sources, self._all)))
        return Poll(
            self._epoch, number, rows, self._all, tuple(step.prices.tolist()), float(step.bias), everyone
        )

    def narrow(self, poll: Poll) -> Poll:
        """An AP that relays to no other needs only its neighbours' prices."""
        if len(poll.rows) > 1:
            return poll
        nearby = self._nearby[poll.rows[0].position]
        return poll._replace(positions=nearby, prices=tuple([poll.prices[position] for position in nearby]))

    def exchange(self, number: int, step: ExchangeStep) -> Exchange:
        groups = step.groups
        self._members = [position for group in groups for position in group]
        if self._cuts:
            groups = [part for group in groups for part in self._split(group)]
        if self._voting or not groups:
            # An AP goes on repairing a round until it hears of a later step.
            groups += [[position] for position in set(self._all).difference(self._members)]
        self._voting, self._groups = False, sorted(groups)
        aps = [position for group in self._groups for position in group]
        numbers = (column[aps].tolist() for column in (step.prices, step.penalties, step.targets))
        terms = map(Terms, aps, *self._sources(step.sources, aps), *numbers)
        rows = tuple(Group(group[0], tuple([next(terms) for _ in group])) for group in self._groups)
        return Exchange(self._epoch, number, rows, step.rule)

    def _split(self, group: list[int]) -> list[list[int]]:
        """Offers pass from each AP to the next, so a group ends where those two cannot talk."""
        parts = [group[:1]]
        for before, position in pairwise(group):
            if frozenset((before, position)) in self._cuts:
                parts.append([])
            parts[-1].append(position)
        return parts

    def readings(self, rows: Sequence[Exchanged]) -> list[LoadReport]:
        """Of the last exchange, in the order of its step's groups."""
        by_position = {
            position: reading
            for group, row in zip(self._groups, rows, strict=True)
            for position, reading in zip(group, row.readings, strict=True)
        }
        return [by_position[position] for position in self._members]

    def conclude(self, number: int, step: CommitStep, moves: Moves) -> Conclude:
        working, _ = self._sources(step.sources, self._all)
        return Conclude(
            self._epoch, number, tuple(map(Plan, self._all, working, step.prices.tolist())), moves
        )
