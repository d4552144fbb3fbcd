"""Dead, slow and cut-off agents."""

from itertools import pairwise

import numpy as np
import pytest

import daa
from common.agent.liveness import Prober
from common.model.peers import name_of
from common.wire.messages import Invite, Prices
from common.wire.orders import Exchange
from tests.simulation.rig import Rig

NETWORK = daa.generate(5, 20, 1)
QUICK = {"rounds": 10, "exchanges": 20}
TOPOLOGIES = pytest.mark.parametrize("topology", ["coordinator", "ring"])


def leaders(rig):
    live = rig.director.conditions.live
    return {name_of(peer): name_of(rig.observer.ap(peer).leader) for peer in live if peer.startswith("ap:")}


def test_aps_fall_back_to_the_ring_and_return_to_the_coordinator():
    rig = Rig(NETWORK, **QUICK)
    first = rig.settle()
    fault = rig.strike(kind="kill", agent="coordinator")
    assert rig.settle().max_utilization <= first.max_utilization
    assert set(leaders(rig).values()) == {"ap1"}
    assert rig.machine("ap:ap3").epoch.census.ring
    rig.lift(fault)
    assert rig.settle().failed == ()
    assert set(leaders(rig).values()) == {"coordinator"}


@TOPOLOGIES
def test_a_dead_aps_clients_take_their_backups_in_time(topology):
    rig = Rig(NETWORK, topology=topology, **QUICK)
    before = rig.settle().association
    rig.wait(0.01)
    backups = {client: rig.machine(f"client:{client}").backup for client in before}
    killed_at = rig.world.now
    fault = rig.strike(kind="kill", agent="ap1")
    rig.until(lambda: "ap1" not in rig.homes().values())
    assert rig.world.now - killed_at <= 1.5 * rig.experiment.cast.timeout_s
    expected = {client: backups[client] if ap == "ap1" else ap for client, ap in before.items()}
    assert rig.homes() == {client: ap for client, ap in expected.items() if ap}
    assert daa.verify(NETWORK, rig.settle()) == []
    rig.lift(fault)
    assert "ap1" in rig.settle().association.values()


@TOPOLOGIES
@pytest.mark.parametrize("phase", ["census", "exchange", "commit", "settled"])
@pytest.mark.parametrize("agent", ["leader", "ap3", "c4"])
@pytest.mark.parametrize(
    "fault",
    [{"kind": "kill"}, {"kind": "restart"}, {"kind": "pause", "duration_s": 2}],
    ids=lambda f: f["kind"],
)
def test_any_agent_may_fail_in_any_phase(topology, phase, agent, fault):
    faults = [{"agent": agent, "phase": phase, "at_s": 0.0006, **fault}]
    result = daa.simulate(NETWORK, topology=topology, faults=faults, rounds=3, exchanges=4, timeout_s=0.5)
    assert daa.verify(NETWORK, result) == []
    assert len(result.failed) == (fault["kind"] == "kill")
    assert any(event.recovery_s is not None for event in result.events)


@pytest.mark.parametrize("one_way", [False, True])
def test_each_side_of_a_partition_keeps_serving_and_they_merge(one_way):
    rig = Rig(NETWORK, topology="ring", **QUICK)
    served = rig.settle().association.keys()
    fault = rig.strike(kind="partition", sides=[["ap1", "ap2"], ["ap3", "ap4", "ap5"]], one_way=one_way)
    apart = rig.settle()
    assert leaders(rig) == {"ap1": "ap1", "ap2": "ap1", "ap3": "ap3", "ap4": "ap3", "ap5": "ap3"}
    assert apart.status == "partitioned into 2 groups"
    assert apart.association.keys() == served
    assert daa.verify(NETWORK, apart) == []
    rig.lift(fault)
    assert rig.settle().max_utilization <= apart.max_utilization
    assert set(leaders(rig).values()) == {"ap1"}


@pytest.mark.parametrize(
    ("topology", "sides"),
    [
        ("coordinator", [["ap1", "ap2"], ["ap3", "ap4", "ap5"]]),
        ("coordinator", [["coordinator"], ["ap2", "ap3"]]),
        ("ring", [["ap2"], ["ap3"]]),
        ("ring", [["ap1"], ["ap3"]]),
        ("ring", [["c4"]]),
    ],
)
def test_a_cut_that_never_heals_still_gives_a_result(topology, sides):
    faults = [{"kind": "partition", "sides": sides, "round": 2}]
    result = daa.simulate(NETWORK, topology=topology, faults=faults, timeout_s=0.5, **QUICK)
    assert daa.verify(NETWORK, result) == []
    assert set(result.unserved) - set(NETWORK.unserved) == {"c4"} & set(sides[0])


