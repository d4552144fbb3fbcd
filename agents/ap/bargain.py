"""An AP's part in one exchange. Offers pass along the group, its last AP decides, and answers pass back."""

from agents.ap.ledger import Ledger
from common.agent.machine import Machine
from common.errors import BadOrderError
from common.model.peers import ap_peer
from common.model.steps import LARGEST_GROUP, LoadReport, Outcome
from common.wire.orders import Answer, Census, Offer


class Bargain:
    """An offer or an answer that makes no sense raises BadOrderError."""

    def __init__(self, host: Machine, census: Census, position: int, ledger: Ledger, offer: Offer) -> None:
        """The first AP of a group makes one from an offer with no shares."""
        self._host = host
        self._ledger = ledger
        self._members = members = offer.members
        self._place = place = len(offer.shares)
        positions = [terms.position for terms in members]
        if (
            not place < len(members) == len(set(positions)) <= LARGEST_GROUP
            or positions[place] != position
            or max(positions) >= len(census.members)
        ):
            raise BadOrderError("the group makes no sense")
        peers = [None, *(ap_peer(census.members[member]) for member in positions), None]
        self._epoch, self.step = offer.epoch, offer.step
        self.before, self.after = peers[place], peers[place + 2]
        self._offer: Offer | None = None
        self._answer: Answer | None = None
        self.readings: tuple[LoadReport, ...] | None = None
        """Of this AP and those after it, once the exchange is over."""
        ledger.draw(members[place].working_from, members[place].kept_from)
        if self.after is not None:
            self._offer = offer._replace(shares=(*offer.shares, ledger.share(members)))
            self.repeat()
        elif place:
            self._settle(ledger.resolve(offer.rule, members, offer.shares), ())
        else:
            self.readings = (ledger.reading(),)

    def on_answer(self, answer: Answer) -> None:
        if (len(answer.outcomes), len(answer.readings)) != (
            self._place + 1,
            len(self._members) - self._place - 1,
        ):
            raise BadOrderError("the answer does not fit the group")
        self._settle(answer.outcomes, answer.readings)

    def _settle(self, outcomes: tuple[Outcome, ...], later: tuple[LoadReport, ...]) -> None:
        self.readings = (self._ledger.settle(self._members, outcomes[self._place]), *later)
        self._offer, self._answer = (
            None,
            Answer(self._epoch, self.step, outcomes[: self._place], self.readings),
        )
        self.repeat()

    def repeat(self) -> None:
        if self._offer is not None and self.after is not None:
            self._host.send(self.after, self._offer)
        elif self._answer is not None and self.before is not None:
            self._host.send(self.before, self._answer)
