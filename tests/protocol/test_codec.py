import math
from collections import Counter

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common.wire import codec
from common.wire.codec import KINDS, InvalidMessageError, VersionError, decode, encode
from common.wire.messages import Price, Prices, Vote
from common.wire.orders import CommitRow, Conclude, Moves
from tests.protocol.strategies import of_kind

SENDERS = {"ap": "ap:x", "client": "client:x", "coordinator": "coordinator", "monitor": "monitor"}


@pytest.mark.parametrize(("kind", "roles"), KINDS.values(), ids=lambda value: getattr(value, "__name__", ""))
@settings(max_examples=10)
@given(data=st.data())
def test_every_kind_survives_the_wire(kind, roles, data):
    message = data.draw(of_kind(kind))
    sender, incarnation, decoded = decode(encode(SENDERS[roles[0]], 7, message))
    assert (sender, incarnation, type(decoded), decoded) == (SENDERS[roles[0]], 7, kind, message)


def test_what_a_released_client_says_and_hears_never_changes():
    assert encode("client:a", 7, Vote(9, 2, True)) == bytes.fromhex("9501a8636c69656e743a61070793 0902c3")
    layouts = {
        (version, code): " ".join((kind.__name__, *kind._fields))
        for (version, code), (kind, _) in KINDS.items()
        if code < 10 and version < 3
    }
    assert layouts == {
        (1, 0): "Reject incarnation reason",
        (1, 1): "HelloV1 serial generation reach home utilization rtt_s lossy timeout_s",
        (1, 2): "Welcome serial",
        (1, 3): "Invite epoch generation aps ids",
        (1, 4): "Enrol epoch rank token utilization reach held strongest",
        (1, 5): "Decline epoch ahead",
        (1, 6): "Price epoch step price bias roll_call",
        (1, 7): "Vote epoch step chosen",
        (1, 8): "Commit epoch",
        (1, 9): "Ack epoch",
        (2, 1): "HelloV2 serial generation reach home utilization rtt_s lossy timeout_s rank token strongest",
        (2, 2): "Recheck epoch",
        (2, 6): "Prices epoch step prices bias",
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
        encode("ap:a", 7, Conclude(9, 2, (CommitRow(0, 3, 0.5, Moves.MAKE, (), ()),))),
        encode("ap:a", 7, Conclude(9, 2, (CommitRow(0, True, 0.5, Moves.MAKE, (), ()),))),
        encode("ap:a", 7, Conclude(9, 2, ((0, 1),))),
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
    [
        [4, "ap:lobby", {"anything": "else"}],
        [2, "ap:lobby", 7, 11, [1, True, False]],
        [1, "ap:lobby", 7, 10, [1, True, 0, 0, [], 0.0, False, 2.0]],
    ],
    ids=["later", "a released AP's Pong", "an older AP's Ping"],
)
def test_names_another_version_and_the_way_out(message):
    said = f"'ap:lobby' speaks protocol version {message[0]} and this agent speaks 3; upgrade the coordinator"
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


@st.composite
def damaged_messages(draw):
    """A valid message, or one with anything at all in place of a field or a part of its envelope."""
    kind, roles = draw(st.sampled_from(list(KINDS.values())))
    parts = msgpack.unpackb(encode(SENDERS[roles[0]], 7, draw(of_kind(kind))))
    holder = draw(st.sampled_from([[None], parts, parts[4]]))
    holder[draw(st.integers(0, len(holder) - 1))] = draw(ANYTHING)
    return msgpack.packb(parts)


def test_anything_is_either_refused_or_a_message_that_encodes_again():
    fates = Counter()

    @settings(max_examples=300)
    @given(st.binary(max_size=60) | ANYTHING.map(msgpack.packb) | damaged_messages())
    def check(data):
        try:
            decoded = decode(data)
        except InvalidMessageError:
            fates["refused"] += 1
        else:
            fates["accepted"] += 1
            assert decode(encode(*decoded)) == decoded

    check()
    assert min(fates["refused"], fates["accepted"]) >= 20
