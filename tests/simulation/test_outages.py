"""What the testbed measures: outages, the peak load and recovery, and the faults that block and repeat."""

from dataclasses import replace

import pytest

import daa
from common.model.network import Trace
from common.model.peers import ap_peer, client_peer, name_of
from daa.results.outages import describe_outages
from daa.results.result import Outage
from daa.results.summary import print_summary
from daa.testbed.director import Director
from daa.testbed.faults import Fault
from daa.testbed.simulation import chaos
from daa.testbed.simulation.checker import Checker
from daa.testbed.simulation.world import World
from tests.simulation.rig import NO, Rig, two_rooms

SETTLED = {"phase": "settled"}


def simulate(*faults, network=None, **options):
    network = network or two_rooms()
    result = daa.simulate(network, faults=faults, **options)
    assert daa.verify(network, result) == []
    assert daa.Result.from_json(result.to_json()) == result
    return result


def test_a_quiet_run_has_no_outage_and_its_peak_leaves_out_the_start():
    result = simulate()
    assert (result.outages, result.peak_utilization) == ((), pytest.approx(0.55))
    assert daa.solve(two_rooms()).peak_utilization is None


@pytest.mark.parametrize("topology", ["coordinator", "ring"])
def test_a_blocked_client_is_without_service_until_it_finds_out(topology):
    result = simulate({"kind": "block", "agent": "b", **SETTLED}, topology=topology)
    [outage], [event] = result.outages, result.events
    assert event.text == "the blockage between client b and AP west began"
    assert (outage.client, outage.time_s, outage.duration_s) == ("b", event.time_s, event.recovery_s)
    assert 1 < outage.duration_s < 3
    assert (result.association["b"], result.peak_utilization) == ("east", pytest.approx(0.7))


def test_a_short_blockage_lasts_its_duration_and_one_of_an_unused_link_costs_nothing():
    short = {"kind": "block", "agent": "b", "duration_s": 0.25, **SETTLED}
    result = simulate(short, short | {"ap": "east", "at_s": 1})
    assert [(outage.client, outage.duration_s) for outage in result.outages] == [
        ("b", pytest.approx(0.25, abs=1e-3))
    ]
    assert all(event.recovery_s is not None for event in result.events)


def test_a_block_cuts_both_directions_and_nothing_else():
    rig = Rig(two_rooms())
    rig.settle()
    rig.strike(kind="block", agent="b")
    blocked = {peer: agent.injector for peer, agent in rig.world.agents.items() if agent.injector}
    assert {
        peer: [p for p in rig.world.agents if not each.delays_s(p)] for peer, each in blocked.items()
    } == {
        "ap:west": ["client:b"],
        "client:b": ["ap:west"],
    }


def test_periodic_epochs_do_not_keep_a_run_with_a_cut_link_from_ending():
    assert simulate({"kind": "block", "agent": "b", **SETTLED}, period_s=1).association["b"] == "east"


def test_a_block_at_the_start_takes_the_link_that_the_client_starts_on():
    result = simulate({"kind": "block", "agent": "b"})
    assert (result.association["b"], [outage.client for outage in result.outages]) == ("west", ["b"])


@pytest.mark.parametrize("one_way", [False, True])
def test_a_cut_link_gets_a_recovery_time(one_way):
    result = simulate({"kind": "partition", "sides": [["b"], ["west"]], "one_way": one_way, **SETTLED})
    assert result.events[0].recovery_s == result.outages[0].duration_s > 1


@pytest.mark.parametrize("kind", ["kill", "pause"])
def test_a_fault_that_leaves_a_client_unserved_is_not_called_recovered(kind, capsys):
    result = simulate({"kind": kind, "agent": "west", **SETTLED})
    assert [(outage.client, outage.duration_s is None) for outage in result.outages] == [
        ("b", False),
        ("c", True),
    ]
    assert [event.unserved for event in result.events] == [1, 1]
    assert result.events[1].text == "1 of the clients of AP west failed over"
    print_summary(two_rooms(), result)
    printed = " ".join(capsys.readouterr().out.split())
    assert "recovered" not in printed
    assert "with 1 client unserved" in printed
    assert "2, of 2 clients; 1 never ended" in printed


def test_a_fault_is_not_blamed_for_clients_that_another_left_unserved():
    result = simulate({"kind": "kill", "agent": "west"}, {"kind": "kill", "agent": "coordinator", **SETTLED})
    assert [(event.text, event.unserved) for event in result.events] == [
        ("AP west was killed", 1),
        ("the coordinator was killed", 0),
    ]


