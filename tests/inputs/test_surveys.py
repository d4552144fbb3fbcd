import pytest

from common.errors import InputError
from daa.inputs import load
from tests.inputs.samples import SURVEY, levels, read


@pytest.mark.parametrize(
    ("name", "aps", "clients", "served", "links", "strongest"),
    [
        ("Training_HCXY_AP_Avg.csv", 56, 379, 379, 4365, 0.1273),
        ("Training_SYL_AP_Avg.csv", 46, 296, 296, 4871, 0.1538),
        ("wifi_localization.txt", 7, 2000, 2000, 12074, 3.8002),
        ("validationData.csv", 520, 1111, 1101, 10784, 0.4483),
    ],
)
def test_public_surveys(data, name, aps, clients, served, links, strongest):
    network = load(data / "surveys" / name)
    assert (len(network.aps), len(network.clients), len(network.link_ap)) == (aps, clients, links)
    assert clients - len(network.unserved) == served
    assert network.loads(network.strongest()).max() == pytest.approx(strongest, abs=5e-5)


def test_readings_marks_and_the_columns_left_out(tmp_path):
    network = read(tmp_path, SURVEY)
    assert levels(network) == {
        "laptop": {"lobby": -50.5, "hall": -70},
        "tv": {"lobby": -61, "lab": -77.25},
        "Büro": {"hall": -45},
    }
    assert any("left out: floor" in note for note in network.notes)


def test_without_names_or_header_things_are_numbered_from_one(tmp_path):
    network = read(tmp_path, "Second floor\n100\t-200\t1\n\n-60\tnan\t1\n-70\t-50\t2\n")
    assert levels(network) == {"1": {}, "2": {"1": -60}, "3": {"1": -70, "2": -50}}


def test_numbers_as_titles(tmp_path):
    assert levels(read(tmp_path, ",0,1\n0,-60,-70\n1,,-50\n")) == {"1": {"0": -60, "1": -70}, "2": {"1": -50}}


@pytest.mark.parametrize(
    ("title", "cells", "clients"),
    [
        ("room", ("hall", "lab"), ("hall", "lab")),
        ("id", ("007", "008"), ("007", "008")),
        ("device", ("phone", "phone"), ("1", "2")),
        ("time", ("1700", "1800"), ("1", "2")),
    ],
)
def test_which_column_names_the_clients(tmp_path, title, cells, clients):
    assert read(tmp_path, "{},A,B\n{},-60,-70\n{},-50,-40\n".format(title, *cells)).clients == clients


def test_coordinates_are_positions_even_where_they_look_like_readings(tmp_path):
    network = read(tmp_path, "A,B,longitude,latitude,level\n-60,-70,-73.98,-33.4,2\n")
    assert network.aps == ("A", "B")
    assert network.client_positions == {"1": (-73.98, -33.4)}


def test_aps_may_be_called_x_and_y(tmp_path):
    assert read(tmp_path, "X,Y,Z\n-60,-70,-80\n").aps == ("X", "Y", "Z")
    assert read(tmp_path, "X,Y,A\n-60,-70,-80\n3,-5,-80\n").aps == ("A",)


def test_a_file_that_was_cut_short_gets_a_warning(tmp_path):
    assert "row 3 is the first that ends early" in read(tmp_path, "A,B,C\n-60,-70,-80\n-61,-7").notes[0]


def test_a_survey_with_demand_current_pins_and_slots(tmp_path):
    text = "slot,client,A,B,demand,current,pinned\n1,a,-75,-60,100,A,yes\n2,a,-60,,100,,no\n"
    first, second = read(tmp_path, text).slots
    assert (first.current, first.pinned, second.pinned) == ({"a": "A"}, {"a": "A"}, {})
    assert first.links_of(0)["A"][0] == pytest.approx(0.751, abs=1e-3)


def test_units_and_totals_are_not_clients(tmp_path):
    network = read(tmp_path, "name,A,B\n,dBm,dBm\na,-60 dBm,-70\nb,-50,-40\nAverage,-55,-55\n")
    assert levels(network) == {"a": {"A": -60, "B": -70}, "b": {"A": -50, "B": -40}}


STRAY = "A,B,C1,C2\n" + "-60,-61,-62,-63\n" * 9 + "-60,err,-62,-63\n"


def test_a_column_of_nearly_all_readings_gets_a_warning(tmp_path):
    network = read(tmp_path, STRAY)
    assert network.aps == ("A", "C1", "C2")
    assert "nearly all readings is left out: row 11, column 2 (B): 'err'" in network.notes[0]


@pytest.mark.parametrize(
    ("columns", "aps"), [("A,C2", ("A", "C2")), ("c*", ("C1", "C2")), (["3-4", "1"], ("A", "C1", "C2"))]
)
def test_choosing_columns(tmp_path, columns, aps):
    assert read(tmp_path, STRAY, columns=columns).aps == aps


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        (STRAY, "A,B", r"row 11, column 2 \(B\): 'err' is neither"),
        (STRAY, "D", "'D' matches none"),
        (STRAY, "2-9", "'2-9' matches none"),
        ("A,B\n-60,off\noff,-70\n", None, "row 3, column 1 .*'off' is neither .*--not-heard"),
        ("-60,-70\nerr,bad\n-61,-71\n", None, "row 2, column 1: 'err' is neither"),
        ("A,A\n-60,-70\n", None, "row 1, column 2 .*same name"),
        ("name,A,B\na,-60,-70\na,-61,-71\n", None, "row 3, column 1 .*also in row 2"),
        ("client,ap,rssi\na,x,-60\n", "rssi", "this is a links file"),
    ],
)
def test_mistakes(tmp_path, text, columns, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, columns=columns)
