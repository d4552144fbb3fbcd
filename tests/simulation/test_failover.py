"""A client leaves a silent AP quickly, for a backup that its AP has planned."""

import pytest

import daa
from common.wire.messages import Backup
from tests.simulation.rig import NO, Rig, two_rooms

FAILOVER_S = 0.15
# All hear `near` better than `far`, and there is room for only half of them on each.
CROWD = daa.Network.from_matrix(
    [*[[0.1, 0.3, 0.31]] * 4, [NO, 0.4, NO], [NO, NO, 0.4]], ["home", "near", "far"], [*"abcd", "n", "f"]
)


def settled(network, **options):
    rig = Rig(network, **options)
    rig.settle()
    rig.wait(0.01)
    return rig


@pytest.mark.parametrize("topology", ["coordinator", "ring"])
def test_the_clients_of_a_dead_ap_spread_over_its_neighbours(topology):
    rig = settled(CROWD, topology=topology, failover_s=FAILOVER_S)
    rig.strike(kind="kill", agent="home")
    rig.until(lambda: "home" not in rig.homes().values(), limit_s=FAILOVER_S + 0.02)
    assert sorted(rig.homes()[client] for client in "abcd") == ["far", "far", "near", "near"]
    assert rig.observer.client("client:a").reason == "its backup after home fell silent"
    assert rig.settle().peak_utilization == pytest.approx(1.02)


def test_only_a_backup_that_is_not_the_strongest_is_sent_and_a_lost_one_is_sent_again():
    rig = Rig(CROWD)
    rig.world.lose = lambda sender, receiver, message: type(message) is Backup and rig.world.now < 0.5
    rig.settle()
    rig.wait(3)
    sent = [(m.ap, lost) for _, _, _, m, lost, _ in rig.world.sent if type(m) is Backup]
    assert [ap for ap, lost in sent if not lost] == ["far", "far"]
    assert sorted(rig.machine(f"client:{client}").backup for client in "abcd") == ["far"] * 2 + ["near"] * 2


def test_a_blocked_client_is_without_service_for_the_failover_time_and_then_goes_back():
    block = {"kind": "block", "agent": "b", "phase": "settled", "at_s": 1, "duration_s": 0.6}
    result = daa.simulate(two_rooms(), failover_s=FAILOVER_S, faults=[block])
    [outage] = result.outages
    assert outage.client == "b"
    assert FAILOVER_S / 2 <= outage.duration_s <= FAILOVER_S + 0.01
    assert result.association["b"] == "west"


def test_a_false_alarm_ends_with_everyone_back_and_nobody_declared_dead():
    rig = settled(CROWD, failover_s=FAILOVER_S)
    before = rig.homes()
    rig.strike(kind="pause", agent="home", duration_s=0.3)
    rig.until(lambda: "home" not in rig.homes().values())
    rig.until(lambda: rig.homes() == before, limit_s=0.3)
    assert rig.observer.client("client:a").reason == "back on its AP, which answers again"
    assert (rig.settle().association, rig.warnings()) == (before, [])


def test_a_client_with_no_other_ap_stays_until_the_failure_timeout():
    rig = settled(two_rooms(), failover_s=FAILOVER_S)
    rig.strike(kind="pause", agent="east", duration_s=1.5)
    rig.wait(3)
    assert rig.observer.client("client:a").reason == "strongest signal on joining"


@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "loss", "probability": 0.2},
        {"kind": "pause", "agent": "b", "duration_s": 1},
        {"kind": "delay", "delay_s": 0.03},
    ],
    ids=lambda fault: fault["kind"],
)
def test_neither_loss_nor_delay_nor_its_own_pause_makes_a_client_switch(fault):
    rig = settled(two_rooms(), failover_s=FAILOVER_S)
    handovers = rig.observer.client("client:b").handovers
    rig.strike(**fault)
    rig.wait(20)
    assert rig.observer.client("client:b").handovers == handovers


@pytest.mark.parametrize("failover_s", [0, -1, float("nan"), 1e9])
def test_a_senseless_time_is_refused(failover_s):
    with pytest.raises(daa.InputError, match="the failover time must be from"):
        daa.simulate(two_rooms(), failover_s=failover_s)
