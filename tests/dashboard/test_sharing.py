"""Shared airtime as the monitor, its page and its metrics show it."""

import json
import logging
from dataclasses import replace

import pytest
from prometheus_client.parser import text_string_to_metric_families

import daa
from daa.dashboard import metrics, snapshot
from daa.testbed.faults import Fault
from tests.dashboard.test_deployment import settled

NO = float("nan")
# The one optimum leaves c on x, which then loses 0.1 to y. On z, c would take y to 0.75.
CONTENTION = {"x": {"y": 0.5}, "y": {"z": 1.0}}
INDEPENDENT = daa.Network.from_matrix(
    [[0.4, NO, NO], [NO, 0.2, NO], [0.1, NO, 0.3], [NO, NO, 0.25]], "xyz", "abcd"
)
NETWORK = replace(INDEPENDENT, contention=CONTENTION)


@pytest.mark.parametrize(
    "planned",
    [None, INDEPENDENT, replace(NETWORK, contention={"z": {"x": 1.0}})],
    ids=["no file", "none in it", "outdated"],
)
def test_the_contention_that_the_aps_report_is_counted(planned):
    result = settled(NETWORK, planned).look().result
    assert (result.contention, result.shared) == (CONTENTION, {"x": 0.1, "y": 0.25})
    assert daa.verify(NETWORK, result) == []


def test_aps_whose_settings_have_no_contention_outrank_the_file():
    result = settled(INDEPENDENT, replace(NETWORK, input_options={"contention": "auto"})).look().result
    assert (daa.verify(INDEPENDENT, result), result.input_options) == ([], {"contention": "none"})


def test_the_page_the_metrics_and_the_log_have_own_and_shared_airtime_apart(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("daa"), "propagate", True)
    caplog.set_level(logging.INFO, "daa")
    scene = settled(NETWORK, NETWORK).look()
    state = snapshot.state(scene)
    assert state["loads"] == [0.6, 0.45, 0.25]
    assert (state["own"], state["shared"]) == ([0.5, 0.2, 0.25], [0.1, 0.25, 0])
    assert (state["busiest"], state["shares_with"]) == (0, [("y", 0.1)])
    families = text_string_to_metric_families(metrics.exposition(scene).decode())
    values = {family.name: [sample.value for sample in family.samples] for family in families}
    assert (values["daa_ap_own_airtime"], values["daa_ap_shared_airtime"]) == (state["own"], state["shared"])
    assert "; x loses 0.1 to y;" in caplog.text
    for_status = json.loads(json.dumps(snapshot.network_to_dict(scene.network)))
    assert snapshot.network_from_dict(for_status).contention == CONTENTION


def test_a_move_is_judged_by_every_load_that_it_raises():
    scene = settled(NETWORK, NETWORK).look()
    explained = snapshot.explain(scene, "c")
    assert explained["why"][1].startswith("Its best move, to z, would take y on that channel to 75.0%")
    x, z = explained["links"]
    assert (x["load"], z["load"]) == pytest.approx((0.6, 0.55))
    explained = snapshot.explain(scene, "b")
    assert explained["links"][0]["price"] == pytest.approx(scene.prices["y"] + 0.5 * scene.prices["x"])
    assert scene.prices["x"] > 0


def test_a_dead_ap_takes_no_airtime_though_its_client_still_holds_it():
    run = settled(NETWORK, NETWORK)
    run.strike(run.world.now, Fault(kind="kill", agent="ap:y"))
    scene = replace(run.look(), live=run.conditions.live)
    assert (scene.homes[1], scene.shared.tolist(), scene.loads.tolist()) == (1, [0, 0, 0], [0.5, 0, 0.25])
