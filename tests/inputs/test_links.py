import math

import pytest

from common.errors import InputError
from common.model.network import OUT_OF_RANGE, TOO_DEMANDING
from daa.inputs.building.pins import pin
from tests.inputs.samples import LINKS, betas, read

HEADER = "client,ap,rate_mbps,demand_mbps\n"


def test_names_are_text_in_order_of_first_appearance(tmp_path):
    network = read(tmp_path, LINKS)
    assert (network.aps, network.clients) == (("lobby", "hall"), ("laptop", "007", "Büro"))
    assert network.links_of(0) == {"lobby": (150 / 2310.5, 2310.5), "hall": (150 / 770, 770)}
    assert network.notes == ()


@pytest.mark.parametrize(
    ("column", "value", "options", "beta", "assumed"),
    [
        ("rate_mbps", 800, {}, 0.25, {"demand_mbps": 200}),
        ("rate_mbps", 800, {"radio": "wifi"}, 2 / 800, {"demand_mbps": 2}),
        ("snr_db", 10, {}, 200 / 1200 / math.log2(11), {"radio": "60ghz", "demand_mbps": 200}),
        ("rssi_dbm", -75, {}, 2 / 20 / math.log2(101), {"radio": "wifi", "demand_mbps": 2}),
        ("rssi_dbm", -63, {"radio": "80211ad", "demand_mbps": 154}, 0.1, {}),
        ("utilization", 0.3, {}, 0.3, {}),
    ],
)
def test_measures_and_what_is_assumed(tmp_path, column, value, options, beta, assumed):
    network = read(tmp_path, f"client,ap,{column}\na,x,{value}\n", **options)
    assert betas(network) == {"a": {"x": pytest.approx(beta)}}
    assert network.input_options == options | assumed
    assert sum(note.startswith("assuming") for note in network.notes) == len(assumed)


def test_rate_gives_the_load_and_rssi_the_strongest_signal(tmp_path):
    network = read(tmp_path, "client,ap,rate,rssi,demand\na,x,1000,-70,100\na,y,500,-50,100\n")
    assert network.link_utilization[network.strongest()].tolist() == [0.2]


def test_unserved_clients_and_idle_aps(tmp_path):
    network = read(tmp_path, HEADER + "a,x,100,100\nb,y,100,101\nc,x,0,1\nd,,,5\n,z,,\n")
    assert network.aps == ("x", "y", "z")
    assert network.unserved == {"b": TOO_DEMANDING, "c": OUT_OF_RANGE, "d": OUT_OF_RANGE}


