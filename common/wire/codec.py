"""Messages to bytes and back. Nothing that fails a check here reaches an agent."""

import msgpack

from common.model.fields import MAX_COUNT, compile_reader
from common.model.names import MAX_NAME_LENGTH
from common.model.peers import AP, CLIENT, COORDINATOR, MONITOR, ap_peer, client_peer, describe
from common.wire import events, messages, orders

VERSION = 3
MAX_MESSAGE_BYTES = 4 << 20

Payload = messages.Message | events.Event | events.Command

_PREFIXES = {AP: ap_peer(""), CLIENT: client_peer(""), COORDINATOR: COORDINATOR, MONITOR: MONITOR}
_LEADERS = (AP, COORDINATOR)
_AGENTS = (AP, COORDINATOR, CLIENT)

# The version that brought a layout, its code, and the roles that may send it. A message carries that
# version, so what has not changed since version 1 still reaches the clients that speak it.
KINDS: dict[tuple[int, int], tuple[type[Payload], tuple[str, ...]]] = {
    (1, 0): (messages.Reject, _LEADERS),
    (1, 1): (messages.HelloV1, (CLIENT,)),
    (2, 1): (messages.HelloV2, (CLIENT,)),
    (3, 1): (messages.Hello, (CLIENT,)),
    (1, 2): (messages.Welcome, (AP,)),
    (2, 2): (messages.Recheck, (AP,)),
    (3, 2): (messages.Backup, (AP,)),
    (1, 3): (messages.Invite, (AP,)),
    (1, 4): (messages.Enrol, (CLIENT,)),
    (1, 5): (messages.Decline, (CLIENT,)),
    (1, 6): (messages.Price, (AP,)),
    (2, 6): (messages.Prices, (AP,)),
    (1, 7): (messages.Vote, (CLIENT,)),
    (1, 8): (messages.Commit, (AP,)),
    (1, 9): (messages.Ack, (CLIENT,)),
    (3, 10): (messages.Ping, _LEADERS),
    (3, 11): (messages.Pong, _LEADERS),
    (3, 12): (orders.Census, _LEADERS),
    (3, 13): (orders.Audit, _LEADERS),
    (3, 14): (orders.Recount, _LEADERS),
    (3, 15): (orders.Poll, _LEADERS),
    (3, 16): (orders.Exchange, _LEADERS),
    (3, 17): (orders.Conclude, _LEADERS),
    (3, 18): (orders.CensusReport, (AP,)),
    (3, 19): (orders.AuditReport, (AP,)),
    (3, 20): (orders.TallyReport, (AP,)),
    (3, 21): (orders.ExchangeReport, (AP,)),
    (3, 22): (orders.Offer, (AP,)),
    (3, 23): (orders.Answer, (AP,)),
    (3, 24): (orders.Confirm, _LEADERS),
    (3, 25): (orders.ConfirmReport, (AP,)),
    (3, 26): (orders.Loads, (AP,)),
    (1, 32): (events.ClientStatus, (CLIENT,)),
    (3, 33): (events.ApStatus, (AP,)),
    (1, 34): (events.Progress, _LEADERS),
    (1, 35): (events.Round, _LEADERS),
    (3, 36): (events.Done, _LEADERS),
    (1, 37): (events.Notice, _AGENTS),
    (1, 38): (events.Traffic, _AGENTS),
    (3, 39): (events.StepDone, _LEADERS),
    (1, 48): (events.Ask, (MONITOR,)),
    (1, 49): (events.Measure, (MONITOR,)),
    (1, 50): (events.LinkFaults, (MONITOR,)),
    (1, 51): (events.Watchpoints, (MONITOR,)),
}
_RETIRED = frozenset((old, code) for version, code in KINDS for old in range(1, version)) - KINDS.keys()
"""What APs and the coordinator said to each other in earlier versions, and an AP to a monitor."""
UPGRADE = "upgrade the coordinator, the monitor and all APs together, and clients after them"


class InvalidMessageError(ValueError):
    """A peer's mistake, never ours: the message is counted and dropped."""


class VersionError(InvalidMessageError):
    def __init__(self, sender: str, version: int) -> None:
        super().__init__(
            f"{sender!r} speaks protocol version {version} and this agent speaks {VERSION}; {UPGRADE}"
        )


_CODES = {kind: key for key, (kind, _) in KINDS.items()}
_LAYOUTS = {
    key: (kind.__name__, tuple(_PREFIXES[role] for role in roles), compile_reader(kind))
    for key, (kind, roles) in KINDS.items()
}
_pack = msgpack.Packer(buf_size=1024).pack
_unpack = msgpack.unpackb


def encode(sender: str, incarnation: int, payload: Payload) -> bytes:
    version, code = _CODES[type(payload)]
    data: bytes = _pack((version, sender, incarnation, code, payload))
    return data


def decode(data: bytes, proved: str | None = None) -> tuple[str, int, Payload]:
    """The sender, its incarnation and the message. `proved` is who the transport knows it came from."""
    if len(data) > MAX_MESSAGE_BYTES:
        raise InvalidMessageError(f"a message of {len(data)} bytes is over the limit of {MAX_MESSAGE_BYTES}")
    try:
        parts = _unpack(data, use_list=False, max_map_len=64)
    except (ValueError, TypeError, OverflowError) as error:
        raise InvalidMessageError("a message is not msgpack") from error
    # Every version starts with these two, so that a mismatch can be named.
    if type(parts) is not tuple or len(parts) < 2 or type(parts[0]) is not int or type(parts[1]) is not str:
        raise InvalidMessageError("a message has no header")
    if not 1 <= parts[0] <= VERSION:
        raise VersionError(parts[1][:MAX_NAME_LENGTH], parts[0])
    if len(parts) != 5:
        raise InvalidMessageError("a message has a header of the wrong length")
    version, sender, incarnation, code, fields = parts
    if type(incarnation) is not int or not 0 < incarnation <= MAX_COUNT:
        raise InvalidMessageError("a message has no valid incarnation")
    layout = _LAYOUTS.get((version, code)) if type(code) is int else None
    if layout is None:
        if type(code) is int and (version, code) in _RETIRED:
            raise VersionError(sender[:MAX_NAME_LENGTH], version)
        raise InvalidMessageError("a message is of an unknown kind")
    name, senders, read = layout
    if not sender.startswith(senders):
        raise InvalidMessageError(f"{sender[:MAX_NAME_LENGTH]!r} may not send {name}")
    payload = read(fields)
    if payload is None:
        raise InvalidMessageError(f"{name} from {sender[:MAX_NAME_LENGTH]!r} has an invalid field")
    if proved is not None and proved != sender:
        raise InvalidMessageError(f"{describe(proved)} falsely claimed to be {sender!r}")
    return sender, incarnation, payload
