"""An exchange. Offers pass along the group, its last AP decides, and answers pass back."""

from agents.ap.phases.base import CountedPhase
from common.errors import BadOrderError
from common.model.peers import ap_peer
from common.model.steps import LARGEST_GROUP, Kind, LoadReport, Outcome
from common.wire.orders import Answer, Exchange, ExchangeRow, Offer


class Exchanging(CountedPhase):
    kind = Kind.EXCHANGE

    def __init__(self, previous: CountedPhase, offer: Offer) -> None:
        super().__init__(context := previous.context, previous.snapshot, offer.step)
        self._members = members = offer.members
        self._place = place = len(offer.shares)
        ids = [terms.ap for terms in members]
        if (
            not place < len(members) == len(context.names.keys() & ids) <= LARGEST_GROUP
            or ids[place] != context.ap
        ):
            raise BadOrderError("the group makes no sense")
        peers = [None, *(ap_peer(context.names[member]) for member in ids), None]
        self.before, self._after = peers[place], peers[place + 2]
        self._said: Offer | Answer
        """The offer until it is answered, and then the answer."""
        ledger = self.snapshot.ledger
        self.snapshot.begin(offer.step, members[place].working_from, members[place].kept_from)
        if self._after is not None:
            self._said = offer._replace(shares=(*offer.shares, ledger.share(members)))
            self.repeat()
        elif place:
            self._settle(ledger.resolve(offer.rule, members, offer.shares), ())
        else:
            self._said = Answer(offer.epoch, offer.step, (), (ledger.report(),))

    @classmethod
    def lead(cls, previous: CountedPhase, order: Exchange) -> "Exchanging":
        """As the first member of a group, which starts from an offer with no shares."""
        return cls(previous, Offer(order.epoch, order.step, order.rows[0].rule, order.rows[0].members, ()))

    def on_answer(self, sender: str, answer: Answer) -> bool:
        """False if it is no news."""
        if type(self._said) is Answer or (answer.step, sender) != (self.step, self._after):
            return False
        place = self._place
        if (len(answer.outcomes), len(answer.reports)) != (place + 1, len(self._members) - place - 1):
            raise BadOrderError("the answer does not fit the group")
        self._settle(answer.outcomes, answer.reports)
        return True

    def _settle(self, outcomes: tuple[Outcome, ...], later: tuple[LoadReport, ...]) -> None:
        own = self.snapshot.ledger.settle(self._members, outcomes[self._place])
        self._said = Answer(self.context.census.epoch, self.step, outcomes[: self._place], (own, *later))
        self.say_again()

    def say_again(self) -> None:
        receiver = self._after if type(self._said) is Offer else self.before
        if receiver is not None:
            self.context.host.send(receiver, self._said)

    def row(self) -> ExchangeRow | None:
        if type(self._said) is Answer and self.before is None:
            return ExchangeRow(self.context.ap, self._said.reports)
        return None

    @property
    def needs_repeats(self) -> bool:
        return type(self._said) is Offer

    def repeat(self) -> None:
        if self.needs_repeats:
            self.say_again()

    @property
    def awaited_aps(self) -> list[str]:
        return [self._after] if self._after is not None and self.needs_repeats else []