def test_the_peak_is_seen_between_commits_and_has_shared_airtime():
    rows = [[0.4, NO, NO], [0.3, 0.1, NO], [NO, NO, 0.3]]
    network = replace(
        daa.Network.from_matrix(rows), contention={"ap3": {"ap1": 0.5}}, background={"ap3": 0.1}
    )
    result = simulate({"kind": "kill", "agent": "ap2", "duration_s": 5, **SETTLED}, network=network)
    assert (result.max_utilization, result.peak_utilization) == pytest.approx((0.6, 0.75))
    assert result.events[1].text == "the clients of AP ap2 failed over"


def test_an_outage_across_slots_is_listed_once_with_its_whole_duration():
    first = daa.Network.from_matrix([[0.4, NO], [NO, 0.6]])
    trace = Trace(
        (first, daa.Network.from_matrix([[0.4, NO], [0.5, 0.6]]), daa.Network.from_matrix([[0.1, NO]]))
    )
    result = simulate({"kind": "kill", "agent": "ap2", **SETTLED}, network=trace)
    [outage] = result.outages
    assert (outage.client, outage.duration_s > 2) == ("c2", True)
    assert [slot.outages for slot in result.slots] == [(outage,), (), ()]
    assert [slot.peak_utilization for slot in result.slots] == pytest.approx([0.6, 0.9, 0.1])
    assert result.peak_utilization == pytest.approx(0.9)


def test_a_fault_repeats():
    result = simulate({"kind": "restart", "agent": "west", "at_s": 1, "every_s": 0.7, "for_s": 2.1})
    killed = [event.time_s for event in result.events if event.text.endswith("killed")]
    assert killed == pytest.approx([1, 1.7, 2.4], abs=1e-3)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"kind": "block", "agent": "east"}, "is a client, and that is AP east"),
        ({"kind": "block", "agent": "a", "ap": "b"}, "must name an AP, and that is client b"),
        ({"kind": "block", "agent": "a", "ap": "west"}, "client a has no usable link to AP west"),
        ({"kind": "restart", "agent": "east", "every_s": 3}, "every_s and for_s go together"),
        ({"kind": "kill", "agent": "east", "every_s": 3, "for_s": 9}, "a duration_s below every_s"),
        ({"kind": "restart", "agent": "east", "every_s": 0.01, "for_s": 900}, "90,000 times"),
    ],
)
def test_a_bad_fault_is_refused(fault, message):
    with pytest.raises(daa.InputError, match=message):
        simulate(fault)


def test_outages_in_a_line():
    outages = [Outage(f"c{k % 7}", 0.0, k / 100) for k in range(1, 21)]
    assert describe_outages(outages) == (
        "20, of 7 clients; half ended within 100 ms, 95% within 190 ms and all within 200 ms"
    )


def from_the_agents(world, director):
    """Who is without service, and the highest load, worked out afresh from the machines themselves."""
    network, conditions = director.network, director.conditions
    homes, out = {}, set()
    for peer in filter(conditions.present, map(client_peer, network.clients)):
        client, links = world.agents[peer].machine, network.links_of(network.clients.index(name_of(peer)))
        if director.observer.client(peer) is None:
            continue
        homes[name_of(peer)], home = client.home, ap_peer(client.home or "")
        ends = ((peer, home), (home, peer))
        cut = any(to in conditions._link_faults(sender).blocked for sender, to in ends)
        if links and (home not in conditions.live or cut):
            out.add(peer)
    alive = network.without(ap for ap in network.aps if not conditions.present(ap_peer(ap)))
    return out, alive.loads(alive.links_for(homes)).max(initial=0)


@pytest.mark.parametrize("seed", range(12))
def test_the_running_books_agree_with_a_fresh_count_under_random_faults(seed):
    experiment = chaos.draw(seed, daa.generate(4, 10, seed))
    block = Fault(kind="block", agent="client:c1", at_s=0.1, duration_s=0.8, every_s=1, for_s=2)
    world, results, peak = World(seed, Checker()), [], 0
    director = Director(world, replace(experiment, faults=(*experiment.faults, block)), results.append)
    while not director.finished:
        world.run(director, 1)
        out, highest = from_the_agents(world, director)
        assert director.truth.unserved.keys() == out
        peak = max(peak, highest) if results or director.truth.fields()["commits"] else 0
    assert results[0].peak_utilization == pytest.approx(peak)
