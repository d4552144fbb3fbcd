"""An AP that misreports, a client that claims too much, and a status that the bounds do not bear out."""

from dataclasses import replace

import pytest

import daa
from daa.dashboard import metrics, snapshot
from daa.results.result import OVERCLAIMS
from daa.results.summary import print_summary, warnings
from daa.service.measurements import Measurements
from tests.dashboard.simulated import Simulated
from tests.simulation.rig import NO, two_rooms

NETWORK = daa.generate(4, 20, 1)
QUICK = {"rounds": 8, "exchanges": 8}
LIAR = {"kind": "misreport", "agent": "ap2"}
TOPOLOGIES = pytest.mark.parametrize("topology", ["coordinator", "ring"])


@TOPOLOGIES
@pytest.mark.parametrize("factor", [0, 0.99, 1.2])
def test_an_ap_that_misreports_is_named_and_those_on_its_channel_are_not(topology, factor):
    contention = {"ap1": {"ap2": 0.1}, "ap2": {"ap1": 0.1}, "ap3": {"ap2": 0.05}}
    network = replace(NETWORK, contention=contention, background={"ap2": 0.01})
    result = daa.simulate(network, topology=topology, faults=[LIAR | {"factor": factor}], **QUICK)
    own = result.utilization["ap2"] - result.shared["ap2"] - 0.01
    assert result.misreported == {"ap2": pytest.approx(0.01 + factor * own)}
    assert (result.status, daa.verify(network, result)) == ("an AP misreported", [])
    assert daa.Result.from_json(result.to_json()) == result


def test_the_summary_names_it_and_the_result_cannot_pass_for_optimal(capsys):
    result = daa.simulate(two_rooms(), faults=[{"kind": "misreport", "agent": "east"}])
    print_summary(two_rooms(), result)
    printed = " ".join(capsys.readouterr().out.split())
    assert "AP east reported a load of 0.0000, and its clients' figures give 0.7000" in printed
    assert "AP east disagree" in warnings(result)[0]
    assert daa.verify(two_rooms(), replace(result, status="optimal")) == [
        "the status is optimal, but an AP misreported its load"
    ]
    for forged in ({}, {"solver_bound": 0.7}):
        [why] = daa.verify(two_rooms(), replace(result, status="optimal", misreported={}, **forged))
        assert why.startswith("the status is optimal, but the best bound is 0.2,")


def test_an_optimum_that_rests_on_pins_or_is_only_advised_verifies():
    pinned = replace(two_rooms(), pinned={"b": "east"})
    advised = replace(daa.Network.from_matrix([[0.6, NO], [0.3, 0.35]]), current={"c2": "ap1"})
    for network, advisory in ((pinned, False), (advised, True)):
        for balance in (daa.solve, daa.simulate):
            result = balance(network, advisory=advisory)
            assert (result.status, result.gap > 0.1, daa.verify(network, result)) == ("optimal", True, [])


def test_what_is_optimal_only_without_a_cut_link_is_not_proved():
    result = daa.simulate(two_rooms(), faults=[{"kind": "block", "agent": "b", "ap": "west"}])
    assert (result.status, result.misreported) == ("not proved", {})


def test_the_monitor_names_it_even_while_the_network_is_unsettled():
    run = Simulated(NETWORK, NETWORK, faults=[LIAR, {"kind": "kill", "agent": "ap4", "at_s": 20}], **QUICK)
    assert run.run_for(3).result.misreported == {"ap2": 0}
    while (scene := run.run_for(0.25)).result:
        pass
    lines = [
        line for line in metrics.exposition(scene).decode().splitlines() if line.startswith("daa_ap_mis")
    ]
    assert lines == [f'daa_ap_misreporting{{ap="{ap}"}} {float(ap == "ap2")}' for ap in NETWORK.aps]
    state = snapshot.state(scene)
    assert state["misreported"] == [("ap2", 0)]
    assert any("AP ap2 disagree" in line["text"] for line in state["log"])


@TOPOLOGIES
def test_a_client_that_claims_over_1_is_dropped_and_the_rest_are_balanced(topology):
    result = daa.simulate(NETWORK, topology=topology, faults=[{"kind": "overclaim", "agent": "c3"}])
    assert (result.unserved, result.misreported, daa.verify(NETWORK, result)) == ({"c3": OVERCLAIMS}, {}, [])
    assert result.max_utilization == pytest.approx(
        daa.solve(NETWORK.without(clients=["c3"])).max_utilization, rel=0.02
    )


def test_a_monitor_says_why_that_client_is_unserved():
    run = Simulated(NETWORK, NETWORK, faults=[{"kind": "overclaim", "agent": "c3"}], **QUICK)
    result = run.run_for(5).result
    assert (result.unserved, len(result.association)) == ({"c3": OVERCLAIMS}, 19)


def test_a_deployed_client_takes_a_measurement_over_1_for_an_unusable_link():
    measurements = Measurements(["east", "west"])
    measurements.take({"utilization": {"east": 1.5, "west": 0.2}})
    assert list(measurements.links()) == ["west"]


@pytest.mark.parametrize(("kind", "agent"), [("misreport", "c1"), ("overclaim", "ap1")])
def test_each_lie_is_for_one_role(kind, agent):
    with pytest.raises(daa.InputError, match=f"can {kind}, and that is"):
        daa.simulate(NETWORK, faults=[{"kind": kind, "agent": agent}])
