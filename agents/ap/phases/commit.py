"""The commit, in two steps.

A plan is good only as a whole: in half a swap, one AP carries both clients. So each AP first confirms that
the clients which are to move to it still answer. Those that do not stay where they are, and the leader
checks what is left of the plan. Only then is anyone asked to move.
"""

import math
from collections.abc import Iterable

from agents.ap.backups import plan_backups
from agents.ap.clients import ENROLLED, ClientRecord
from agents.ap.phases.base import AllAnswered, CountedPhase
from agents.ap.snapshot import CensusSnapshot
from common.model.peers import name_of
from common.model.steps import Kind, Memory, Source
from common.wire.messages import Ack, Commit, Enrol, Reply
from common.wire.orders import Conclude, Confirm, ConfirmRow, Moves, Recount, Tally


class Confirming(CountedPhase):
    """Waiting for a sign of life from each client that is to move here."""

    kind = Kind.COMMIT

    def __init__(self, previous: CountedPhase, order: Confirm) -> None:
        super().__init__(context := previous.context, snapshot := previous.snapshot, order.step)
        snapshot.plan_from(order.since, order.rows[0].kept_from)
        context.disturbed |= order.since != order.step
        lost = frozenset(order.lost)
        stranded = (c for c, enrol in snapshot.enrolments.items() if not lost.isdisjoint(enrol.reach))
        self.unfinished = order.unfinished
        self.plan = _without_moving(stranded, snapshot.working(), snapshot)
        for client in self.plan:
            if client.state is ENROLLED and not snapshot.enrolments[client].held:
                # A client of any version answers an invitation again, as long as it is in the epoch.
                self.pending.ask(client, context.invitation(client))

    def on_reply(self, client: ClientRecord, reply: Reply) -> bool:
        return type(reply) is Enrol and self.pending.remove(client)


class Confirmed(CountedPhase):
    """It has reported who will not come, and its load with and without the rest of the plan."""

    kind = Kind.COMMIT

    def __init__(self, previous: "Confirming | Confirmed", event: AllAnswered | Recount) -> None:
        super().__init__(context := previous.context, snapshot := previous.snapshot, previous.step)
        struck = snapshot.with_tokens(event.struck) if type(event) is Recount else ()
        self.unfinished: bool = previous.unfinished
        self.plan: list[ClientRecord] = _without_moving(struck, previous.plan, snapshot)
        held = dict.fromkeys(client for client in snapshot.held if client.holds)
        arriving = [client for client in self.plan if not snapshot.enrolments[client].held]
        # Clients may have come or gone since the census.
        others = math.fsum(client.load for client in context.clients if client not in held)
        planned_load, held_load = (
            max(snapshot.tally(clients).load + (others - snapshot.bystanders), 0.0)
            for clients in ([*arriving, *(client for client in self.plan if client in held)], held)
        )
        context.confirmed_load = held_load - context.config.background
        absent = snapshot.tokens(client for client in arriving if client.state is not ENROLLED)
        self._row = ConfirmRow(context.ap, planned_load, held_load, absent)

    def row(self) -> ConfirmRow:
        return self._row


def _without_moving(
    clients: Iterable[ClientRecord], plan: list[ClientRecord], snapshot: CensusSnapshot
) -> list[ClientRecord]:
    """This AP's plan, if these clients stay where they are."""
    staying = set(clients)
    return [c for c in plan if c not in staying] + [c for c in snapshot.held if c in staying]


class Committing(CountedPhase):
    """Waiting for the clients that it has claimed."""

    kind = Kind.COMMIT

    def __init__(self, previous: CountedPhase, order: Conclude) -> None:
        super().__init__(context := previous.context, snapshot := previous.snapshot, order.step)
        (row,), enrolments = order.rows, snapshot.enrolments
        snapshot.ledger.draw(row.working_from, Source.KEPT)
        self.plan = previous.plan if type(previous) is Confirmed else snapshot.working()
        self.nearby_loads = {
            context.names[ap]: load
            for ap, load in zip(row.neighbours, row.loads, strict=False)
            if ap in context.names
        }
        if row.moves is not Moves.NONE and type(previous) is Confirmed and previous.unfinished:
            # The next epoch must still answer for all that has changed since the last whole search.
            context.kept.memory = context.kept.memory._replace(price=row.price)
        elif row.moves is not Moves.NONE:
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
        here = self._here = [client for client in previous.plan if client.holds]
        self._arriving = [client for client in here if not client.hello.home]
        self._nearby_loads = previous.nearby_loads
        counts = (len(previous.plan), len(here))
        self._row = Tally(self.context.ap, snapshot.tally(here), *counts, (), snapshot.bystanders)

    def row(self) -> Tally:
        return self._row

    def on_dropout(self, client: ClientRecord) -> bool:
        return False

    @property
    def _all_arrived(self) -> bool:
        """Whether each client that it has claimed has also said in a heartbeat that it is here."""
        while self._arriving and self._arriving[-1].hello.home:
            self._arriving.pop()
        return not self._arriving

    def plan_backups(self) -> list[ClientRecord]:
        """Once, when those heartbeats have brought the clients' other links. Returns whom it planned for."""
        if not (self._nearby_loads and self._all_arrived):
            return []
        loads, self._nearby_loads = self._nearby_loads, {}
        plan_backups(self.context.config.name, self._here, loads)
        return self._here

    @property
    def stands(self) -> bool:
        """Whether the epoch describes the clients as their heartbeats do."""
        return self._all_arrived and self.context.clients.steady and not self.context.disturbed
