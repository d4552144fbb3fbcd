import msgpack
import pytest

from agents.ap.machine import AccessPoint
from common.agent.endpoint import Endpoint, RefusedError
from common.model.config import AgentConfig
from common.wire.codec import decode, encode
from common.wire.events import Notice
from common.wire.messages import Hello, Reject


@pytest.fixture
def ap():
    return Endpoint(
        AccessPoint(AgentConfig(role="ap", name="lobby", aps=("lobby", "hall"), timeout_s=1), 5, 0.0)
    )


def hello(incarnation, serial=1, sender="client:laptop"):
    return encode(
        sender,
        incarnation,
        Hello(serial, 1, ("lobby",), True, 0.1 * incarnation, 0.0, False, 1.0, 0, 0, True, (), ""),
    )


def notices(endpoint):
    return [event.text for event in endpoint.machine.events if type(event) is Notice]


def test_a_restart_takes_the_name_once_the_old_incarnation_is_silent(ap):
    assert ap.receive(0.0, hello(1, serial=50)) == "client:laptop"
    assert ap.receive(0.1, hello(2)) is None
    assert ap.receive(0.7, hello(2)) == "client:laptop"
    assert ap.receive(1.5, hello(1, serial=51)) is None
    assert ap.machine.clients.get("client:laptop").load == 0.2


def test_the_second_of_two_agents_with_one_name_is_refused_and_stops(ap):
    with pytest.raises(RefusedError) as refusal:
        for beat in range(1, 12):
            assert ap.receive(beat / 3, hello(1, beat)) == "client:laptop"
            assert ap.receive(beat / 3, hello(2, beat)) is None
    reason = "two agents are running as client laptop; give each its own name"
    assert decode(refusal.value.reply)[2] == Reject(2, reason)
    assert notices(ap) == [reason]


def test_only_the_refused_incarnation_stops(ap):
    ap.receive(0.0, encode("ap:hall", 9, Reject(4, "taken")))
    assert notices(ap) == []
    ap.receive(0.0, encode("ap:hall", 9, Reject(5, "taken")))
    assert ap.machine.events == [Notice(50, "AP hall refused this agent: taken")]


def test_another_version_is_named_on_both_sides(ap):
    with pytest.raises(RefusedError) as refusal:
        ap.receive(0.0, msgpack.packb([4, "client:laptop"]))
    assert msgpack.unpackb(refusal.value.reply)[:2] == [1, "ap:lobby"]
    assert "speaks protocol version 4" in notices(ap)[0]
    assert ap.receive(0.01, msgpack.packb([4, "client:laptop"])) is None
    assert (ap.invalid, len(notices(ap))) == (2, 1)


@pytest.mark.parametrize("sender", ["client:", "client:a\x1b[2J", "client:" + "x" * 129])
def test_a_name_that_no_input_allows_is_dropped(ap, sender):
    assert ap.receive(0.0, hello(1, sender=sender)) is None
    assert (ap.invalid, list(ap.machine.clients)) == (1, [])


def test_a_proved_peer_cannot_speak_as_another(ap):
    assert ap.receive(0.0, hello(1), proved="client:phone") is None
    assert "client phone falsely claimed to be 'client:laptop'" in notices(ap)[0]
