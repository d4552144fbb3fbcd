"""What every phase of an AP can do, and what the phases of one epoch share."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from agents.ap.clients import ClientRecord, ClientTable
from agents.ap.pending import PendingReplies
from agents.ap.snapshot import CensusSnapshot
from common.agent.machine import Machine
from common.model.config import AgentConfig
from common.model.steps import Kind, Memory
from common.wire.messages import Invite, Reply
from common.wire.orders import Census, Row

if TYPE_CHECKING:
    from agents.ap.phases.voting import VoteHistory


class ClientsQuiet:
    """The event that ends the wait before a census."""


class AllAnswered:
    """The event that no client owes an answer any more."""


@dataclass
class Carryover:
    """What an AP keeps from one epoch for the next."""

    votes: "VoteHistory"
    memory: Memory = field(default_factory=Memory)
    advice: tuple[str, ...] = ()


class EpochContext:
    def __init__(
        self, host: Machine, config: AgentConfig, clients: ClientTable, kept: Carryover, census: Census
    ) -> None:
        self.host = host
        self.config = config
        self.clients = clients
        self.kept = kept
        self.census = census
        self.ids = dict(zip(census.members, census.ids, strict=True))
        self.names = dict(zip(census.ids, census.members, strict=True))
        self.ap = self.ids[config.name]
        self.disturbed = False
        """The search counted on a client that has dropped out, so another epoch is needed."""
        self.confirmed_load = 0.0
        """The airtime of the clients that it held when it last reported on a plan."""

    def invitation(self, client: ClientRecord) -> Invite:
        ids = tuple(sorted({self.ids[ap] for ap in client.hello.reach if ap in self.ids}))
        return Invite(self.census.epoch, client.hello.generation, tuple([self.names[i] for i in ids]), ids)


class Phase:
    kind: ClassVar[Kind] = Kind.CENSUS

    def __init__(self, context: EpochContext, step: int = 0) -> None:
        self.context = context
        self.step = step
        """The one that it belongs to. An audit or a recount only goes over that step again."""
        self.pending = PendingReplies(context.host)

    def row(self) -> Row | None:
        """What the AP reports for this step, once it can."""
        return None

    def report_delay_s(self, round_trip_s: float) -> float:
        """How long the row had better wait for more news."""
        return math.inf if self.row() is None else 0.0

    def on_reply(self, client: ClientRecord, reply: Reply) -> bool:
        """False if it is no news."""
        return False

    def on_dropout(self, client: ClientRecord) -> bool:
        """The client takes no further part. False if this step does not depend on it."""
        return self.pending.remove(client)

    @property
    def needs_repeats(self) -> bool:
        """Whether a lost message could leave the step waiting."""
        return bool(self.pending)

    def repeat(self) -> None:
        self.pending.repeat()

    @property
    def awaited_aps(self) -> list[str]:
        return []

    @property
    def must_wait(self) -> bool:
        """Whether going on without a silent client could do harm."""
        return False


class CountedPhase(Phase):
    """Any phase from the end of the census on."""

    def __init__(self, context: EpochContext, snapshot: CensusSnapshot, step: int) -> None:
        super().__init__(context, step)
        self.snapshot = snapshot

    def on_dropout(self, client: ClientRecord) -> bool:
        self.context.disturbed |= client in self.snapshot.index
        return super().on_dropout(client)
