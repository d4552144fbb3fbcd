"""The census: fixing which clients an epoch is about, and their links to this AP.

A client is always invited by the AP that it holds. Its other APs can mostly go by its last Hello, because
the leader compares the tokens that they count, and so finds any that was out of date.
"""

import math
from collections.abc import Mapping

from agents.ap.clients import ENROLLED, INVITED, ClientRecord
from agents.ap.phases.base import AllAnswered, ClientsQuiet, CountedPhase, EpochContext, Phase
from agents.ap.snapshot import CensusSnapshot
from common.wire.codec import InvalidMessageError
from common.wire.messages import Decline, Enrol, HelloV1, Recheck, Reply
from common.wire.orders import Audit, AuditRow, CensusRow, Recount

_TOKENS = 1 << 32


class Settling(Phase):
    """Waiting for a burst of changes among the clients to end."""


class Enrolling(Phase):
    """Waiting for the answers to the invitations."""

    def __init__(self, previous: Settling, event: ClientsQuiet) -> None:
        super().__init__(context := previous.context)
        self.enrolments: dict[ClientRecord, Enrol] = {}
        for client in context.clients.take_census():
            hello, invite = client.hello, context.invitation(client)
            if (
                not isinstance(hello, HelloV1)
                and 0 < hello.token < _TOKENS
                and not (hello.home or client.hello_in_doubt)
                and len(invite.ids) == len(hello.reach)
            ):
                client.become(ENROLLED)
                self.enrolments[client] = Enrol(
                    invite.epoch,
                    hello.rank,
                    hello.token,
                    hello.utilization,
                    invite.ids,
                    False,
                    hello.strongest,
                )
            else:
                client.become(INVITED)
                self.pending.ask(client, invite)

    def on_reply(self, client: ClientRecord, reply: Reply) -> bool:
        if client.state is not INVITED:
            return False
        if type(reply) is Enrol:
            self._check(reply)
            client.become(ENROLLED)
            client.locate(here=reply.held)
            self.enrolments[client] = reply
        elif type(reply) is Decline:
            client.withdraw()
            client.locate(here=False)
        else:
            return False
        return self.pending.remove(client)

    def _check(self, enrol: Enrol) -> None:
        reach = enrol.reach
        if self.context.ap not in reach or list(reach) != sorted(self.context.names.keys() & reach):
            raise InvalidMessageError("an enrolment does not match its invitation")
        if enrol.token >= _TOKENS:
            raise InvalidMessageError("an enrolment's token has over 32 bits")


class Counted(CountedPhase):
    """The census is reported, and the AP waits for the first step."""

    def __init__(
        self, context: EpochContext, enrolments: Mapping[ClientRecord, Enrol], bystanders: float
    ) -> None:
        ap, config, ids = context.ap, context.config, context.ids
        contention = {ids[other]: float(share) for other, share in config.contention.items() if other in ids}
        snapshot = CensusSnapshot(
            ap, enrolments, context.kept.memory, config.background, contention, bystanders
        )
        super().__init__(context, snapshot, 0)
        shared = snapshot.shared_tokens()
        self._row = CensusRow(
            ap,
            snapshot.ledger.summary(),
            sum(snapshot.tokens(snapshot.held)),
            tuple(shared),
            tuple(sum(tokens) + len(tokens) for tokens in shared.values()),
            snapshot.excused_load(client for client in snapshot.held if client.state is not ENROLLED),
        )

    @classmethod
    def close(cls, previous: Enrolling, event: AllAnswered) -> "Counted":
        # A client that did not enrol, be it new or slow, still uses the airtime of the AP that it holds.
        context, enrolments = previous.context, previous.enrolments
        return cls(context, enrolments, math.fsum(c.load for c in context.clients if c not in enrolments))

    @classmethod
    def recount(cls, previous: CountedPhase, order: Recount) -> "Counted":
        """Leave the struck clients on the AP that they hold, since their APs do not all know them."""
        context, snapshot = previous.context, previous.snapshot
        enrolments = dict(snapshot.enrolments)
        for client in snapshot.with_tokens(order.struck):
            enrol = enrolments.pop(client)
            context.clients.strike(client)
            if enrol.held:
                enrolments[client] = enrol._replace(reach=(context.ap,), strongest=True)
                if not client.old:
                    context.host.send(client.peer, Recheck(order.epoch))
        return cls(context, enrolments, snapshot.bystanders)

    def row(self) -> CensusRow:
        return self._row


class Audited(CountedPhase):
    """It has listed the clients that it shares with the neighbours that count otherwise."""

    def __init__(self, previous: Counted, order: Audit) -> None:
        super().__init__(previous.context, previous.snapshot, previous.step)
        shared, (query,) = self.snapshot.shared_tokens(), order.rows
        self._row = AuditRow(query.ap, tuple(tuple(shared.get(other, ())) for other in query.neighbours))

    def row(self) -> AuditRow:
        return self._row
