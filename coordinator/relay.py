"""How orders reach the APs and reports come back.

A coordinator talks to every AP. In a ring, an order leaves the leading AP in both directions and is
passed from neighbour to neighbour, and the reports retrace its way, so each AP talks only to the two
beside it. Either way each hop repairs its own losses.
"""

from common.agent.machine import Machine
from common.model.peers import ap_peer
from common.model.steps import Row
from common.wire.codec import InvalidMessageError
from common.wire.messages import Census, Order, Report


def _hops(size: int, position: int | None, ring: bool) -> tuple[int | None, dict[int, range]]:
    """The parent (None for the leader), and each child with the positions that lie behind it."""
    if position is None:
        return None, {0: range(size)} if ring else {child: range(child, child + 1) for child in range(size)}
    if not ring:
        return None, {}
    turn = size // 2 + 1  # Positions before it are reached clockwise, the rest anticlockwise.
    if position == 0:
        parent, children = None, {1: range(1, turn)} if turn > 1 else {}
        if turn < size:
            children[size - 1] = range(turn, size)
    elif position < turn:
        parent, children = position - 1, {position + 1: range(position + 1, turn)}
    else:
        parent, children = (position + 1) % size, {position - 1: range(turn, position)}
    return parent, {child: span for child, span in children.items() if span}


class Relay:
    """One node's part in that, for one epoch. The leader's position is None."""

    def __init__(self, host: Machine, census: Census, position: int | None) -> None:
        self._host = host
        self._position = position
        parent, children = _hops(len(census.members), position, census.ring)
        self.parent = census.leader if parent is None else ap_peer(census.members[parent])
        self.children = {ap_peer(census.members[child]): span for child, span in children.items()}
        own = [] if position is None else [position]
        self._first = min(own + [span.start for span in children.values()])
        self._size = len(own) + sum(map(len, children.values()))
        self._sent: dict[str, Census | Order] = dict.fromkeys(self.children, census)
        self._serials: dict[str, int] = {}
        self._rows: list[Row] = [()] * self._size
        self.step = 0
        self.repeat()

    def own_row(self, order: Order) -> Row:
        if self._position is None or len(order.rows) != self._size:
            raise InvalidMessageError("an order has the wrong number of rows")
        return order.rows[self._position - self._first]

    def start(self, order: Order) -> None:
        """Begin a step, and pass each child its share."""
        self.step = order.step
        self._serials = {}
        for child, span in self.children.items():
            rows = order.rows[span.start - self._first : span.stop - self._first]
            self._sent[child] = Order(order.epoch, order.step, order.kind, order.moves, order.shared, rows)
        self.repeat()

    @property
    def missing(self) -> list[str]:
        return [child for child in self.children if child not in self._serials]

    def repeat(self) -> None:
        for child in self.missing:
            self._host.send(child, self._sent[child])

    def take(self, sender: str, report: Report) -> bool:
        """Keep a child's report. False if it is not news."""
        span = self.children.get(sender)
        if span is None or report.step != self.step or report.serial <= self._serials.get(sender, 0):
            return False
        if len(report.rows) != len(span):
            raise InvalidMessageError("a report has the wrong number of rows")
        place = slice(span.start - self._first, span.stop - self._first)
        news = sender not in self._serials or tuple(self._rows[place]) != report.rows
        self._serials[sender] = report.serial
        self._rows[place] = report.rows
        return news

    def gathered(self, own: Row = ()) -> list[Row] | None:
        """The rows of this node and all behind it, once every child has reported."""
        if len(self._serials) < len(self.children):
            return None
        if self._position is not None:
            self._rows[self._position - self._first] = own
        return self._rows