def test_a_demand_need_be_given_only_once_and_a_link_may_repeat(tmp_path):
    network = read(tmp_path, HEADER + "a,x,100,\na,y,200,10\na,x,100.0,\nb,x,400,\n")
    assert betas(network) == {"a": {"x": 0.1, "y": 0.05}, "b": {"x": 0.5}}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,x,100,-1", r"row 2, column 4 \(demand_mbps\): the demand is negative"),
        ("a,x,-100,1", "row 2, column 3 .*negative"),
        ("a,x,100,1\n\nb,x,5,1\na,x,200,1", "row 5, column 3 .*row 2 gives this link another value"),
        ("a,x,100,1\na,y,100,2", "row 3, column 4 .*row 2 gives this client another demand"),
        ("a,x,fast,1", "row 2, column 3 .*'fast' is not a number"),
        ("a,x,inf,1", "row 2, column 3 .*not a number"),
        ("a,x,1_0,1", "row 2, column 3 .*not a number"),
        ("a,x,,1", "row 2, column 3 .*missing"),
        ("a,x,1,1\n,y,1,1", "row 3, column 1 .*missing"),
        ("a,x,1,1\nTotal,,1,1", "row 3, column 2 .*total"),
        ("a,x,12,5,1", "row 2, column 5: .*needs quotes"),
        ('a,x,1,1\nb,x,1,"1\nc,x,1,1', "row 3 has a misplaced quote"),
        ("a\x1b[2J,x,1,1", r"row 2, column 1 .*'a\\x1b\[2J' contains a control character"),
        (f"a,{'x' * 129},1,1", "row 2, column 2 .*longer than 128"),
        ("", "no rows below the header"),
    ],
)
def test_mistakes_are_named_with_their_place(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, HEADER + rows)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("client,ap,quality\na,x,-60", "no column rate_mbps, snr_db"),
        ("client,rssi\na,-60", "no column ap"),
        ("client,ap,rssi\na,x,60", "minus sign"),
        ("client,ap,rate,Rate\na,x,1,2", "column 3 .* and column 4 .* mean the same"),
        ("client,ap,rate,demand_pps\na,x,1,2", "unit of 'demand_pps'"),
        ("a,x,-60\na,y,-70", "links file with no header"),
        ("slot,client,ap,rate\n1,a,x,5\n,a,x,5", "row 3, column 1 .*missing"),
        ("client,ap,rate,current\na,x,500,z", "row 2, column 4 .*no AP 'z'"),
        ("client,ap,rate,current\na,x,500,x\na,y,500,y", "row 3, column 4 .*row 2 gives another AP"),
        ("client,ap,rate,current\na,x,500,yes\na,y,500,yes", "row 3, column 4 .*row 2 gives another AP"),
        ("client,ap,rate,current\na,1,500,\na,2,500,1", "write yes and no"),
    ],
)
def test_mistakes_in_other_columns(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_names_that_look_alike_get_a_warning(tmp_path):
    assert "'Hall' and 'hall' look alike" in read(tmp_path, HEADER + "a,Hall,9,1\nb,hall,9,1").notes[0]


@pytest.mark.parametrize("cells", [("y", "y", ""), ("", "y", ""), ("no", "yes", "no"), ("0", "1", "0")])
def test_current_as_a_name_or_a_mark(tmp_path, cells):
    text = "client,ap,utilization,current\na,x,0.1,{}\na,y,0.2,{}\nb,x,0.1,{}\n".format(*cells)
    assert read(tmp_path, text).current == {"a": "y"}


def test_current_with_numbered_aps(tmp_path):
    text = "client,ap,utilization,current\na,0,0.1,1\na,1,0.2,1\nb,0,0.1,0\n"
    assert read(tmp_path, text).current == {"a": "1", "b": "0"}


@pytest.mark.parametrize(
    ("current", "cells", "ap"),
    [
        ("", ("yes", "yes"), "near"),
        ("far", ("yes", "yes"), "far"),
        ("far", ("yes", ""), "far"),
        ("", ("no", "yes"), "far"),
        ("near", ("far", ""), "far"),
    ],
)
def test_where_a_pinned_client_stays(tmp_path, current, cells, ap):
    rows = f"a,near,0.1,{current},{cells[0]}\na,far,0.2,{current},{cells[1]}\nb,far,0.1,,no\n"
    assert read(tmp_path, f"client,ap,utilization,current,pinned\n{rows}").pinned == {"a": ap}


TRACE = "slot,client,ap,utilization\n10,b,y,0.4\n10,a,y,0.1\n10,a,x,0.2\n9,a,x,0.1\n9,a,y,0.3\n11,b,z,0.5\n"


def test_a_trace_is_in_slot_order_and_every_slot_has_every_ap(tmp_path):
    trace = read(tmp_path, TRACE)
    assert trace.labels == ("9", "10", "11")
    assert [slot.aps for slot in trace.slots] == [("y", "x", "z")] * 3
    assert [slot.clients for slot in trace.slots] == [("a",), ("b", "a"), ("b",)]
    assert betas(trace.slots[1]) == {"b": {"y": 0.4}, "a": {"y": 0.1, "x": 0.2}}


def test_a_pin_in_a_trace_does_not_follow_the_strongest_signal(tmp_path):
    trace = pin(read(tmp_path, TRACE), ["a", "b=z"])
    assert [slot.pinned for slot in trace.slots] == [{"a": "x"}, {"a": "x", "b": "z"}, {"b": "z"}]


@pytest.mark.parametrize(
    ("pins", "message"),
    [
        (["nobody"], "no client 'nobody'"),
        (["laptop=attic"], "no AP 'attic'"),
        (["007=lobby"], "no usable link"),
        (["laptop=hall", "laptop=lobby"], "twice"),
    ],
)
def test_bad_pins(tmp_path, pins, message):
    with pytest.raises(InputError, match=message):
        pin(read(tmp_path, LINKS), pins)
