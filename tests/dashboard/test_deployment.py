"""What a monitor concludes from reports alone."""

import logging
from dataclasses import replace

import pytest

import daa
from common.model.network import Trace
from common.wire.events import ApStatus, ClientStatus, Done, Round, Traffic
from daa.dashboard import journal, snapshot, timeline
from daa.dashboard.deployment import MEMORY, PATIENCE, QUIET, Deployment
from daa.results.result import CUT_OFF
from daa.testbed.experiment import MAX_APS
from daa.testbed.faults import Fault
from tests.dashboard.harness import write_links
from tests.dashboard.simulated import TIMEOUT_S, Simulated

ALIVE = Traffic(0, 0, 0, 0, TIMEOUT_S)
ON_NORTH = ClientStatus("north", "", 0, ("north",), (0.1,), (0.0,), "", (), False, 0)


@pytest.fixture
def network(tmp_path):
    return daa.load(write_links(tmp_path / "links.csv"))


def settled(network, planned, **options):
    run = Simulated(network, planned, **options)
    assert run.run_for(2).result
    return run


@pytest.mark.parametrize("with_file", [True, False])
@pytest.mark.parametrize("victim", ["ap:north", "client:c", "client:greedy", "coordinator"])
def test_a_death_is_inferred_and_the_result_verifies(network, victim, with_file):
    run = settled(network, network if with_file else None)
    run.strike(run.world.now, Fault(kind="kill", agent=victim))
    result = run.run_for(PATIENCE + 3).result
    assert result.failed == (victim.rpartition(":")[2],)
    assert result.association == run.result().association
    assert daa.verify(network, result) == []

    run.lift(run.world.now, Fault(kind="kill", agent=victim))
    assert run.run_for(4).result.failed == ()


def test_no_result_once_a_client_has_noticed_a_death(network):
    run = settled(network, network)
    run.strike(run.world.now, Fault(kind="kill", agent="ap:north"))
    while run.observer.client("client:a").home:
        scene = run.run_for(0.01)
    assert "ap:north" in scene.live
    assert scene.result is None


def test_a_reader_can_insist_on_reports_newer_than_a_death(network):
    run = settled(network, network)
    killed_at = run.world.now
    run.strike(killed_at, Fault(kind="kill", agent="client:greedy"))
    assert run.run_for(1.2).result.failed == ()
    scene = run.look(max_age_s=run.world.now - killed_at - 1e-6)
    assert (scene.result, scene.unsettled) == (None, "client greedy has yet to show that it is alive")


def test_each_side_of_a_partition_counts(network):
    run = settled(network, network)
    west = ("coordinator", "ap:north", "client:a", "client:b", "client:f")
    split = Fault(kind="partition", sides=(west, tuple(p for p in run.conditions.live if p not in west)))
    run.strike(run.world.now, split)
    result = run.run_for(QUIET + 6).result
    assert result.status == "partitioned into 2 groups"
    assert result.unserved["f"] == CUT_OFF
    assert daa.verify(network, result) == []

    run.lift(run.world.now, split)
    assert "f" in run.run_for(4).result.association


def test_links_change_and_clients_that_the_file_lacks_come_and_go(network):
    planned = network.without(clients=["e"])
    heavier = replace(network, link_utilization=network.link_utilization * 2)
    run = settled(Trace((planned, heavier, planned)), planned)
    assert daa.verify(heavier, run.run_for(35).result) == []
    assert daa.verify(planned, run.run_for(35).result) == []
    assert "client:e" not in run.deployment.observer.agents


def test_a_periodic_epoch_that_changes_nothing_is_not_logged_again(network, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("daa"), "propagate", True)
    caplog.set_level(logging.INFO, "daa")
    run = Simulated(network, network, period_s=TIMEOUT_S * 0.7)
    assert run.run_for(8).journal.epochs > 5
    [line] = caplog.messages
    assert "max utilization 0.4, lower bound" in line
    assert line.endswith("6 clients served; unserved: greedy; failed: none")


def test_an_agent_that_never_reports_is_awaited_and_then_failed(network):
    run = Simulated(network.without(clients=["f"]), network)
    assert run.run_for(1).unsettled == "client f has not reported yet"
    assert run.run_for(PATIENCE).result.failed == ("f",)


def test_without_a_file_the_dead_are_forgotten_in_time():
    deployment = Deployment(None)
    for k in range(50):
        deployment.take(0.0, f"client:{k}", 1, ON_NORTH)
    assert len(deployment.look(2 * PATIENCE * TIMEOUT_S).network.clients) == 50
    scene = deployment.look(2 * MEMORY * TIMEOUT_S)
    assert (scene.network.clients, scene.network.aps, scene.observer.agents) == ((), (), {})
    assert snapshot.state(scene)["activity"] == ("Waiting", "no AP or client is reporting")


