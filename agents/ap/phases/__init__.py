"""The phases of an AP in one epoch, and every way from one to the next.

An event is an order that has a row for this AP, an offer from a neighbour, or one of the AP's own two.
One that its phase has no entry for is ignored: it is late, or meant for an earlier incarnation.
docs/architecture.md draws this table.
"""

from collections.abc import Callable
from typing import Any

from agents.ap.phases.base import AllAnswered, ClientsQuiet, Phase
from agents.ap.phases.census import Audited, Counted, Enrolling, Settling
from agents.ap.phases.commit import Committed, Committing, Confirmed, Confirming
from agents.ap.phases.exchange import Exchanging
from agents.ap.phases.voting import Voting
from common.wire.orders import Audit, Conclude, Confirm, Exchange, Offer, Poll, Recount

Transitions = dict[type, Callable[[Any, Any], Phase]]
"""For each type of event, what makes the next phase from the present one and the event."""

_SEARCH: Transitions = {
    Poll: Voting,
    Exchange: Exchanging.lead,
    Offer: Exchanging,
    Confirm: Confirming,
    Conclude: Committing,
}

TRANSITIONS: dict[type[Phase], Transitions] = {
    Settling: {ClientsQuiet: Enrolling},
    Enrolling: {AllAnswered: Counted.close},
    Counted: {Audit: Audited, Recount: Counted.recount, **_SEARCH},
    Audited: {Recount: Counted.recount},
    Voting: {Recount: Voting.recount, **_SEARCH},
    Exchanging: _SEARCH,
    Confirming: {AllAnswered: Confirmed, Confirm: Confirming},
    Confirmed: {Recount: Confirmed, Confirm: Confirming, Conclude: Committing},
    Committing: {AllAnswered: Committed},
    Committed: {},
}
