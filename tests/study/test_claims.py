"""Every claim must hold in a world made to fit the paper, and fail in one made not to."""

import numpy as np

from daa.study.claims import claims
from daa.study.figures import figures, label
from daa.study.plan import StudyPlan
from daa.study.samples import Samples

PLAN = StudyPlan(slots=12, headline_slots=12, extra_slots=2)


def as_claimed(aps, clients):
    dual, gap = 1 + clients / aps, 0.002 * aps
    paper = dual + 2 * gap
    return {
        "dual": {"value": dual, "theorem_bound": 1, "unserved": 0},
        "exact": {"value": dual + gap, "bound": dual + gap, "proved": 1, "jain": 0.99, "cpu_s": clients**2},
        "paper": {
            "value": paper,
            "bound": dual,
            "cpu_s": 1,
            "improvements": [[1, 2 * paper, 0.5], [aps + clients // 10, paper, 0.98]],
        },
        "rssi": {"value": paper / 0.8, "jain": 0.9},
        "random": {"value": paper * 2, "jain": 0.8},
    }


def contrary(aps, clients):
    dual = 10 + aps - clients / 100
    gap = clients**2 / aps / 1000
    paper = dual + 2 * gap
    return {
        "dual": {"value": dual, "theorem_bound": 0.01, "unserved": 1},
        "exact": {"value": dual + gap, "bound": dual + gap, "proved": 1, "jain": 0.99, "cpu_s": 1},
        "paper": {
            "value": paper,
            "bound": dual / 2,
            "cpu_s": clients,
            "improvements": [[1, 2 * paper, 0.5], [250 - aps - clients // 10, paper, 0.5]],
        },
        "rssi": {"value": dual, "jain": 0.9},
        "random": {"value": dual, "jain": 0.8},
    }


def samples_of(world, **changes):
    values = {}
    for task in PLAN.tasks():
        facts = world(task.aps, task.clients)
        filler = {"jain": 1, "rounds": 1000, "virtual_s": 1, "messages": 1, "bytes": 1}
        values[task] = filler | facts.get(task.algorithm, facts["paper"]) | changes.get(task.algorithm, {})
    return Samples(PLAN, values)


def verdicts(samples):
    return {claim.name: claim.verdict for claim in claims(samples)}


def test_every_claim_can_hold():
    assert set(verdicts(samples_of(as_claimed)).values()) == {"holds"}


def test_every_claim_can_fail():
    # The two claims on the optimum's fairness cannot fail together.
    found = verdicts(samples_of(contrary))
    assert {name for name, verdict in found.items() if verdict != "fails"} == {"optimum-fairest"}
    assert verdicts(samples_of(contrary, exact={"jain": 0.1}))["optimum-fairest"] == "fails"


def test_an_unproved_value_decides_only_what_both_its_bounds_do():
    def loose(aps, clients):
        facts = as_claimed(aps, clients)
        facts["dual"]["value"] *= 0.5
        return facts

    found = verdicts(samples_of(loose, exact={"proved": 0, "bound": 0}))
    for name in ("near-optimal", "tight-dual", "theorem-1", "exact-time-grows"):
        assert found[name] == "undecided"
    assert found["faster-than-exact"] == "holds"


def test_an_unproved_value_is_never_called_the_optimum():
    def labels(samples):
        return {label(s) for figure in figures(samples) for panel in figure.panels for s in panel.series}

    assert "optimum" in labels(samples_of(as_claimed))
    unproved = samples_of(as_claimed, exact={"proved": 0})
    assert "optimum" not in labels(unproved)
    assert {"exact solver, best found", "exact solver, lower bound"} < labels(unproved)
    [timing] = [figure for figure in figures(unproved) if figure.name == "cpu-time"]
    assert not np.any([point.value for point in timing.panels[0].series[-1].y])
