import contextlib
import math

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common.wire import codec
from common.wire.codec import KINDS, InvalidMessageError, VersionError, decode, encode
from common.wire.messages import Price, Prices, Vote
from common.wire.orders import Conclude, Moves, Plan
from tests.protocol.strategies import of_kind

SENDERS = {"ap": "ap:x", "client": "client:x", "coordinator": "coordinator", "monitor": "monitor"}


@pytest.mark.parametrize(("kind", "roles"), KINDS.values(), ids=lambda value: getattr(value, "__name__", ""))
@settings(max_examples=10)
@given(data=st.data())
def test_every_kind_survives_the_wire(kind, roles, data):
    message = data.draw(of_kind(kind))
    sender, incarnation, decoded = decode(encode(SENDERS[roles[0]], 7, message))
    assert (sender, incarnation, type(decoded), decoded) == (SENDERS[roles[0]], 7, kind, message)


def test_version_1_never_changes():
    assert encode("client:a", 7, Vote(9, 2, True)) == bytes.fromhex("9501a8636c69656e743a61070793 0902c3")
    layouts = {
        code: " ".join((kind.__name__, *kind._fields))
        for (version, code), (kind, _) in KINDS.items()
        if version == 1 and code < 32
    }
    assert layouts == {
        0: "Reject incarnation reason",
        1: "OldHello serial generation reach home utilization rtt_s lossy timeout_s",
        2: "Welcome serial",
        3: "Invite epoch generation aps positions",
        4: "Enrol epoch rank token utilization reach held strongest",
        5: "Decline epoch ahead",
        6: "Price epoch step price bias roll_call",
        7: "Vote epoch step chosen",
        8: "Commit epoch",
        9: "Ack epoch",
    }


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"\xc1",
        b"\x91" * 5000,
        b"\xdd\xff\xff\xff\xff",
        encode("client:a", 7, Vote(9, 2, True)) + b"\x00",
        encode("client:a", 7, Vote(9, 2, 1)),
        encode("client:a", 7, Vote(-1, 2, True)),
        encode("client:a", 0, Vote(9, 2, True)),
        encode("client:a", 7, Price(9, 2, 0.5, 0.0, False)),
        encode("ap:a", 7, Vote(9, 2, True)),
        encode("ap:a", 7, Price(9, 2, math.nan, 0.0, False)),
        encode("ap:a", 7, Price(9, 2, math.inf, 0.0, False)),
        encode("ap:a", 7, Price(9, 2, -0.1, 0.0, False)),
        encode("ap:a", 7, Prices(9, 2, (1.0, math.nan), 0.0)),
        encode("ap:a", 7, Prices(9, 2, (1.0, -1.0), 0.0)),
        encode("ap:a", 7, Prices(9, 2, (1.0, "1"), 0.0)),
        encode("ap:a", 7, Prices(9, 2, (1.0,) * (codec.MAX_MESSAGE_BYTES // 9 + 1), 0.0)),
        encode("ap:a", 7, Conclude(9, 2, (Plan(0, 3, 0.5),), Moves.MAKE)),
        encode("ap:a", 7, Conclude(9, 2, (Plan(0, True, 0.5),), Moves.MAKE)),
        encode("ap:a", 7, Conclude(9, 2, ((0, 1),), Moves.MAKE)),
        msgpack.packb([1, "client:a", 7, [7], []]),
        msgpack.packb([1, "client:a", 7, 99, []]),
        msgpack.packb([1, "client:a", 7, 7, [9, 2]]),
        msgpack.packb({1: 2}),
    ],
    ids=range(24),
)
def test_refuses(data):
    with pytest.raises(InvalidMessageError):
        decode(data)


@pytest.mark.parametrize(
    "message",
    [[3, "ap:lobby", {"anything": "else"}], [1, "ap:lobby", 7, 10, [1, True, 0, 0, [], 0.0, False, 2.0]]],
    ids=["later", "a released AP's Ping"],
)
def test_names_another_version_and_the_way_out(message):
    said = f"'ap:lobby' speaks protocol version {message[0]} and this agent speaks 2; upgrade the coordinator"
    with pytest.raises(VersionError, match=said):
        decode(msgpack.packb(message))


ANYTHING = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats()
    | st.text(max_size=4)
    | st.binary(max_size=4),
    lambda inner: st.lists(inner, max_size=8) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=12,
)
ENVELOPES = st.tuples(
    st.integers(1, 2), st.sampled_from([*SENDERS.values()]), st.just(1), st.integers(0, 51), ANYTHING
)


@settings(max_examples=500)
@given(st.binary(max_size=60) | ANYTHING.map(msgpack.packb) | ENVELOPES.map(msgpack.packb))
def test_anything_is_either_refused_or_a_message_that_encodes_again(data):
    with contextlib.suppress(InvalidMessageError):
        decoded = decode(data)
        assert decode(encode(*decoded)) == decoded
