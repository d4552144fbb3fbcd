import contextlib
import math

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common.wire import codec
from common.wire.codec import KINDS, InvalidMessageError, VersionError, decode, encode
from common.wire.messages import Price, Report, Vote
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
        code: " ".join((kind.__name__, *kind._fields)) for code, (kind, _) in KINDS.items() if code < 32
    }
    assert layouts == {
        0: "Reject incarnation reason",
        1: "Hello serial generation reach home utilization rtt_s lossy timeout_s",
        2: "Welcome serial",
        3: "Invite epoch generation aps positions",
        4: "Enrol epoch rank token utilization reach held strongest",
        5: "Decline epoch ahead",
        6: "Price epoch step price bias roll_call",
        7: "Vote epoch step chosen",
        8: "Commit epoch",
        9: "Ack epoch",
        10: "Ping serial follow void stale cuts rtt_s lossy timeout_s",
        11: "Pong serial leading",
        12: "Census epoch leader members ring cuts",
        13: "Order epoch step kind moves shared rows",
        14: "Report epoch step serial rows",
        15: "Offer epoch step numbers",
        16: "Answer epoch step numbers",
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
        encode("ap:a", 7, Report(9, 2, 1, ((1.0, math.nan),))),
        encode("ap:a", 7, Report(9, 2, 1, ((1.0, -math.inf),))),
        encode("ap:a", 7, Report(9, 2, 1, ((1.0, "1"),))),
        encode("ap:a", 7, Report(9, 2, 1, ((1.0,) * (codec.MAX_MESSAGE_BYTES // 9 + 1),))),
        msgpack.packb([1, "client:a", 7, 99, []]),
        msgpack.packb([1, "client:a", 7, 7, [9, 2]]),
        msgpack.packb({1: 2}),
    ],
    ids=range(20),
)
def test_refuses(data):
    with pytest.raises(InvalidMessageError):
        decode(data)


def test_names_another_version():
    with pytest.raises(VersionError, match="'ap:lobby' speaks protocol version 2 and this agent speaks 1"):
        decode(msgpack.packb([2, "ap:lobby", {"anything": "else"}]))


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
    st.just(1), st.sampled_from([*SENDERS.values()]), st.just(1), st.sampled_from([*KINDS]), ANYTHING
)


@settings(max_examples=500)
@given(st.binary(max_size=60) | ANYTHING.map(msgpack.packb) | ENVELOPES.map(msgpack.packb))
def test_anything_is_either_refused_or_a_message_that_encodes_again(data):
    with contextlib.suppress(InvalidMessageError):
        decoded = decode(data)
        assert decode(encode(*decoded)) == decoded
