"""Clients that come and go do not keep the others from being balanced."""

from itertools import pairwise

import pytest

import daa
from agents.ap.clients import SILENT
from agents.ap.phases.commit import Committed
from common.model.steps import Kind
from common.wire.messages import Enrol, Hello, Prices, Vote, epoch_number
from common.wire.orders import Audit, Recount
from tests.simulation.rig import NO, Rig, record_commits, two_rooms

NETWORK = daa.generate(4, 24, 1)
STRONGEST = daa.solve(NETWORK, algorithm="rssi")
QUICK = {"rounds": 8, "exchanges": 12, "timeout_s": 0.5}
TOPOLOGIES = pytest.mark.parametrize("topology", ["coordinator", "ring"])


def shared_client():
    return next(client for i, client in enumerate(NETWORK.clients) if len(NETWORK.links_of(i)) > 1)


def crash(rig, client):
    rig.strike(kind="kill", agent=client)


def restart(rig, client):
    rig.strike(kind="restart", agent=client)


def say_goodbye(rig, client):
    rig.director.conditions.end(f"client:{client}", polite=True)


def lose_a_link(rig, client):
    machine = rig.machine(f"client:{client}")
    machine.measure(
        rig.world.now, {ap: link for ap, link in machine.links.items() if ap != machine.home}, None
    )
    rig.deliver(machine.peer, "", None)


@TOPOLOGIES
@pytest.mark.parametrize("phase", [Kind.CENSUS, Kind.VOTE, Kind.EXCHANGE, Kind.COMMIT], ids=lambda k: k.name)
@pytest.mark.parametrize("change", [crash, restart, say_goodbye, lose_a_link])
def test_a_change_in_any_phase_leaves_the_epoch_to_finish_for_the_others(topology, phase, change):
    rig = Rig(NETWORK, topology=topology, **QUICK)
    done, client = record_commits(rig), shared_client()
    rig.until(lambda: rig.observer.progress and rig.observer.progress.kind == phase)
    change(rig, client)
    rig.until(lambda: done)
    assert epoch_number(done[0].epoch) == 1
    assert done[0].clients >= len(STRONGEST.association) - 1
    others = {other: ap for other, ap in rig.homes().items() if other != client}
    assert NETWORK.loads(NETWORK.links_for(others)).max() < 0.9 * STRONGEST.max_utilization


def test_a_newcomer_sits_out_the_running_epoch_and_joins_the_next():
    rig = Rig(two_rooms(), faults=[{"kind": "kill", "agent": "b"}], algorithm="paper", rounds=50)
    done = record_commits(rig)
    rig.until(lambda: rig.observer.round)
    rig.director.conditions.lift(rig.experiment.faults[0])
    result = rig.settle()
    assert [(epoch_number(d.epoch), d.clients) for d in done] == [(1, 2), (2, 3)]
    assert [commit.max_utilization for commit in result.commits] == pytest.approx([0.7, 0.55])


def test_a_client_that_only_one_of_its_aps_enrolled_is_found_and_stays_where_it_is():
    rig = Rig(two_rooms(), **QUICK)
    done = record_commits(rig)
    rig.world.lose = lambda sender, receiver, m: (sender, receiver) == ("client:b", "ap:west") and not done
    rig.machine("ap:west").clients.expiry.awaited.discard("client:b")
    assert rig.settle().association["b"] == "west"
    received = (m for _, _, receiver, m, _, _ in rig.world.sent if receiver == "ap:east")
    orders = [m for m in received if getattr(m, "epoch", 0) == done[0].epoch]
    token = next(m.token for m in orders if type(m) is Enrol and m.rank == 1)
    assert [type(m) for m in orders if isinstance(m, Audit | Recount)] == [Audit, Recount]
    assert next(m.struck for m in orders if type(m) is Recount) == (token,)
    assert done[0].loads == pytest.approx((0.7, 0.2))


@TOPOLOGIES
def test_commits_keep_coming_under_steady_churn(topology):
    faults = [{"kind": "churn", "per_s": 40, "duration_s": 1.5}]
    result = daa.simulate(NETWORK, topology=topology, faults=faults, **QUICK)
    times = [0.0, *(commit.time_s for commit in result.commits)]
    assert times[-1] > 1.5
    assert max(later - earlier for earlier, later in pairwise(times)) < 0.6
    assert result.commits[-1].max_utilization == pytest.approx(result.max_utilization)
    assert daa.verify(NETWORK, result) == []
    assert result.association.keys() == STRONGEST.association.keys()


def churning_rig():
    """Between two epochs, with every AP expecting clients to vanish."""
    rig = Rig(daa.generate(3, 60, 1), faults=[{"kind": "churn", "per_s": 4, "duration_s": 60}])
    aps = [rig.machine(f"ap:{ap}") for ap in rig.director.network.aps]
    rig.until(
        lambda: all(ap.election.churning and ap.epoch and type(ap.epoch.phase) is Committed for ap in aps)
    )
    return rig, aps[0]