@pytest.mark.parametrize(
    ("sender", "event"),
    [
        ("client:a", ON_NORTH._replace(utilizations=())),
        ("client:a", ON_NORTH._replace(home="east")),
        ("client:a", ON_NORTH._replace(aps=("north",) * 2, utilizations=(0.1, 0.1), signals=(0.0, 0.0))),
        ("client:a", ON_NORTH._replace(home="", aps=("\x1b[2J",))),
        (
            "client:a",
            ON_NORTH._replace(
                home="",
                aps=tuple(map(str, range(MAX_APS))),
                utilizations=(0.1,) * MAX_APS,
                signals=(0.0,) * MAX_APS,
            ),
        ),
        ("client:a", Round(1, 1, ("north",), (1.0,), (0.0,), 0, 0, 0, 0)),
        ("ap:north", ON_NORTH),
        ("ap:north", ApStatus("", 0, (), (), contends_with=("east",))),
        ("ap:north", ApStatus("", 0, (), (), contends_with=("north",), shares=(1.0,))),
        ("ap:north", Done(1, ("north",), (), (), 0, 0, 0, "", "", False, 0, ())),
        ("ap", ALIVE),
        ("coordinator:2", ALIVE),
        ("monitor", ALIVE),
    ],
)
def test_a_report_that_makes_no_sense_is_dropped(network, sender, event):
    deployment = Deployment(network)
    deployment.take(0.0, sender, 1, event)
    scene = deployment.look(0.0)
    assert not scene.live
    assert [entry.kind for entry in scene.journal.entries] == ["warning"]


def test_a_long_epoch_is_thinned_evenly_and_keeps_both_ends():
    book = journal.RunJournal()
    for number in range(1, 5001):
        book.take(0.0, "coordinator", Round(1, number, ("north",), (1.0,), (0.0,), 0, 0, 0, 0))
    numbers = [entry.round for entry in book.rounds]
    assert numbers == [*range(1, 5000, 32), 5000]


@pytest.mark.parametrize(
    ("client", "why"),
    [
        ("a", ["On north: strongest signal on joining.", "It can reach no other AP."]),
        ("greedy", ["Unserved: its demand exceeds the rate of every link."]),
        (
            "d",
            [
                "On south: moved from north to balance the load.",
                "Its best move would take north to 55.0%, and south is at 28.0% with it.",
            ],
        ),
    ],
)
def test_a_client_is_explained(network, client, why):
    assert snapshot.explain(settled(network, network).look(), client)["why"] == why


def test_a_pin_and_an_advised_move_are_explained(network):
    pinned = replace(network, pinned={"b": "north"})
    scene = settled(pinned, pinned, advisory=True).look()
    assert snapshot.explain(scene, "b")["why"][1] == "The other clients are planned around it."
    assert snapshot.explain(scene, "d")["why"][1] == "The advice is to move it to south."


def test_a_client_that_drops_its_links_is_not_yet_taken_for_unserved(network):
    run = settled(network, network)
    status, incarnation = run.observer.client("client:f"), run.world.agents["client:f"].machine.incarnation
    goodbye = status._replace(home="", aps=(), utilizations=(), signals=())
    run.deployment.take(run.world.now, "client:f", incarnation, goodbye)
    assert run.look().unsettled == "client f has no links, and may be leaving"


def test_a_page_that_is_opened_late_gets_what_happened_before(network):
    run = settled(network, network)
    run.strike(run.world.now, Fault(kind="kill", agent="ap:north"))
    scene = run.run_for(PATIENCE + 3)
    times, loads, baselines, handovers = zip(*snapshot.state(scene)["timeline"], strict=True)
    assert times == tuple(sorted(times))
    assert times[-1] - times[0] > PATIENCE * TIMEOUT_S
    assert (0.4, 0.76) in zip(loads, baselines, strict=True)
    assert (loads[-1], handovers[-1]) == (0.47, scene.journal.handovers)


@pytest.mark.parametrize("step_s", [0.01, 7.0])
def test_the_timeline_is_bounded_in_length_and_age(step_s):
    line = timeline.LoadTimeline()
    for k in range(2000):
        line.add(timeline.LoadSample(k * step_s, 0.5, 0.6, k))
    samples = line.samples()
    assert len(samples) <= timeline.MOST_SAMPLES + 1
    span_s = min(timeline.WINDOW_S, (timeline.MOST_SAMPLES - 1) * step_s)
    assert samples[-1].time_s - samples[0].time_s == pytest.approx(span_s)


@pytest.mark.parametrize("planned", [None, {}, {"north": 0.9}], ids=["no file", "none in it", "outdated"])
def test_the_background_that_an_ap_reports_is_counted(network, planned):
    loaded = replace(network, background={"south": 0.05})
    scene = settled(loaded, None if planned is None else replace(network, background=planned)).look()
    assert scene.result.background == {"south": 0.05}
    assert daa.verify(loaded, scene.result) == []
    assert scene.loads.tolist() == list(scene.result.utilization.values())
    assert scene.strongest[2] == pytest.approx(0.15)
    assert snapshot.network_from_dict(snapshot.network_to_dict(scene.network)).background == {"south": 0.05}
