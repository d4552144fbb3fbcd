"""A link that a client is not using costs little, and is checked as soon as something depends on it."""

import pytest

import daa
from common.agent.liveness import REST
from common.model.config import Link
from common.model.steps import Kind
from common.wire.messages import Ack, Commit, Enrol, Hello, Invite, Recheck, epoch_number
from common.wire.orders import Recount
from tests.simulation.rig import NO, Rig, record_commits, two_rooms

NETWORK = daa.generate(4, 24, 1)
TIMEOUT_S = 2.0


def settled(network, **options):
    rig = Rig(network, timeout_s=TIMEOUT_S, **options)
    rig.settle()
    rig.wait(TIMEOUT_S / 2)
    rig.world.sent.clear()
    return rig


def sent(rig, kind):
    return [(sender, receiver) for _, sender, receiver, m, _, _ in rig.world.sent if type(m) is kind]


def seconds_until(rig, condition):
    started = rig.world.now
    rig.until(condition)
    return rig.world.now - started


def test_only_the_link_in_use_has_the_full_heartbeat_and_nobody_is_given_up():
    rig = settled(two_rooms())
    rig.wait(3 * REST * TIMEOUT_S)
    hellos = sent(rig, Hello)
    assert hellos.count(("client:b", "ap:east")) == 3
    assert hellos.count(("client:b", "ap:west")) == pytest.approx(9 * REST, abs=1)
    assert (epoch_number(rig.observer.progress.epoch), rig.warnings()) == (1, [])


def test_an_epoch_invites_each_client_once_and_confirms_and_commits_only_those_that_move():
    rig = Rig(NETWORK)
    result, strongest = rig.settle(), daa.solve(NETWORK, algorithm="rssi").association
    moves = sorted((f"ap:{ap}", f"client:{c}") for c, ap in result.association.items() - strongest.items())
    homes = [(f"ap:{ap}", f"client:{c}") for c, ap in strongest.items()]
    assert sorted(sent(rig, Invite)) == sorted(homes + moves)
    assert sorted(sent(rig, Commit)) == moves != []
    assert (len(sent(rig, Enrol)), len(sent(rig, Ack))) == (len(homes + moves), len(moves))


def test_a_client_whose_links_drift_is_invited_by_all_its_aps_and_never_left_out():
    rig = settled(two_rooms(), period_s=0.01)
    client = rig.machine("client:b")
    for number in range(1, 200):
        if number == 20:
            rig.world.sent.clear()
        links = {"east": Link(0.3 + number * 1e-5, 1.0), "west": Link(0.35, 0.5)}
        client.measure(rig.world.now, links, None)
        rig.deliver(client.peer, "", None)
        rig.wait(0.007)
    assert sent(rig, Invite).count(("ap:east", "client:b")) > 2
    assert not sent(rig, Recount)


def test_a_hello_that_is_out_of_date_is_found_and_not_counted():
    rig = settled(two_rooms())
    done, client = record_commits(rig), rig.machine("client:b")
    rig.world.lose = lambda sender, receiver, m: (sender, receiver) == (client.peer, "ap:east") and not done
    client.measure(rig.world.now, {"east": Link(0.01, 1.0), "west": Link(0.5, 0.5)}, None)
    rig.deliver(client.peer, "", None)
    rig.until(lambda: len(done) > 1 and rig.homes()["b"] == "east", limit_s=TIMEOUT_S)
    assert done[0].loads == pytest.approx((0.4, 0.7))
    assert ("ap:west", "client:b") in sent(rig, Recheck)


@pytest.mark.parametrize("topology", ["coordinator", "ring"])
def test_an_ap_that_restarts_hears_from_the_clients_that_do_not_use_it(topology):
    network = daa.Network.from_matrix([[0.3, 0.9, NO], [NO, 0.2, 0.9]], ["x", "y", "z"], ["a", "b"])
    rig = settled(network, topology=topology)
    rig.strike(kind="restart", agent="z")
    assert seconds_until(rig, lambda: ("client:b", "ap:z") in sent(rig, Hello)) < 1.5 * TIMEOUT_S
    rig.settle()
    assert not sent(rig, Recount)


def test_a_client_whose_two_best_aps_die_together_reaches_the_third_in_time():
    rig = settled(daa.Network.from_matrix([[0.1, 0.2, 0.3]], ["x", "y", "z"], ["a"]))
    for ap in "xy":
        rig.strike(kind="kill", agent=ap)
    assert seconds_until(rig, lambda: rig.homes().get("a") == "z") <= 1.5 * TIMEOUT_S


def test_giving_up_a_dead_ap_that_it_did_not_use_starts_no_further_epoch():
    rig = settled(two_rooms())
    rig.strike(kind="kill", agent="east")
    rig.settle()
    epoch = rig.observer.progress.epoch
    assert seconds_until(rig, lambda: rig.observer.client("client:b").down == ("east",)) < TIMEOUT_S
    rig.wait(2 * REST * TIMEOUT_S)
    assert rig.observer.progress.epoch == epoch


def test_a_crashed_client_is_written_off_without_waiting_for_its_resting_links():
    rig = settled(two_rooms())
    rig.strike(kind="kill", agent="b")
    assert seconds_until(rig, lambda: rig.director.settled) < 2 * TIMEOUT_S
    epoch = rig.observer.progress.epoch
    rig.wait(2 * REST * TIMEOUT_S)
    assert rig.observer.progress.epoch == epoch
    assert rig.machine("ap:east").clients.get("client:b") is None


def test_a_vote_for_an_ap_that_cannot_be_reached_does_not_stall_the_round():
    rig = Rig(two_rooms(), timeout_s=TIMEOUT_S)
    done = record_commits(rig)
    rig.until(lambda: rig.observer.progress and rig.observer.progress.kind == Kind.VOTE)
    rig.strike(kind="partition", sides=[["b"], ["west"]])
    assert seconds_until(rig, lambda: done) < 1.5 * TIMEOUT_S
    assert epoch_number(done[0].epoch) == 1
