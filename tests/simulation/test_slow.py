"""A slow client still holds its AP, so no commit may count it as gone, or count on a move that it misses."""

from dataclasses import replace
from itertools import pairwise

import pytest

import daa
from agents.ap.phases.commit import Committing
from common.wire.messages import Ack
from tests.simulation.rig import NO, Rig, record_commits

TOPOLOGIES = pytest.mark.parametrize("topology", ["coordinator", "ring"])
MOMENTS = pytest.mark.parametrize(
    "moment",
    [{"phase": "census"}, {"round": 1}, {"round": 3}, {"phase": "exchange"}, {"phase": "commit"}],
    ids=lambda moment: str(*moment.values()),
)
DELAY = {"kind": "delay", "delay_s": 0.02}


def network_of(current, **clients):
    network = daa.Network.from_matrix(list(clients.values()), ["A", "B"], clients)
    return replace(network, current=dict(zip(clients, current, strict=True)))


# Without big, moving x to A would look like a gain.
CAPTIVE = network_of("ABB", big=[0.8, NO], x=[0.45, 0.4], y=[NO, 0.4])
# The swap gives 0.5 and 0.4, and either half of it 1.1 or more.
SWAP = network_of("AB", p=[0.7, 0.4], q=[0.5, 0.7])


def pause(client, moment):
    return {"kind": "pause", "agent": client, "duration_s": 1.5, **moment}


def maxima(result):
    return [pytest.approx(commit.max_utilization) for commit in result.commits]


@TOPOLOGIES
@MOMENTS
def test_a_paused_client_counts_on_the_ap_that_it_holds(topology, moment):
    result = daa.simulate(CAPTIVE, topology=topology, tolerance=0, faults=[DELAY, pause("big", moment)])
    assert maxima(result) == [0.8] * len(result.commits) != []
    assert result.handovers == 0


@TOPOLOGIES
@MOMENTS
@pytest.mark.parametrize("old", [[], ["p"]], ids=["new", "old"])
def test_half_a_swap_is_never_made(topology, moment, old):
    faults = [DELAY, pause("p", moment), *({"kind": "old", "agent": client} for client in old)]
    rig = Rig(SWAP, topology=topology, faults=faults)
    p, q = rig.machine("client:p"), rig.machine("client:q")
    rig.until(lambda: (p.home, q.home) != ("A", "B"))
    # In a ring the order reaches one AP a hop before the other.
    rig.until(lambda: (p.home, q.home) == ("B", "A"), limit_s=1.1 * DELAY["delay_s"])
    assert maxima(rig.settle())[-1] == 0.5
    assert max(commit.max_utilization for commit in rig.settle().commits) <= 0.7


def test_the_others_still_move_where_a_slow_client_does_not_spoil_it():
    network = network_of("AAA", big=[0.5, NO], slow=[0.1, 0.1], quick=[0.3, 0.3])
    result = daa.simulate(network, faults=[pause("slow", {"phase": "commit"})])
    assert (maxima(result)[0], maxima(result)[-1]) == (0.6, 0.5)
    assert result.commits[0].time_s < 1.5


def test_a_plan_that_is_withheld_on_one_island_goes_ahead_on_another():
    matrix = [[0.7, 0.4, NO, NO], [0.5, 0.7, NO, NO], [NO, NO, 0.45, NO], [NO, NO, 0.45, 0.5]]
    network = replace(daa.Network.from_matrix(matrix), current={"c1": "ap1", "c2": "ap2"})
    rig = Rig(network, faults=[pause("c1", {"phase": "commit"})])
    done = record_commits(rig)
    rig.until(lambda: done)
    assert done[0].loads == pytest.approx((0.7, 0.7, 0.45, 0.5))


def test_a_commit_waits_for_a_mover_that_pauses_after_it_has_confirmed():
    rig = Rig(SWAP, faults=[DELAY])
    done = record_commits(rig)
    rig.until(lambda: (epoch := rig.machine("ap:B").epoch) and type(epoch.phase) is Committing)
    paused_at = rig.world.now
    rig.strike(**pause("p", {}))
    rig.until(lambda: done)
    assert done[0].loads == pytest.approx((0.5, 0.4))
    assert rig.world.now - paused_at > 1.5


def test_a_client_counts_on_its_new_ap_from_its_ack_even_if_no_heartbeat_follows():
    rig = Rig(SWAP, period_s=0.01)
    done = record_commits(rig)

    mover = rig.machine("client:p")
    rig.world.lose = lambda *hop: (
        hop[:2] == (mover.peer, "ap:B") and mover.home == "B" and type(hop[2]) is not Ack
    )
    rig.until(lambda: len(done) == 2)
    assert done[1].loads == pytest.approx((0.5, 0.4))


def test_a_client_that_is_paused_for_ever_has_failed():
    result = daa.simulate(
        CAPTIVE, tolerance=0, faults=[{"kind": "pause", "agent": "big", "phase": "settled"}]
    )
    assert (maxima(result)[0], maxima(result)[-1], result.failed) == (0.8, 0.45, ("big",))


def test_commits_count_a_client_that_is_paused_for_longer_than_any_ap_can_wait():
    faults = [{"kind": "pause", "agent": "big", "phase": "settled", "duration_s": 10}]
    measured = maxima(daa.simulate(CAPTIVE, tolerance=0, faults=faults))
    assert (measured[0], measured[-2], measured[-1]) == (0.8, 1.25, 0.8)


@TOPOLOGIES
@pytest.mark.parametrize("phase", ["census", "exchange", "commit"])
def test_many_pauses_never_raise_the_maximum(topology, phase):
    network = daa.generate(5, 100, 1)
    held = daa.solve(network, algorithm="rssi").max_utilization
    faults = [pause(client, {"phase": phase}) for client in network.clients[::4]]
    result = daa.simulate(network, topology=topology, rounds=10, exchanges=10, faults=faults)
    measured = [held, *(commit.max_utilization for commit in result.commits)]
    assert all(later <= earlier * (1 + 1e-9) for earlier, later in pairwise(measured))
    assert measured[-1] < 0.9 * held
