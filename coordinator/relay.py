"""How orders reach the APs and reports come back.

A coordinator talks to every AP. In a ring each AP also has chords to those 2, 4, 8, ... places on, so a
message reaches all N in log N hops, and the reports retrace its way. Each hop repairs its own losses. The
commit always goes straight from the leader, so that clients move together and no dead AP stands in its way.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection
from itertools import chain, pairwise
from operator import attrgetter
from typing import Any

from common.agent.machine import Machine
from common.model.peers import ap_peer
from common.wire.codec import InvalidMessageError
from common.wire.orders import (
    Audit,
    AuditReport,
    Census,
    CensusReport,
    Conclude,
    Confirm,
    ConfirmReport,
    Exchange,
    ExchangeReport,
    Loads,
    Order,
    Poll,
    Recount,
    Report,
    Row,
    TallyReport,
)

_REPORTS: dict[type[Order], type[Report]] = {
    Audit: AuditReport,
    Poll: TallyReport,
    Exchange: ExchangeReport,
    Confirm: ConfirmReport,
    Conclude: TallyReport,
}
_AP = attrgetter("ap")


def _hops(size: int, position: int | None, ring: bool) -> tuple[int | None, dict[int, range]]:
    """The parent (None for the leader), and each child with those behind it, as positions in the ring."""
    if position is None:
        return None, {0: range(size)} if ring else {child: range(child, child + 1) for child in range(size)}
    if not ring:
        return None, {}
    chord = position & -position  # The one by which it is reached. It uses only shorter ones itself.
    chords = (1 << bit for bit in range(((chord or 2 * size) - 1).bit_length()))
    spans = (range(position + length, min(position + 2 * length, size)) for length in chords)
    return position - chord if position else None, {span[0]: span for span in spans if span}


def _with_rows(order: Any, rows: tuple[object, ...]) -> Order:
    part: Order = order if len(rows) == len(order.rows) else order._replace(rows=rows)
    return part


class Relay:
    """One node's part in that, for one epoch. The leader has no `ap`. `repeat` first sends the census."""

    def __init__(self, host: Machine, census: Census, ap: int | None) -> None:
        self._host = host
        self._ap = ap
        members, ids = census.members, census.ids
        parent, children = _hops(len(members), None if ap is None else ids.index(ap), census.ring)
        self.parent = census.leader if parent is None else ap_peer(members[parent])
        self.children = {ap_peer(members[child]): [ids[i] for i in span] for child, span in children.items()}
        """Each with the ids of the APs that it leads to, its own among them."""
        self._epoch = census.epoch
        self._sent: dict[str, Census | Order | Loads] = dict.fromkeys(self.children, census)
        self._asked = self.children
        """For each child that has a part in this step, the APs that it must report for."""
        self._reports: dict[str, Report] = {}
        self._kind: type[Report] = CensusReport
        self.step = 0
        self.has_own_row = ap is not None
        self._owes_report = True
        self._members = dict(zip(map(ap_peer, members), ids, strict=True))

    def start(
        self, order: Order, *, narrow: Callable[[Any], Order] | None = None, loads: Loads | None = None
    ) -> Order | None:
        """Begin a step, pass each child its share of the order, and return this node's own, if any.

        `narrow` may take out of a child's order what it does not need. With `loads`, every child gets
        those instead, and reports even if it has no row, since its copy of the search must miss nothing.
        """
        own: Order | None = order
        if isinstance(order, Confirm | Conclude):
            self.children = {peer: [ap] for peer, ap in self._members.items() if self._ap is None}
        if isinstance(order, Recount):
            self._sent, self._asked = dict.fromkeys(self.children, order), dict(self.children)
            self._kind = CensusReport if self._kind is AuditReport else self._kind
        else:
            aps = [row.ap for row in order.rows]
            if any(first >= second for first, second in pairwise(aps)):
                raise InvalidMessageError("an order's rows are out of order")
            self._sent, self._asked, self._kind = {}, {}, _REPORTS[type(order)]
            for child, behind in self.children.items():
                share = slice(bisect_left(aps, behind[0]), bisect_right(aps, behind[-1]))
                if loads is not None:
                    self._sent[child], self._asked[child] = loads, aps[share]
                elif share.start < share.stop:
                    part = _with_rows(order, order.rows[share])
                    self._sent[child], self._asked[child] = narrow(part) if narrow else part, aps[share]
            own = _with_rows(order, (order.rows[aps.index(self._ap)],)) if self._ap in aps else None
        self.step, self._reports = order.step, {}
        self.has_own_row, self._owes_report = own is not None, loads is not None or bool(self._sent)
        self.repeat()
        return own

    def drop(self, aps: Collection[int]) -> None:
        """At the leader: these APs are to get no commit, and none of them is waited for."""
        self._members = {peer: ap for peer, ap in self._members.items() if ap not in aps}
        self._sent = {child: sent for child, sent in self._sent.items() if child in self._members}
        self._asked = {child: asked for child, asked in self._asked.items() if child in self._members}
        self._reports = {child: report for child, report in self._reports.items() if child in self._members}

    @property
    def missing(self) -> list[str]:
        return [child for child in self._sent if child not in self._reports]

    def repeat(self) -> None:
        for child in self.missing:
            self._host.send(child, self._sent[child])

    def take(self, sender: str, report: Report) -> bool:
        """Keep a child's report. False if it is not news."""
        before = self._reports.get(sender)
        if (
            sender not in self._asked
            or report.step != self.step
            or (before and report.serial <= before.serial)
        ):
            return False
        if type(report) is not self._kind or [row.ap for row in report.rows] != self._asked[sender]:
            raise InvalidMessageError("a report does not fit its order")
        self._reports[sender] = report
        return before is None or before.rows != report.rows

    def gathered(self, *own: Row) -> list[Any] | None:
        """The rows of this node and all behind it, once every child has reported."""
        if len(self._reports) < len(self._sent):
            return None
        return sorted(chain(own, *(report.rows for report in self._reports.values())), key=_AP)

    def report(self, own: Row | None) -> None:
        """Send the parent all rows, if they are there."""
        if own is not None or not self.has_own_row:
            rows = self.gathered(own) if own is not None and self.has_own_row else self.gathered()
            if rows or (rows is not None and self._owes_report):
                self._host.send(
                    self.parent, self._kind(self._epoch, self.step, self._host.next_serial(), tuple(rows))
                )
