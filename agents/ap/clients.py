"""The clients in an AP's range: one record each, in one state.

Slow is not gone. A client that misses a step only drops out of the epoch, and its load counts on the AP
that it holds until it says goodbye, restarts, or is silent for longer than the failure timeout.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

from common.agent.liveness import PeerExpiry
from common.model.config import AgentConfig
from common.model.peers import client_peer
from common.wire.messages import Ack, AnyHello, HelloV1, Reply, Vote

_QUIET = 1 / 32  # Failure timeouts without a change before a census.
_LONGEST_WAIT = 1 / 2
_START_S = 5.0
"""Once no awaited client has come for this long, or for a heartbeat, the rest are left to join later."""
_MOST_CAUTION = 64


class ClientState(Enum):
    WAITING = auto()
    """It has no part in the running epoch, and the next census will take it."""
    INVITED = auto()
    ENROLLED = auto()
    """It votes, and may be moved."""
    SILENT = auto()
    """No census takes it until it speaks again."""
    GONE = auto()


WAITING, INVITED, ENROLLED, SILENT, GONE = ClientState

NEXT_STATES = {
    WAITING: {WAITING, INVITED, ENROLLED, SILENT, GONE},
    INVITED: {WAITING, ENROLLED, SILENT, GONE},
    ENROLLED: {WAITING, SILENT, GONE},
    SILENT: {WAITING, GONE},
    GONE: set(),  # A client that returns gets a new record.
}


@dataclass(eq=False, slots=True)
class ClientRecord:
    """One stay of one incarnation of a client."""

    peer: str
    hello: AnyHello
    holds: bool
    """Whether it is on this AP, by its latest heartbeat or answer."""
    state: ClientState = WAITING
    hello_in_doubt: bool = False
    """It may have come here since that heartbeat, which then cannot stand in for an enrolment."""
    hello_at_census: AnyHello | None = None
    successor_load: float | None = None
    """What a new incarnation puts on this AP while it waits for the name."""
    missed_at_caution: int = 0
    backup: str = ""
    """Where it should go if this AP dies."""
    early_vote: Vote | None = None
    """It came before the order for its round, because another AP got that order sooner."""

    def become(self, state: ClientState) -> None:
        assert state in NEXT_STATES[self.state], f"{self.peer} cannot go from {self.state} to {state}"
        self.state = state

    def withdraw(self) -> None:
        """Take it out of the running epoch."""
        if self.state in (INVITED, ENROLLED):
            self.become(WAITING)

    def locate(self, *, here: bool) -> None:
        """It has answered a question, and so shown which AP it holds."""
        self.holds = here
        self.hello_in_doubt &= here

    @property
    def old(self) -> bool:
        """Whether it speaks version 1, and so needs every Invite, Price and Commit."""
        return type(self.hello) is HelloV1

    @property
    def rests(self) -> bool:
        """Whether it uses another AP, and greets this one only seldom."""
        return not (self.old or self.hello.home)

    @property
    def load(self) -> float:
        if self.successor_load is not None:
            return self.successor_load
        return self.hello.utilization if self.holds else 0.0


class ClientTable:
    def __init__(self, config: AgentConfig, now: float) -> None:
        self._config = config
        self._records: dict[str, ClientRecord] = {}
        """One that has said goodbye stays until it expires, so that a late Hello cannot bring it back."""
        self._changed_at = -math.inf
        self._arrived_at = now
        self._waits_for_silent = False
        self.expiry = PeerExpiry(now, config.timeout_s, map(client_peer, config.clients), starting=True)
        self.caution = 1
        """Stretches the wait for a silent client. It becomes twice what proved too short."""
        self.turnover: list[ClientRecord] = []
        """The clients that came, went or changed their choices. Whoever reads it empties it."""
        self.changed = False
        """The last census no longer lists the right clients."""
        self.drifted = False
        """A utilization has changed since the last census or `has_drifted_far`."""
        self.homes_changed = False

    def __iter__(self) -> Iterator[ClientRecord]:
        return (client for client in self._records.values() if client.state is not GONE)

    def get(self, peer: str) -> ClientRecord | None:
        client = self._records.get(peer)
        return None if client is None or client.state is GONE else client

    def on_hello(self, now: float, sender: str, hello: AnyHello) -> None:
        client = self._records.get(sender)
        if hello.serial <= (client.hello.serial if client else 0):
            return
        awaited = sender in self.expiry.awaited
        new = client is None or client.state is GONE
        if client is None or new:
            client = self._records[sender] = ClientRecord(sender, hello, hello.home)
        before, client.hello, client.successor_load = client.hello, hello, None
        self.expiry.heard(sender, hello.timeout_s, resting=client.rests)
        self.homes_changed |= hello.home != (before.home and not new)
        if self._config.name not in hello.reach:
            if new:
                client.become(GONE)
            else:
                self._remove(now, client, rested=not (client.old or before.home))
            return
        self._wake(client)
        renewed = hello.generation != before.generation
        # Otherwise this may have been sent before a move to here, and overtaken by the Ack.
        if hello.home or renewed or not client.hello_in_doubt:
            client.holds, client.hello_in_doubt = hello.home, False
        if awaited:
            self.changed, self._arrived_at = True, now  # It starts no burst: the census waits for the rest.
            self.turnover.append(client)
        elif new or renewed:
            client.withdraw()
            self._turn_over(now, client)
        elif hello.utilization != before.utilization:
            self.drifted, self._changed_at = True, now

    def on_rival(self, now: float, sender: str, hello: AnyHello) -> bool:
        """Take note of a new incarnation of a client. True if it may have the name at once."""
        client = self.get(sender)
        if client is None or client.state is SILENT:
            return True
        if client.successor_load is None:
            self.changed, self._changed_at = True, now
        client.hello_in_doubt, client.successor_load = True, hello.utilization if hello.home else 0.0
        return False

    def on_reply(self, client: ClientRecord, reply: Reply) -> None:
        """Any answer is a sign of life, and an Ack is one of a move, even if it is too late for its epoch."""
        client.holds |= type(reply) is Ack and client.hello_in_doubt
        self.expiry.vouch(client.peer)
        self._wake(client)

    def _wake(self, client: ClientRecord) -> None:
        if client.state is SILENT:
            client.become(WAITING)
            self.caution = min(max(self.caution, 2 * client.missed_at_caution), _MOST_CAUTION)
            self.changed = True

    def miss(self, client: ClientRecord) -> None:
        """It has left a question unanswered."""
        client.become(SILENT)
        client.missed_at_caution = self.caution
        self._waits_for_silent |= not client.rests

    def strike(self, client: ClientRecord) -> None:
        """Its other APs count it differently, so a Hello that has rested since the census is no good."""
        client.withdraw()
        if client.state is WAITING and client.rests and client.hello is client.hello_at_census:
            client.become(SILENT)
            client.missed_at_caution = 0

    def forget(self, now: float, peer: str) -> bool:
        """It has restarted or expired. False if it was not here."""
        client = self._records.pop(peer, None)
        if client is None or client.state is GONE:
            return False
        self.homes_changed |= client.hello.home
        self._remove(now, client, rested=client.rests)
        return True

    def _remove(self, now: float, client: ClientRecord, *, rested: bool) -> None:
        silent = client.state is SILENT
        client.become(GONE)
        client.holds = False
        if silent and client.missed_at_caution:
            self.caution = max(self.caution // 2, 1)
        if not (silent and rested):
            self._turn_over(now, client)

    def _turn_over(self, now: float, client: ClientRecord) -> None:
        self.turnover.append(client)
        self.changed, self._changed_at = True, now

    def ready_at(self, asked_at: float, *, churning: bool) -> float:
        """When to take a census. Changes come in bursts, and one epoch should serve a whole burst."""
        timeout_s = self._config.timeout_s
        if churning:
            return asked_at
        if self.expiry.awaited:
            return self._arrived_at + max(_START_S, timeout_s / 3)
        return min(self._changed_at + _QUIET * timeout_s, asked_at + _LONGEST_WAIT * timeout_s)

    def take_census(self) -> list[ClientRecord]:
        """End every part in the last epoch, and return the clients that may have one in the next."""
        self.changed = self.drifted = False
        for client in self:
            client.withdraw()
            client.hello_at_census = client.hello if client.state is WAITING else None
            client.early_vote = None
        self._waits_for_silent = any(client.state is SILENT and not client.rests for client in self)
        return [client for client in self if client.state is WAITING]

    @property
    def steady(self) -> bool:
        """Whether the last census still holds. Of a silent client whose link rests, its home will know."""
        return not (self.changed or self._waits_for_silent)

    def has_drifted_far(self) -> bool:
        """Whether utilizations have changed much since the census, over all clients or over our own."""
        self.drifted = False
        for own_only in (False, True):
            pairs = [
                (client.hello_at_census.utilization, client.hello.utilization)
                for client in self
                if client.hello_at_census and (client.hello.home or not own_only)
            ]
            if sum(abs(new - old) for old, new in pairs) > self._config.change * sum(old for old, _ in pairs):
                return True
        return False
