"""Agents in the middle of real work are fed rubbish, forgeries and replays.

A peer that lies can break the invariants, so those are not checked. It must not break the agent.
"""

import logging
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import daa
from agents.ap.ledger import Ledger
from common.model.steps import Kind
from common.wire.codec import encode
from common.wire.messages import Hello, HelloV2, Ping, Pong, Reject, Welcome
from common.wire.orders import Exchange, Loads, Poll
from coordinator.search.driver import Search
from daa.testbed.simulation.runs import ResultChecker
from tests.protocol.strategies import MESSAGE_KINDS, forged, of_kind
from tests.simulation.rig import Rig

NETWORK = daa.generate(3, 6, 1)
CROWD = daa.Network.from_matrix([[0.1, 0.11, 0.12]] * 6)
PEERS = ["coordinator", "ap:ap1", "ap:ap2", "ap:ap3", "client:c1", "client:c2"]
OPTIONS = {"rounds": 3, "exchanges": 3, "timeout_s": 0.5}
KINDS = [kind for kind in MESSAGE_KINDS if kind is not Reject]
"""The one way for a peer to end an agent is to refuse its name."""


def rig_at(step, topology="coordinator", checker=None):
    rig = Rig(NETWORK, checker or ResultChecker(), topology=topology, **OPTIONS)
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
    """Every agent goes on running. An exception, or a notice that ends one, fails the test."""
    rig.wait(0.2)
    assert len(rig.world.agents) == len(rig.director.conditions.live)
    for agent in rig.world.agents.values():
        assert agent.machine.advance(rig.world.now) > rig.world.now


@settings(max_examples=60)
@given(st.integers(0, 8), st.data())
def test_invented_messages_crash_no_agent(step, data):
    rig = rig_at(step)
    progress = rig.observer.progress
    for _ in range(10):
        sender, receiver = data.draw(st.permutations(PEERS))[:2]
        message = data.draw(of_kind(data.draw(st.sampled_from(KINDS))))
        current = {"epoch": progress.epoch, "step": progress.step + data.draw(st.integers(0, 1))}
        message = message._replace(**{name: current[name] for name in current if name in message._fields})
        rig.deliver(receiver, sender, encode(sender, rig.machine(sender).incarnation, message))
    survives(rig)


def eventful_rig(topology):
    """Its first epoch has every kind of message, but for a refusal."""
    faults = [{"kind": "old", "agent": "c1"}]
    rig = Rig(
        replace(CROWD, pinned={"c2": "ap1"}), ResultChecker(), topology=topology, faults=faults, **OPTIONS
    )
    rig.machine("ap:ap2").clients.expiry.awaited.discard("client:c3")
    return (
        rig,
        lambda sender, receiver: (sender, receiver) == ("client:c3", "ap:ap2") and not rig.observer.round,
    )


UNUSED = {"coordinator": (Loads, HelloV2), "ring": (Poll, Exchange, HelloV2)}


@pytest.mark.parametrize(
    ("topology", "kind"),
    [(topology, kind) for topology, unused in UNUSED.items() for kind in KINDS if kind not in unused],
    ids=lambda value: getattr(value, "__name__", value),
)
@settings(max_examples=6, phases=[Phase.generate])
@given(st.data())
def test_real_messages_with_one_field_forged_crash_no_agent(topology, kind, data):
    rig, is_cut = eventful_rig(topology)
    forgeries = []

    def forge(sender, receiver, message):
        if type(message) is kind and len(forgeries) < 3:
            forgeries.append(forged(data.draw, message))
            rig.deliver(receiver, sender, encode(sender, rig.machine(sender).incarnation, forgeries[-1]))
        return is_cut(sender, receiver)

    rig.world.lose = forge
    survives(rig)
    assert forgeries


@pytest.mark.parametrize("topology", ["coordinator", "ring"])
def test_bad_reports_are_counted_and_logged_and_tried_ever_less_often(topology, monkeypatch):
    summary = Ledger.summary
    monkeypatch.setattr(Ledger, "summary", lambda self: summary(self)._replace(held=1e30))
    rig = Rig(NETWORK, ResultChecker(), topology=topology, **OPTIONS)
    rig.until(lambda: len(rig.warnings()) == 4)
    assert rig.warnings()[-1].startswith("abandoned epoch 4 on bad reports (4 so far): ")
    times = [line.time_s for line in rig.observer.log if line.level >= logging.WARNING]
    assert np.diff(times) == pytest.approx([0.0625, 0.125, 0.25], abs=0.01)
    leader = rig.world.agents["coordinator" if topology == "coordinator" else "ap:ap1"]
    assert leader.endpoint.traffic(0).invalid == 4
    monkeypatch.undo()
    assert rig.settle().association == daa.solve(NETWORK, rounds=3, exchanges=3).association


@pytest.mark.parametrize(("owner", "method"), [(Search, "advance"), (Ledger, "draw")])
def test_a_bug_of_ours_is_not_taken_for_a_bad_message(owner, method, monkeypatch):
    monkeypatch.setattr(owner, method, lambda *_: int("a bug"))
    with pytest.raises(ValueError, match="a bug"):
        daa.simulate(NETWORK, **OPTIONS)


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
