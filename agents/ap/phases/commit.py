"""The commit, in two steps.

A plan is good only as a whole: in half a swap, one AP carries both clients. So each AP first confirms that
the clients which are to move to it still answer. Those that do not stay where they are, and the leader
checks what is left of the plan. Only then is anyone asked to move.
"""

from agents.ap.clients import ENROLLED, ClientRecord
from agents.ap.phases.base import AllAnswered, CountedPhase
from common.model.peers import name_of
from common.model.steps import Kind, Memory, Source
from common.wire.messages import Ack, Commit, Enrol, Reply
from common.wire.orders import Conclude, Confirm, Moves, Recount, Tally


class Confirming(CountedPhase):
    """Waiting for a sign of life from each client that is to move here."""

    kind = Kind.COMMIT

    def __init__(self, previous: CountedPhase, order: Confirm) -> None:
        super().__init__(previous.context, previous.snapshot, order.step)
        self.snapshot.ledger.draw(order.rows[0].working_from, order.rows[0].kept_from)
        self.plan = self.snapshot.working()
        for client in self.plan:
            if client.state is ENROLLED and not self.snapshot.enrolments[client].held:
                # A client of any version answers an invitation again, as long as it is in the epoch.
                self.pending.ask(client, self.context.invitation(client))

    def on_reply(self, client: ClientRecord, reply: Reply) -> bool:
        return type(reply) is Enrol and self.pending.remove(client)


class Confirmed(CountedPhase):
    """It has reported who will not come, and after a recount, the load that it would then end with."""

    kind = Kind.COMMIT

    def __init__(self, previous: "Confirming | Confirmed", event: AllAnswered | Recount) -> None:
        super().__init__(previous.context, snapshot := previous.snapshot, previous.step)
        enrolments, planned = snapshot.enrolments, snapshot.working()
        self.plan: list[ClientRecord] = previous.plan
        if type(event) is Recount:
            staying = set(snapshot.with_tokens(event.struck))
            self.plan = [client for client in self.plan if client not in staying]
            self.plan += [client for client in snapshot.held if client in staying]
        absent = [c for c in self.plan if c.state is not ENROLLED and not enrolments[c].held]
        ending = [client for client in self.plan if client.holds or not enrolments[client].held]
        report, counts = snapshot.tally(ending), (len(self.plan), len(ending))
        self._row = Tally(self.context.ap, report, *counts, snapshot.tokens(absent), snapshot.bystanders)
        snapshot.tally(planned)

    def row(self) -> Tally:
        return self._row


class Committing(CountedPhase):
    """Waiting for the clients that it has claimed."""

    kind = Kind.COMMIT

    def __init__(self, previous: CountedPhase, order: Conclude) -> None:
        super().__init__(context := previous.context, snapshot := previous.snapshot, order.step)
        (row,), enrolments = order.rows, snapshot.enrolments
        snapshot.ledger.draw(row.working_from, Source.KEPT)
        self.plan = previous.plan if type(previous) is Confirmed else snapshot.working()
        if row.moves is not Moves.NONE:
            # The load that the search meant, so that the next epoch sees any shortfall as a change.
            context.kept.memory = Memory(row.price, snapshot.ledger.report().load, len(enrolments))
        if row.moves is Moves.ADVISE:
            movers = (c for c in self.plan if c.state is ENROLLED and not enrolments[c].held)
            context.kept.advice = tuple(sorted(name_of(client.peer) for client in movers))
        if row.moves is not Moves.MAKE:
            self.plan = snapshot.held
        for client in self.plan:
            if client.state is ENROLLED and (client.old or not enrolments[client].held):
                client.hello_in_doubt |= not enrolments[client].held
                self.pending.ask(client, Commit(order.epoch))

    def on_reply(self, client: ClientRecord, reply: Reply) -> bool:
        return type(reply) is Ack and self.pending.remove(client)

    @property
    def must_wait(self) -> bool:
        """Others have moved on the word of these clients, so the commit ends only with their move."""
        return any(not self.snapshot.enrolments[client].held for client in self.pending)


class Committed(CountedPhase):
    """The epoch is over for this AP."""

    kind = Kind.COMMIT

    def __init__(self, previous: Committing, event: AllAnswered) -> None:
        super().__init__(previous.context, snapshot := previous.snapshot, previous.step)
        here = [client for client in previous.plan if client.holds]
        self._arriving = [client for client in here if not client.hello.home]
        counts = (len(previous.plan), len(here))
        self._row = Tally(self.context.ap, snapshot.tally(here), *counts, (), snapshot.bystanders)

    def row(self) -> Tally:
        return self._row

    def on_dropout(self, client: ClientRecord) -> bool:
        return False

    @property
    def stands(self) -> bool:
        """Whether the epoch describes the clients as their heartbeats do."""
        while self._arriving and self._arriving[-1].hello.home:
            self._arriving.pop()
        return self.context.clients.steady and not (self._arriving or self.context.disturbed)
