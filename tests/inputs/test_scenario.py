from itertools import pairwise

import numpy as np
import pytest

from common.errors import InputError
from daa.cli.main import main
from daa.inputs import load
from daa.scenario import KINDS, Scenario, generate, generate_trace
from daa.scenario.model import Grid
from tests.inputs.samples import described


def snr_db(network):
    return 10 * np.log10(2 ** (network.link_signal / 1200) - 1)


def test_the_papers_cell():
    scenario = Scenario()
    assert scenario.radius_m == pytest.approx(5.75, abs=0.01)
    assert scenario.snr(np.array([0, 1, scenario.radius_m])) == pytest.approx([331.4, 331.4, 10], abs=0.1)


@pytest.mark.parametrize("constants", [{}, {"spacing": 0.3}, {"spacing": 2.5}, {"aps_per_row": 11}])
def test_the_grid_finds_what_a_distance_matrix_finds(constants):
    grid = Grid(Scenario(**constants), 11)
    points = np.random.default_rng(0).uniform(-10, 40, (2000, 2))
    distances = np.linalg.norm(points[:, None] - grid.centres, axis=2)
    point, cell, distance = grid.in_range(points)
    assert np.column_stack((point, cell)).tolist() == np.argwhere(distances <= grid.radius_m).tolist()
    assert distance == pytest.approx(distances[point, cell])


def test_fading_is_rayleigh_and_demand_uniform():
    clear = generate(5, 20_000, fading=0)
    assert snr_db(clear).min() == pytest.approx(10, abs=0.01)
    demand_mbps = clear.link_utilization * clear.link_signal
    assert np.quantile(demand_mbps, [0, 0.25, 0.5, 1]) == pytest.approx([0, 100, 200, 400], abs=4)
    fading = 10 ** ((snr_db(generate(5, 20_000, max_demand_mbps=0)) - snr_db(clear)) / 10)
    assert (fading.mean(), np.median(fading)) == pytest.approx((1, np.log(2)), abs=0.02)


@pytest.mark.parametrize("kind", KINDS)
def test_a_trace_starts_from_the_snapshot_and_a_seed_fixes_it(kind):
    trace = described(generate_trace(kind, 4, seed=3))
    assert trace[0] == described(generate(seed=3)) != trace[-1]
    assert trace == described(generate_trace(kind, 4, seed=3)) != described(generate_trace(kind, 4, seed=4))


def test_drift_changes_each_link_by_the_given_fraction():
    slots = generate_trace("drift", 10, drift=0.05, fading=0).slots
    changes = [np.log(b.link_utilization / a.link_utilization) for a, b in pairwise(slots)]
    assert np.std(changes) == pytest.approx(0.05, rel=0.1)
    assert described(generate_trace("drift", 3, drift=0).slots[-1]) == described(generate())


def test_walkers_take_steps_stay_covered_and_are_replaced():
    slots = generate_trace("walking", 40, step_m=1, churn=0.05, fading=0).slots
    assert not any(slot.unserved for slot in slots)
    steps = [
        np.linalg.norm(np.subtract(b.client_positions[client], a.client_positions[client]))
        for a, b in pairwise(slots)
        for client in set(a.clients) & set(b.clients)
    ]
    assert set(np.round(steps, 2)) == {0, 1}
    assert len(steps) / 3900 == pytest.approx(0.95, abs=0.015)


def test_a_blockage_has_the_given_depth_and_length():
    slots = generate_trace("blockage", 60, max_demand_mbps=0, blockage_db=20, blockage_slots=3).slots
    loss_db = np.round([snr_db(slots[0]) - snr_db(slot) for slot in slots], 3)
    assert set(loss_db.ravel()) == {0, 20}
    series = ["".join("x" if loss else " " for loss in link).rstrip("x") for link in loss_db.T]
    assert {dip for link in series for dip in link.split()} == {"xxx"}


def test_measured_dips_are_played_in_a_loop():
    clear = snr_db(generate(max_demand_mbps=0))
    slots = generate_trace("blockage", 3, dips_db=[np.nan, 5, 17], max_demand_mbps=0).slots
    series = {tuple(link) for link in np.round([clear - snr_db(slot) for slot in slots], 3).T}
    assert series == {(0, 5, 17), (5, 17, 0), (17, 0, 5)}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"aps": 0}, "aps must be"),
        ({"clients": 10**9}, "clients must be"),
        ({"seed": -1}, "seed must be"),
        ({"power": 1}, "unknown scenario constant 'power'"),
        ({"spacing": float("nan")}, "spacing must be"),
        ({"edge_snr_db": 30}, "no point reaches"),
        ({"aps": 10_000, "clients": 100_000, "spacing": 0.01}, "more than 20,000,000 links"),
    ],
)
def test_bad_constants(arguments, message):
    with pytest.raises(InputError, match=message):
        generate(**arguments)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"aps": 30, "clients": 4, "seed": 2},
        {"max_demand_mbps": 4000, "path_loss_exponent": 3},
        {"scenario": "walking", "slots": 8, "aps": 30, "clients": 4, "step_m": 4, "churn": 0.3},
        *({"scenario": kind, "slots": 3} for kind in KINDS),
    ],
)
def test_a_generated_file_reads_back_exactly(tmp_path, options):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    assert main(["generate", "-o", str(tmp_path / "n.csv"), *flags]) == 0
    rest = {name: value for name, value in options.items() if name != "scenario"}
    expected = generate_trace(options["scenario"], **rest) if "scenario" in options else generate(**rest)
    assert described(load(tmp_path / "n.csv")) == described(expected)


def test_a_constant_of_another_kind_of_trace_is_refused(capsys):
    assert main(["generate", "--churn", "0.1"]) == 2
    assert "--churn needs --scenario walking" in capsys.readouterr().err
