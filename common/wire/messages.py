"""What agents say to each other. docs/protocol.md gives the rules for each message."""

from enum import IntEnum
from typing import NamedTuple

from common.wire.fields import Amount, Count, Flag, Fraction, Name, Number, Numbers, Text

EPOCH_SHIFT = 24
"""An epoch is a counter above these many bits, which come from its leader's incarnation."""


def epoch_number(epoch: int) -> int:
    """The counter of an epoch: what people see."""
    return epoch >> EPOCH_SHIFT


class Reject(NamedTuple):
    """Tells one incarnation that its name is taken. Incarnation 0 only shows our protocol version."""

    incarnation: Count
    reason: Text


class Hello(NamedTuple):
    """A client's heartbeat to one AP, with all that the AP keeps about it between epochs."""

    serial: Count
    generation: Count
    """Rises whenever the client's choices change in a way that voids the running epoch."""
    reach: tuple[Name, ...]
    """The APs it can use now. If the receiver is not among them, this is a goodbye."""
    home: Flag
    utilization: Fraction
    rtt_s: Amount
    lossy: Flag
    timeout_s: Amount


class Welcome(NamedTuple):
    serial: Count


class Invite(NamedTuple):
    """Asks a client into an epoch. `aps` are the members in its reach, at their `positions`."""

    epoch: Count
    generation: Count
    aps: tuple[Name, ...]
    positions: tuple[Count, ...]


class Enrol(NamedTuple):
    """A client's link to the receiver, as it stands for the whole epoch."""

    epoch: Count
    rank: Count
    token: Count
    """The same at every AP, and different whenever anything about the client's links is."""
    utilization: Fraction
    reach: tuple[Count, ...]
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


class Vote(NamedTuple):
    epoch: Count
    step: Count
    chosen: Flag


class Commit(NamedTuple):
    epoch: Count


class Ack(NamedTuple):
    epoch: Count


class Ping(NamedTuple):
    """A heartbeat among APs and the coordinator. With `follow`, the sender takes the receiver as leader."""

    serial: Count
    follow: Flag
    void: Count
    """This epoch and all before it no longer describe the sender's clients."""
    stale: Count
    """Utilizations have changed much since this epoch's census."""
    cuts: tuple[Name, ...]
    """APs that the sender needed and cannot reach."""
    rtt_s: Amount
    lossy: Flag
    timeout_s: Amount


class Pong(NamedTuple):
    serial: Count
    leading: Flag


class Census(NamedTuple):
    """Opens an epoch: step 0."""

    epoch: Count
    leader: Name
    members: tuple[Name, ...]
    ring: Flag
    cuts: tuple[tuple[Count, ...], ...]
    """Pairs of members that cannot talk, and so skip their exchanges."""


class Moves(IntEnum):
    """What a commit step does with the plan."""

    MAKE = 0
    ADVISE = 1
    NONE = 2
    """Nothing has changed since the last epoch, so there is no plan."""


class Order(NamedTuple):
    """One step, with a row for the receiver and for each AP that it relays to."""

    epoch: Count
    step: Count
    kind: Count
    moves: Count
    shared: Numbers
    rows: tuple[Numbers, ...]


class Report(NamedTuple):
    """The answer to a census or an order, with a row for each of the same APs."""

    epoch: Count
    step: Count
    serial: Count
    rows: tuple[Numbers, ...]


class Offer(NamedTuple):
    epoch: Count
    step: Count
    numbers: Numbers


class Answer(NamedTuple):
    epoch: Count
    step: Count
    numbers: Numbers


Message = (
    Reject
    | Hello
    | Welcome
    | Invite
    | Enrol
    | Decline
    | Price
    | Vote
    | Commit
    | Ack
    | Ping
    | Pong
    | Census
    | Order
    | Report
    | Offer
    | Answer
)
