"""What agents say to each other. docs/protocol.md gives the rules for each message."""

from typing import NamedTuple

from common.model.fields import Amount, Amounts, Count, Counts, Flag, Fraction, Fractions, Name, Number, Text
from common.wire.orders import Answer, Census, Loads, Offer, Order, Report

EPOCH_SHIFT = 24
"""An epoch is a counter above these many bits, which come from its leader's incarnation."""


def epoch_number(epoch: int) -> int:
    """The counter of an epoch: what people see."""
    return epoch >> EPOCH_SHIFT


class Reject(NamedTuple):
    """Tells one incarnation that its name is taken. Incarnation 0 is any that speaks another version."""

    incarnation: Count
    reason: Text


class Hello(NamedTuple):
    """A client's heartbeat to one AP, with all that the AP keeps about it between epochs."""

    serial: Count
    generation: Count
    """Rises whenever the client's choices change in a way that takes it out of the running epoch."""
    reach: tuple[Name, ...]
    """The APs it can use now. If the receiver is not among them, this is a goodbye."""
    home: Flag
    utilization: Fraction
    rtt_s: Amount
    lossy: Flag
    timeout_s: Amount
    rank: Count
    token: Count
    strongest: Flag
    """These three are what it would enrol with if all of `reach` invited it. Token 0 promises nothing."""
    utilizations: Fractions
    """On each AP of `reach`. Only its home is told, to plan its backup."""
    backup: Name
    """Where it would go if its home fell silent, or empty."""


class HelloV2(NamedTuple):
    """From a client of protocol version 2, which takes no `Backup`."""

    serial: Count
    generation: Count
    reach: tuple[Name, ...]
    home: Flag
    utilization: Fraction
    rtt_s: Amount
    lossy: Flag
    timeout_s: Amount
    rank: Count
    token: Count
    strongest: Flag


class HelloV1(NamedTuple):
    """From a client of protocol version 1, which needs every `Invite`, `Price` and `Commit`."""

    serial: Count
    generation: Count
    reach: tuple[Name, ...]
    home: Flag
    utilization: Fraction
    rtt_s: Amount
    lossy: Flag
    timeout_s: Amount


AnyHello = Hello | HelloV2 | HelloV1


class Welcome(NamedTuple):
    serial: Count


class Backup(NamedTuple):
    """Tells a client where to go if the sender, its home, falls silent."""

    ap: Name


class Recheck(NamedTuple):
    """Asks a client to greet all its APs now, because one may have forgotten it, or died."""

    epoch: Count


class Invite(NamedTuple):
    """Asks a client into an epoch. `aps` are the members in its reach, with their `ids`."""

    epoch: Count
    generation: Count
    aps: tuple[Name, ...]
    ids: Counts


class Enrol(NamedTuple):
    """A client's link to the receiver, as it stands for the whole epoch."""

    epoch: Count
    rank: Count
    token: Count
    """The same at every AP, and different whenever anything about the client's links is."""
    utilization: Fraction
    reach: Counts
    held: Flag
    strongest: Flag


class Decline(NamedTuple):
    """The client cannot be given to the receiver in this epoch. `ahead` is a later one it has seen, or 0."""

    epoch: Count
    ahead: Count


class Price(NamedTuple):
    epoch: Count
    step: Count
    price: Amount
    bias: Number
    roll_call: Flag


class Prices(NamedTuple):
    """The prices of all the APs that a client enrolled with, from the one that it last chose."""

    epoch: Count
    step: Count
    prices: Amounts
    bias: Amount


class Vote(NamedTuple):
    epoch: Count
    step: Count
    chosen: Flag


class Commit(NamedTuple):
    """Asks a client to move to the sender."""

    epoch: Count


class Ack(NamedTuple):
    epoch: Count


Reply = Enrol | Decline | Vote | Ack
"""What a client answers in an epoch."""


class Ping(NamedTuple):
    """A heartbeat among APs and the coordinator. With `follow`, the sender takes the receiver as leader."""

    serial: Count
    follow: Flag
    epoch: Count
    """The latest that the sender has entered."""
    void: Count
    """The sender has left this epoch and all before it."""
    stale: Count
    """Its clients have changed since this epoch's census, so another should follow."""
    churning: Count
    """Lately, a client came or went while this epoch was running; or 0."""
    unreachable: tuple[Name, ...]
    """APs that the sender needed and cannot reach."""
    diverged: Flag
    """Its copy of a search has taken another step than the leader's, so it needs orders."""
    rtt_s: Amount
    lossy: Flag
    timeout_s: Amount


class Pong(NamedTuple):
    serial: Count
    leading: Flag
    churning: Flag
    """Clients are coming and going, so one that is silent has most likely gone."""


Message = (
    Reject
    | Hello
    | HelloV2
    | HelloV1
    | Welcome
    | Backup
    | Recheck
    | Invite
    | Enrol
    | Decline
    | Price
    | Prices
    | Vote
    | Commit
    | Ack
    | Ping
    | Pong
    | Census
    | Order
    | Loads
    | Report
    | Offer
    | Answer
)