def test_a_stall_under_churn_is_not_taken_for_the_departure_of_all_an_aps_clients():
    rig, ap = churning_rig()
    done, epoch = record_commits(rig), ap.epoch.census.epoch
    rig.world.lose = lambda sender, receiver, m: receiver == ap.peer and type(m) is Enrol
    rig.until(lambda: ap.epoch.census.epoch > epoch and ap.epoch.searching)
    epoch = ap.epoch.census.epoch
    rig.wait(0.1)
    rig.world.lose = lambda *_: False
    rig.until(lambda: done and done[-1].epoch == epoch)
    assert done[-1].clients >= len(rig.homes()) - 3


def test_caution_doubles_once_for_one_mistake_and_not_for_a_client_that_was_struck():
    rig = Rig(NETWORK, **QUICK)
    rig.settle()
    table = rig.machine("ap:ap1").clients
    clients = table.take_census()
    for client in clients:
        table.strike(client)
    assert any(client.state is SILENT for client in clients)
    for expected in (1, 2):
        for client in clients:
            table.on_reply(client, Vote(0, 0, False))
        assert table.caution == expected
        for client in clients:
            table.miss(client)


def test_an_undisturbed_run_has_one_commit_and_it_is_stored():
    result = daa.simulate(two_rooms())
    [commit] = result.commits
    assert commit.max_utilization == 0.55
    assert 0 < commit.time_s <= result.elapsed_s
    assert result.to_dict()["commits"] == [{"time_s": commit.time_s, "max_utilization": 0.55}]


def test_a_client_is_asked_only_while_its_choice_is_in_doubt():
    network = daa.Network.from_matrix(
        [[0.4, NO], [0.3, 0.35], [NO, 0.2], [0.01, 0.9]], ["east", "west"], ["a", "torn", "c", "loyal"]
    )
    rig = Rig(network, rounds=30, gap=0.0)
    result = rig.settle()
    asked = [receiver[7:] for _, _, receiver, m, _, _ in rig.world.sent if type(m) is Prices]
    assert set(asked) == {"torn", "loyal"}
    assert asked.count("loyal") < result.rounds / 2
    assert result.prices == daa.solve(network, rounds=30, gap=0.0).prices


@pytest.mark.parametrize("old", [NETWORK.clients, NETWORK.clients[::2]], ids=["all", "half"])
def test_old_clients_get_no_new_message_and_change_no_result(old):
    rig = Rig(NETWORK, faults=[{"kind": "old", "agent": client} for client in old], **QUICK)
    result, solved = rig.settle(), daa.solve(NETWORK, rounds=8, exchanges=12)
    assert (result.association, result.prices) == (solved.association, solved.prices)
    versions = {data[1] for _, s, r, _, _, data in rig.world.sent if s[7:] in old or r[7:] in old}
    assert versions == {1}


def test_a_client_that_gains_a_link_in_an_epoch_uses_it_in_the_next():
    rig = Rig(two_rooms(), algorithm="paper", rounds=50)
    done, client = record_commits(rig), rig.machine("client:b")
    links = client.links
    client.measure(0.0, {"east": links["east"]}, None)
    rig.until(lambda: rig.observer.round)
    client.measure(rig.world.now, links, None)
    rig.deliver(client.peer, "", None)
    assert rig.settle().association["b"] == "west"
    assert [epoch_number(d.epoch) for d in done] == [1, 2]


def test_a_later_epoch_asks_few_of_the_clients_that_have_not_changed():
    network = daa.generate(4, 60, 1)
    rig = Rig(network)
    rig.settle()
    rig.world.sent.clear()
    say_goodbye(rig, network.clients[0])
    rig.until(lambda: not rig.director.settled)
    assert rig.settle().rounds > 1
    asked = {receiver for _, _, receiver, m, _, _ in rig.world.sent if type(m) is Prices}
    assert len(asked) < sum(len(network.links_of(j)) > 1 for j in range(60)) / 2


def test_a_census_stands_in_for_heartbeats_and_nobody_is_given_up_for_it():
    rig = Rig(two_rooms(), period_s=0.2, timeout_s=2.0)
    rig.settle()
    rig.world.sent.clear()
    rig.wait(6)
    kinds = [type(message) for _, _, _, message, _, _ in rig.world.sent]
    assert (Enrol in kinds, Hello in kinds, rig.warnings()) == (True, False, [])

    assert rig.homes()["b"] == "west"
    rig.strike(kind="partition", sides=[["b"], ["west"]], one_way=True)
    rig.until(lambda: rig.homes()["b"] == "east", limit_s=3)
