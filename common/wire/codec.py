"""Messages to bytes and back. Nothing that fails a check here reaches an agent."""

import msgpack

from common.model.names import MAX_NAME_LENGTH
from common.model.peers import AP, CLIENT, COORDINATOR, MONITOR, ap_peer, client_peer, describe
from common.wire import events, messages
from common.wire.fields import MAX_COUNT, compile_check

VERSION = 1
MAX_MESSAGE_BYTES = 4 << 20

Payload = messages.Message | events.Event | events.Command

_PREFIXES = {AP: ap_peer(""), CLIENT: client_peer(""), COORDINATOR: COORDINATOR, MONITOR: MONITOR}
_LEADERS = (AP, COORDINATOR)
_AGENTS = (AP, COORDINATOR, CLIENT)

# The code on the wire, and the roles that may send it. Codes never change within a version.
KINDS: dict[int, tuple[type[Payload], tuple[str, ...]]] = {
    0: (messages.Reject, _LEADERS),
    1: (messages.Hello, (CLIENT,)),
    2: (messages.Welcome, (AP,)),
    3: (messages.Invite, (AP,)),
    4: (messages.Enrol, (CLIENT,)),
    5: (messages.Decline, (CLIENT,)),
    6: (messages.Price, (AP,)),
    7: (messages.Vote, (CLIENT,)),
    8: (messages.Commit, (AP,)),
    9: (messages.Ack, (CLIENT,)),
    10: (messages.Ping, _LEADERS),
    11: (messages.Pong, _LEADERS),
    12: (messages.Census, _LEADERS),
    13: (messages.Order, _LEADERS),
    14: (messages.Report, (AP,)),
    15: (messages.Offer, (AP,)),
    16: (messages.Answer, (AP,)),
    32: (events.ClientStatus, (CLIENT,)),
    33: (events.ApStatus, (AP,)),
    34: (events.Progress, _LEADERS),
    35: (events.Round, _LEADERS),
    36: (events.Done, _LEADERS),
    37: (events.Notice, _AGENTS),
    38: (events.Traffic, _AGENTS),
    48: (events.Ask, (MONITOR,)),
    49: (events.Measure, (MONITOR,)),
    50: (events.Weather, (MONITOR,)),
    51: (events.Watchpoints, (MONITOR,)),
}


class InvalidMessageError(ValueError):
    """A peer's mistake, never ours: the message is counted and dropped."""


class VersionError(InvalidMessageError):
    def __init__(self, sender: str, version: int) -> None:
        super().__init__(
            f"{sender!r} speaks protocol version {version} and this agent speaks {VERSION}; "
            "run the same release of daa on both"
        )


_CODES = {kind: code for code, (kind, _) in KINDS.items()}
_LAYOUTS = {
    code: (kind, len(kind._fields), tuple(_PREFIXES[role] for role in roles), compile_check(kind))
    for code, (kind, roles) in KINDS.items()
}
_pack = msgpack.Packer(buf_size=1024).pack
_unpack = msgpack.unpackb


def encode(sender: str, incarnation: int, payload: Payload) -> bytes:
    data: bytes = _pack((VERSION, sender, incarnation, _CODES[type(payload)], payload))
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
    if parts[0] != VERSION:
        raise VersionError(parts[1][:MAX_NAME_LENGTH], parts[0])
    if len(parts) != 5:
        raise InvalidMessageError("a message has a header of the wrong length")
    _, sender, incarnation, code, fields = parts
    if type(incarnation) is not int or not 0 < incarnation <= MAX_COUNT:
        raise InvalidMessageError("a message has no valid incarnation")
    if type(code) is not int or code not in _LAYOUTS:
        raise InvalidMessageError("a message is of an unknown kind")
    kind, length, senders, check = _LAYOUTS[code]
    if not sender.startswith(senders):
        raise InvalidMessageError(f"{sender[:MAX_NAME_LENGTH]!r} may not send {kind.__name__}")
    if type(fields) is not tuple or len(fields) != length or not check(*fields):
        raise InvalidMessageError(f"{kind.__name__} from {sender[:MAX_NAME_LENGTH]!r} has an invalid field")
    if proved is not None and proved != sender:
        raise InvalidMessageError(f"{describe(proved)} falsely claimed to be {sender!r}")
    return sender, incarnation, tuple.__new__(kind, fields)
