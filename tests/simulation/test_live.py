"""A network that changes, and clients that must be left alone."""

from dataclasses import replace
from itertools import pairwise

import pytest

import daa
from common.model.config import DEFAULT_CHANGE, Link
from common.wire.messages import Price, Prices, epoch_number
from tests.simulation.rig import NO, Rig, two_rooms


def measure(rig, client, **links):
    rig.machine(f"client:{client}").measure(rig.world.now, {ap: Link(b, -b) for ap, b in links.items()}, None)
    rig.deliver(f"client:{client}", "", None)


@pytest.fixture
def live():
    """Agents set up as in a deployment."""
    rig = Rig(two_rooms(), change=DEFAULT_CHANGE, period_s=10, tolerance=0.02)
    rig.settle()
    rig.world.sent.clear()
    return rig


def epochs(rig):
    return epoch_number(rig.observer.progress.epoch)


def test_an_unchanged_network_has_epochs_but_no_rounds_and_no_handovers(live):
    handovers = live.observer.client("client:b").handovers
    live.wait(35)
    assert epochs(live) == 4
    assert not any(isinstance(sent[3], Price | Prices) for sent in live.world.sent)
    assert live.observer.client("client:b").handovers == handovers


def test_a_small_change_waits_for_the_period_and_a_large_one_does_not(live):
    measure(live, "c", west=0.21)
    live.wait(5)
    assert epochs(live) == 1
    live.wait(6)
    assert epochs(live) == 2
    assert live.observer.agents["coordinator"].done.loads == pytest.approx((0.4, 0.56))
    measure(live, "c", west=0.6)
    live.until(lambda: live.homes()["b"] == "east", limit_s=1)


def test_a_blocked_client_moves_at_once(live):
    measure(live, "b", east=0.3)
    assert live.machine("client:b").home == "east"
    live.wait(0.01)
    assert live.observer.client("client:b").reason == "strongest signal after west was blocked"
    assert live.observer.ap("ap:west").clients == ("c",)


def test_a_stream_of_measurements_does_not_starve_the_epochs(live):
    for tick in range(400):
        measure(live, "c", west=0.6 + 0.1 * (tick % 2))
        live.wait(0.005)
    assert live.homes()["b"] == "east"


@pytest.mark.parametrize("topology", ["coordinator", "ring"])
@pytest.mark.parametrize("kind", ["drift", "walking", "blockage", "independent"])
def test_traces_verify_and_follow_solve(kind, topology):
    trace = daa.generate_trace(kind, 4, 3, 14, 1, **({"churn": 0.2} if kind == "walking" else {}))
    result = daa.simulate(trace, topology=topology)
    assert daa.verify(trace, result) == []
    solved = daa.solve(trace, tolerance=0.0)
    for ours, best in zip(result.slots, solved.slots, strict=True):
        assert ours.max_utilization <= 1.05 * best.max_utilization


def test_a_repeated_slot_makes_no_handover():
    network = daa.generate(4, 20)
    assert [slot.handovers for slot in daa.simulate(daa.Trace((network,) * 3)).slots] == [0, 0, 0]


def test_a_newcomer_attaches_to_its_strongest_ap_before_any_epoch():
    rig = Rig(two_rooms())
    rig.until(lambda: len(rig.homes()) == 3)
    assert (rig.homes()["b"], rig.observer.progress) == ("east", None)


def test_a_pinned_client_stays_and_survives_its_ap():
    rig = Rig(replace(two_rooms(), pinned={"b": "east"}))
    assert rig.settle().association["b"] == "east"
    fault = rig.strike(kind="kill", agent="east")
    assert rig.settle().association["b"] == "west"
    rig.lift(fault)
    assert rig.settle().association["b"] == "east"


def test_a_client_that_refuses_is_planned_around_and_asked_ever_less_often():
    network = daa.Network.from_matrix([[0.3, 0.31], [0.3, 0.4]], ["east", "west"], ["stubborn", "willing"])
    rig = Rig(network, faults=[{"kind": "refuse", "agent": "stubborn"}], timeout_s=0.5)
    result = rig.settle()
    assert result.association == {"stubborn": "east", "willing": "west"}
    assert result.utilization == {"east": 0.3, "west": 0.4}
    rig.wait(70)
    asked = [line.time_s for line in rig.observer.log if line.text.startswith("refused a move")]
    assert [later - earlier for earlier, later in pairwise(asked)] == pytest.approx([7.5, 15, 30], abs=0.5)
    assert rig.settle().association == result.association


def test_advisory_mode_moves_nobody():
    result = daa.simulate(two_rooms(), advisory=True)
    assert result.association == {"a": "east", "b": "east", "c": "west"}
    assert (result.advice.moves, result.advice.max_utilization) == ({"b": "west"}, 0.55)


def test_todays_association_is_the_starting_point():
    network = daa.Network.from_matrix([[0.4, NO], [0.1, 0.2]], ["east", "west"], ["a", "b"])
    result = daa.simulate(replace(network, current={"a": "east", "b": "west"}))
    assert (result.association["b"], result.handovers) == ("west", 0)


def test_an_epoch_is_skipped_only_if_the_clients_are_also_where_the_last_one_left_them(live):
    # As another leader's commit would, this changes nothing about the client's links.
    live.machine("client:b")._move(live.world.now, "east", "")
    live.world._checker._agents[live.machine("client:b")].home = "east"
    live.deliver("client:b", "", None)
    live.until(lambda: epochs(live) == 2 and live.director.settled)
    assert live.homes()["b"] == "west"