@TOPOLOGIES
@pytest.mark.parametrize(
    "fault",
    [{"kind": "loss", "probability": 0.3}, {"kind": "delay", "delay_s": 0.1, "jitter_s": 0.1}],
    ids=["loss", "delay"],
)
def test_a_bad_network_evicts_no_live_agent(topology, fault):
    rig = Rig(daa.generate(3, 8), topology=topology, faults=[fault], timeout_s=0.5, rounds=3, exchanges=3)
    rig.settle()
    epoch = rig.observer.progress.epoch
    rig.wait(60)
    assert (rig.observer.progress.epoch, rig.warnings()) == (epoch, [])


def test_the_timeout_grows_with_the_delay():
    rig = Rig(daa.generate(3, 8), timeout_s=0.5, rounds=3, exchanges=3)
    rig.settle()
    for _ in range(10):
        rig.strike(kind="delay", delay_s=0.05)
        rig.wait(3)
    assert rig.warnings() == []
    assert rig.machine("ap:ap1").election.timeout_s > 1


def test_an_agent_does_not_take_its_own_pause_for_a_slow_path():
    watch = Prober(0.0, 0.5)
    for serial, asked_at, answered_at in ((1, 0.0, 0.001), (2, 0.2, 0.201), (3, 0.4, 1.6)):
        watch.probed(asked_at, serial)
        assert watch.answered(answered_at, serial)
    assert (watch.timeout_s, watch.rtt_s) == pytest.approx((0.5, 0.001))


def test_agents_that_all_stall_together_blame_no_one():
    rig = Rig(NETWORK, **QUICK)
    rig.settle()
    pauses = [rig.strike(kind="pause", agent=peer) for peer in list(rig.director.conditions.live)]
    rig.wait(30)
    for pause in pauses:
        rig.lift(pause)
    rig.wait(10)
    assert rig.warnings() == []


def test_when_every_ap_dies_every_client_is_unserved():
    network = daa.generate(2, 4)
    result = daa.simulate(network, kill=["ap1@1", "ap2@1"])
    assert (result.association, len(result.unserved), result.status) == ({}, 4, "no AP is alive")


def test_a_kill_whose_round_never_comes_still_happens():
    assert daa.simulate(NETWORK, kill=["ap2@9999"], **QUICK).failed == ("ap2",)


@pytest.mark.parametrize("kind", ["pause", "kill"])
def test_an_ap_that_returns_gets_its_share_back(kind):
    network = daa.generate(5, 100, 2)
    fault = {"kind": kind, "agent": "ap2", "phase": "settled", "duration_s": 8}
    result, afresh = daa.simulate(network, faults=[fault], seed=2), daa.solve(network)
    assert result.max_utilization <= 1.005 * afresh.max_utilization
    assert result.lower_bound >= 0.99 * afresh.lower_bound


def test_a_vote_that_overtakes_the_order_for_its_round_counts():
    # Orders reach the far side of a ring several hops after the first APs have asked their clients.
    dense = daa.Network.from_matrix(np.random.default_rng(0).uniform(0.05, 0.1, (20, 10)))
    rig = Rig(dense, topology="ring")
    rig.settle()
    asked = [(client, m.epoch, m.step) for _, _, client, m, _, _ in rig.world.sent if type(m) is Prices]
    assert len(asked) == len(set(asked)) > 100


def test_a_run_that_cannot_finish_says_why():
    with pytest.raises(daa.RunError, match=r"no progress for .* does not reach the coordinator .*100% loss"):
        daa.simulate(daa.generate(2, 4), drop=1.0)


def test_a_cut_between_two_aps_ends_a_group_only_where_an_offer_would_cross_it():
    # Every client hears every AP, so the members of a group come in every order.
    dense = daa.Network.from_matrix(np.random.default_rng(0).uniform(0.05, 0.1, (12, 5)))
    rig = Rig(dense, faults=[{"kind": "partition", "sides": [["ap1"], ["ap2"]]}])
    rig.settle()
    last = rig.observer.progress.epoch
    orders = [m for _, _, _, m, _, _ in rig.world.sent if type(m) is Exchange and m.epoch == last]
    groups = {tuple(terms.ap for terms in row.members) for order in orders for row in order.rows}
    assert any({0, 1} < set(group) for group in groups)
    assert not any({0, 1} == set(pair) for group in groups for pair in pairwise(group))


def test_an_ap_keeps_its_id_whichever_others_are_alive():
    rig = Rig(NETWORK, **QUICK)
    rig.settle()
    rig.strike(kind="kill", agent="ap2")
    rig.settle()
    invitations = [m for _, _, _, m, _, _ in rig.world.sent if type(m) is Invite]
    assert rig.machine("ap:ap5").epoch.census.ids == (0, 2, 3, 4)
    assert {pair for m in invitations for pair in zip(m.aps, m.ids, strict=True)} == set(
        NETWORK.ap_index.items()
    )
