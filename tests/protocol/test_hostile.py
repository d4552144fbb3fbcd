"""Agents in the middle of real work are fed rubbish, forgeries and replays."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import daa
from common.errors import RunError
from common.model.steps import Kind
from common.wire.codec import encode
from common.wire.messages import Hello, Ping, Pong, Reject, Welcome
from daa.testbed.simulation.checker import Checker
from tests.protocol.strategies import MESSAGE_KINDS, forged, of_kind
from tests.simulation.rig import Rig

NETWORK = daa.generate(3, 6, 1)
PEERS = ["coordinator", "ap:ap1", "ap:ap2", "ap:ap3", "client:c1", "client:c2"]
OPTIONS = {"rounds": 3, "exchanges": 3, "timeout_s": 0.5}


class Unchecked(Checker):
    """A peer that lies can break the invariants. It must not break the agent."""

    def after_input(self, endpoint):
        pass

    def after_step(self, now, machine):
        pass

    def on_event(self, now, machine, event):
        pass


def rig_at(step, topology="coordinator", checker=None):
    rig = Rig(NETWORK, checker or Unchecked(), topology=topology, **OPTIONS)
    rig.until(lambda: (p := rig.observer.progress) and (p.step >= step or p.kind == Kind.COMMIT))
    return rig


@given(st.integers(0, 8), st.lists(st.tuples(st.sampled_from(PEERS), st.binary(max_size=40)), min_size=1))
def test_arbitrary_bytes_are_counted_and_change_nothing(step, deliveries):
    rig = rig_at(step)
    for receiver, data in deliveries:
        rig.deliver(receiver, "ap:ap1", data)
    assert rig.settle().association == daa.solve(NETWORK, rounds=3, exchanges=3).association
    assert sum(agent.endpoint.invalid for agent in rig.world.agents.values()) == len(deliveries)


def survives(rig):
    # The one way for a peer to end an agent is to refuse its name, which the director reports.
    with contextlib.suppress(RunError):
        rig.wait(0.2)
    for agent in rig.world.agents.values():
        assert agent.machine.advance(rig.world.now) > rig.world.now


@settings(max_examples=60)
@given(st.integers(0, 8), st.data())
def test_invented_messages_crash_no_agent(step, data):
    rig = rig_at(step)
    progress = rig.observer.progress
    for _ in range(10):
        sender, receiver = data.draw(st.permutations(PEERS))[:2]
        message = data.draw(of_kind(data.draw(st.sampled_from(MESSAGE_KINDS))))
        current = {"epoch": progress.epoch, "step": progress.step + data.draw(st.integers(0, 1))}
        message = message._replace(**{name: current[name] for name in current if name in message._fields})
        rig.deliver(receiver, sender, encode(sender, rig.machine(sender).incarnation, message))
    survives(rig)


@pytest.mark.parametrize("topology", ["coordinator", "ring"])
@settings(max_examples=120)
@given(st.data())
def test_real_messages_with_one_field_forged_crash_no_agent(topology, data):
    kind = data.draw(st.sampled_from([kind for kind in MESSAGE_KINDS if kind is not Reject]))
    skip = data.draw(st.integers(0, 4))
    rig = Rig(NETWORK, Unchecked(), topology=topology, faults=[{"kind": "old", "agent": "c1"}], **OPTIONS)

    def forge(sender, receiver, message):
        nonlocal skip
        skip -= type(message) is kind
        if type(message) is kind and -3 < skip < 0:
            forgery = forged(data.draw, message)
            rig.deliver(receiver, sender, encode(sender, rig.machine(sender).incarnation, forgery))
        return False

    rig.world.lose = forge
    survives(rig)


@pytest.mark.parametrize("topology", ["coordinator", "ring"])
def test_replaying_everything_ever_sent_changes_nothing(topology):
    rig = Rig(NETWORK, topology=topology, **OPTIONS)
    rig.settle()
    for peer in ("ap2", "c1"):
        fault = rig.strike(kind="kill", agent=peer)
        rig.settle()
        rig.lift(fault)
        before = rig.settle()
    epoch, old = rig.observer.progress.epoch, list(rig.world.sent)
    for _, sender, receiver, _, _, data in reversed(old):
        rig.deliver(receiver, sender, data)
    rig.wait(3)
    assert rig.settle().association == before.association
    assert rig.observer.progress.epoch == epoch
    assert sum(not isinstance(sent[3], Hello | Welcome | Ping | Pong) for sent in old) > 200
