"""An AP that dies, returns or is slow does not void the others' work."""

from itertools import pairwise

import pytest

import daa
from common.agent.damping import FlapDamper
from common.model.steps import Kind
from common.wire.events import CUT_SHORT
from common.wire.messages import Commit, epoch_number
from common.wire.orders import Loads
from tests.simulation.rig import Rig, record_commits

NETWORK = daa.generate(6, 60, 1)
TIMEOUT_S = 0.5
TOPOLOGIES = pytest.mark.parametrize("topology", ["coordinator", "ring"])


def at_step(rig, kind, steps=3):
    rig.until(lambda: (progress := rig.observer.progress) and progress.kind == kind)
    first = rig.observer.progress.step
    rig.until(lambda: rig.observer.progress.step >= first + steps)


@TOPOLOGIES
@pytest.mark.parametrize("ap", ["ap1", "ap3", "ap6"])
@pytest.mark.parametrize("kind", [Kind.VOTE, Kind.EXCHANGE], ids=lambda kind: kind.name)
@pytest.mark.parametrize(
    "fault",
    [{"kind": "kill"}, {"kind": "restart"}, {"kind": "pause", "duration_s": 2}],
    ids=lambda f: f["kind"],
)
def test_the_others_commit_the_same_epoch(topology, ap, kind, fault):
    rig = Rig(NETWORK, topology=topology, timeout_s=TIMEOUT_S, rounds=12, exchanges=12)
    done = record_commits(rig)
    at_step(rig, kind)
    rig.strike(agent=ap, **fault)
    rig.until(lambda: done, limit_s=2 * TIMEOUT_S)
    assert (epoch_number(done[0].epoch), done[0].status) == (1, CUT_SHORT)
    assert set(NETWORK.aps) - set(done[0].members) == {ap}
    assert daa.verify(NETWORK, rig.settle()) == []


@TOPOLOGIES
def test_what_was_found_far_from_the_lost_ap_is_kept(topology):
    # ap1 serves one client far away. The others start at 0.8 and 0.
    matrix = [[0.1, float("nan"), float("nan")], *[[float("nan"), 0.1, 0.11]] * 8]
    rig = Rig(daa.Network.from_matrix(matrix), topology=topology, timeout_s=TIMEOUT_S)
    done = record_commits(rig)
    at_step(rig, Kind.EXCHANGE, 0)
    rig.strike(kind="kill", agent="ap1")
    rig.until(lambda: done)
    assert done[0].status == CUT_SHORT
    assert max(done[0].loads) < 0.56


@pytest.mark.parametrize("behind", ["ap:ap2", "ap:ap3"], ids=["the successor", "another"])
def test_a_leader_may_die_when_only_some_have_had_its_last_step(behind):
    # The loads reach ap2 and ap3 straight from ap1, and ap4 through ap3.
    rig = Rig(NETWORK, topology="ring", timeout_s=TIMEOUT_S)
    done = record_commits(rig)
    rig.world.lose = lambda _, receiver, m: receiver == behind and type(m) is Loads and m.step == 2
    rig.until(lambda: rig.observer.progress and rig.observer.progress.step == 2)
    rig.strike(kind="kill", agent="ap1")
    rig.until(lambda: done)
    assert (epoch_number(done[0].epoch), len(done[0].members)) == (1, 5)


@TOPOLOGIES
@pytest.mark.parametrize("ap", ["ap1", "ap4"])
def test_an_ap_that_returns_waits_for_the_next_epoch(topology, ap):
    rig = Rig(NETWORK, topology=topology, timeout_s=TIMEOUT_S, faults=[{"kind": "delay", "delay_s": 0.005}])
    dead, done = rig.strike(kind="kill", agent=ap), record_commits(rig)
    at_step(rig, Kind.VOTE)
    running = rig.observer.progress.epoch
    rig.lift(dead)
    rig.settle()
    assert [(len(d.members), d.status == CUT_SHORT) for d in done if d.epoch == running] == [(5, False)]
    assert len(done[-1].members) == 6


@TOPOLOGIES
@pytest.mark.parametrize("ap", ["ap1", "ap4"])
def test_an_ap_that_keeps_restarting_gets_no_clients_until_it_stays_up(topology, ap):
    flapping = {"kind": "restart", "agent": ap, "phase": "settled", "every_s": 0.75, "for_s": 9}
    rig = Rig(NETWORK, topology=topology, timeout_s=TIMEOUT_S, faults=[flapping])
    rig.wait(5)
    rig.world.sent.clear()
    done = record_commits(rig)
    rig.wait(3)
    captive = {client for j, client in enumerate(NETWORK.clients) if set(NETWORK.links_of(j)) == {ap}}
    assert {client for client, home in rig.homes().items() if home == ap} == captive
    assert not [m for _, sender, _, m, _, _ in rig.world.sent if type(m) is Commit and sender == f"ap:{ap}"]
    assert len(done) >= 3
    assert all(later.epoch > earlier.epoch and ap not in later.members for earlier, later in pairwise(done))
    assert max(done[-1].loads) <= 1.02 * daa.solve(NETWORK.without([ap])).max_utilization
    rig.wait(2)
    assert rig.settle().max_utilization <= 1.02 * daa.solve(NETWORK).max_utilization


def test_one_failure_costs_nothing_and_each_soon_after_a_longer_probation():
    damper, probations = FlapDamper(timeout_s=1), []
    for now in (0, 0, 0, 0, 0, 0, 1000):
        damper.failed(now)
        probations.append(damper.probation_s)
    assert probations == [0, 3, 5, 7, 8, 8, 0]


def test_heavy_loss_evicts_nobody():
    rig = Rig(daa.generate(3, 12), drop=0.6, timeout_s=TIMEOUT_S, rounds=3, exchanges=3)
    rig.settle()
    rig.wait(5)
    generations = [rig.machine(f"client:c{j}").generation for j in range(1, 13)]
    rig.wait(30)
    assert [rig.machine(f"client:c{j}").generation for j in range(1, 13)] == generations
