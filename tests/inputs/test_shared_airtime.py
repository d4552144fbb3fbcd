"""Real radios, contention, and the site with APs off or a crowd in it."""

from collections import Counter

import pytest

from common.errors import InputError
from common.model.radio import choose_radio
from daa import load
from tests.inputs.samples import A, B, betas, described, levels, noted, read, with_inventory

SURVEY = "name,a,b,c,d\np,-50,-52,,-51\nq,-52,-50,,-53\nr,,,-50,-55\n"
OWN = "ap,channel,device\na,36,box1\nb,5180,box2\nc,36,box2\nd,44,box1\n"


def sharing(network):
    return {ap: sorted(others) for ap, others in network.contention.items()}


def test_aps_on_one_channel_that_are_heard_together_share_airtime(tmp_path):
    network = with_inventory(tmp_path, SURVEY, OWN)
    assert sharing(network) == {"a": ["b"], "b": ["a"]}
    assert noted(network, r"^APs .*share a channel \(a, b on channel 36\)")
    assert network.input_options["contention"] == "auto"


def test_without_contention_the_figures_are_those_without_channels(tmp_path):
    network, plain = with_inventory(tmp_path, SURVEY, OWN, contention="none"), read(tmp_path, SURVEY)
    assert (network.contention, described(network)) == ({}, described(plain))
    assert noted(network, r"warning: --contention none .*\(a, b, c on channel 36\)")
    assert described(with_inventory(tmp_path, SURVEY, OWN)) == described(plain)
    assert noted(plain, "^the input names no channels, so the figures assume that none is shared")
    assert noted(plain, "^the wifi radio .*--radio 80211n, 80211ac, 80211ax or 80211be")
    assert "contention" not in plain.input_options


@pytest.mark.parametrize(
    ("one", "other", "options", "shared"),
    [
        ("36", "48", {}, False),
        ("36/80", "48", {}, True),
        ("36", "48", {"radio": "80211ac", "width_mhz": 80}, True),
        ("36/20", "48/20", {"radio": "80211ac", "width_mhz": 80}, False),
        ("36/80", "48/80", {"radio": "80211n"}, False),
        ("1", "2", {}, True),
        ("1", "6", {}, False),
        ("2412", "5955", {}, False),
        ("red", "red", {}, True),
        ("red", "blue", {}, False),
        ("2", "2", {"radio": "80211ad"}, False),
        ("2", "2", {"radio": "60ghz"}, False),
        ("60480", "60480", {}, False),
    ],
)
def test_which_channels_overlap(tmp_path, one, other, options, shared):
    network = with_inventory(
        tmp_path, "a,b\n-50,-52\n-52,-50\n", f"ap,channel\na,{one}\nb,{other}\n", **options
    )
    assert bool(network.contention) == shared


def test_what_is_in_doubt_gets_a_warning(tmp_path):
    network = with_inventory(tmp_path, SURVEY, "ap,channel\na,36\nb,Monitor\nc,\nd,auto\n")
    assert noted(network, r"warning: no channel is known for 2 APs \(c, d\)")
    assert noted(network, "warning: not known as channels of Wi-Fi: Monitor")
    network = read(tmp_path, "client,ap,snr,channel\np,a,30,36\np,b,30,36\n")
    assert noted(
        network, "warning: with the 60ghz radio no AP shares airtime, but channel 36 is one of Wi-Fi"
    )


@pytest.mark.parametrize(("measure", "value"), [("utilization", 0.1), ("rate", 900)])
def test_without_levels_the_usable_links_say_who_is_heard(tmp_path, measure, value):
    text = f"client,ap,{measure},channel\np,a,{value},6\np,b,{value},6\nq,c,{value},6\n"
    assert sharing(read(tmp_path, text)) == {"a": ["b"], "b": ["a"]}
    assert read(tmp_path, text, radio="60ghz").contention == {}


@pytest.mark.parametrize(("channel", "shared"), [(2, False), (11, True), (2417, True)])
def test_rates_that_only_60_ghz_has_on_such_a_channel(tmp_path, channel, shared):
    network = read(tmp_path, f"client,ap,rate,channel\np,a,4620,{channel}\np,b,770,{channel}\n")
    assert bool(network.contention) == shared != noted(network, "taken to be at 60 GHz")


@pytest.mark.parametrize(("title", "cells"), [("rssi", (-78, -86)), ("snr", (17, 9))])
@pytest.mark.parametrize(("radio", "is_slowed"), [("80211n", True), ("wifi", False)])
def test_a_level_too_weak_to_use_slows_a_real_radios_link(tmp_path, title, cells, radio, is_slowed):
    text = "client,ap,{},channel\np,a,{},36\np,b,{},36\n".format(title, *cells)
    alone, network = (read(tmp_path, text, radio=radio, contention=mode) for mode in ("none", None))
    assert list(betas(network)["p"]) == ["a"]
    assert (network.link_utilization[0] > alone.link_utilization[0]) == is_slowed
    assert ("contention" in network.input_options) == is_slowed


def test_a_trace_has_the_contention_of_all_its_slots(tmp_path):
    text = "slot,client,ap,rssi,channel\n1,p,a,-50,1\n2,p,a,-50,1\n2,p,b,-51,1\n2,q,a,-51,1\n2,q,b,-50,1\n"
    assert [sharing(slot) for slot in read(tmp_path, text).slots] == [{"a": ["b"], "b": ["a"]}] * 2


def test_each_ap_has_the_rates_of_its_own_width_and_band(tmp_path):
    def beta(radio, width_mhz):
        return pytest.approx(2 / choose_radio(radio, "rssi_dbm", width_mhz, 1).rate_from_rssi(-45.0))

    own = "ap,channel,width_mhz\na,36,40\nb,149,\nc,6,\n"
    network = with_inventory(tmp_path, "a,b,c\n-45,-45,-45\n", own, radio="80211ac", width_mhz=80, streams=1)
    assert betas(network) == {
        "1": {"a": beta("80211ac", 40), "b": beta("80211ac", 80), "c": beta("80211n", 40)}
    }
    assert described(load(tmp_path / "network.csv", **network.input_options)) == described(network)


def test_power_moves_the_levels(tmp_path):
    network = with_inventory(tmp_path, "a,b\n-80,-84\n-60,\n", "ap,power_db\na,-3\nb,+6 dB\n")
    assert levels(network) == {"1": {"b": -78}, "2": {"a": -63}}
    rates = with_inventory(tmp_path, "client,ap,rate\np,a,400\n", "ap,power_db\na,-3\n")
    assert noted(rates, "warning: the inventory's power_db is not used")


def test_positions_and_floors_come_from_the_inventory(tmp_path):
    text = "client,ap,rssi,ap_x,ap_y\np,a,-50,0,0\np,b,-60,5,5\n"
    network = with_inventory(tmp_path, text, "ap,x,y,floor\na,1,2,G\nb,,,\n")
    assert (network.ap_positions, network.ap_floors) == ({"a": (1, 2), "b": (5, 5)}, {"a": "G"})


def with_contention(folder, text, survey=SURVEY, own=OWN, **options):
    (folder / "pairs.csv").write_text(text)
    return with_inventory(folder, survey, own, contention=folder / "pairs.csv", **options)


def test_a_contention_file_replaces_the_channels(tmp_path):
    network = with_contention(tmp_path, "ap,other,share\na,c,\nb,d,50%\nd,b,0.25\nc,d,1\nd,c,0\n")
    assert network.contention == {"a": {"c": 1}, "b": {"d": 0.5}, "c": {"a": 1, "d": 1}, "d": {"b": 0.25}}
    assert network.input_options["contention"] == str(tmp_path / "pairs.csv")
    assert with_contention(tmp_path, "ap,other\n").contention == {}


def test_a_contention_file_follows_the_aps_names(tmp_path):
    survey, own = f"{A},{B},c,d\n-50,-50,-60,-70\n", f"ap,radio\n{A},north\n{B},north\nc,\nunheard,\n"
    pairs = f"Other;AP\nc;{A.upper()}\n{A};{B}\nd;c\nunheard;c\n"
    assert with_contention(tmp_path, pairs, survey, own).contention == {"c": {"north": 1}, "north": {"c": 1}}
    assert with_contention(tmp_path, "ap,other\na,b\nb,c\n", without="a").contention == {
        "b": {"c": 1},
        "c": {"b": 1},
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n", "needs a header with the columns ap and other"),
        ("ap,other\na,z\n", "row 2, column 2 .*no AP 'z'"),
        ("ap,other\n,a\n", "row 2, column 1 .*missing"),
        ("ap,other\na,a\n", "row 2, column 2 .*itself"),
        ("ap,other,share\na,b,1.5\n", "row 2, column 3 .*from 0 to 1"),
        ("ap,other,share\na,b,-0.1\n", "row 2, column 3 .*from 0 to 1"),
        ("ap,other,share\na,b,inf\n", "row 2, column 3 .*not a number"),
        ("ap,other,share\na,b,0.5\na,b,0.6\n", "row 3, column 3 .*row 2 gives this pair another share"),
    ],
)
def test_mistakes_in_a_contention_file(tmp_path, text, message):
    with pytest.raises(InputError, match=f"the contention file .*pairs.csv: .*{message}"):
        with_contention(tmp_path, text)


@pytest.mark.parametrize(("without", "aps"), [("a", "bcd"), ("box1", "bc"), (["box2", "a"], "d")])
def test_without_an_ap_or_a_device(tmp_path, without, aps):
    network = with_inventory(tmp_path, SURVEY, OWN, without=without)
    assert (network.aps, network.clients, network.contention) == (tuple(aps), ("p", "q", "r"), {})
    assert list(network.channels) == list(network.devices) == list(aps)


def test_an_ap_that_is_off_takes_its_pins_and_background_along(tmp_path):
    text = f"slot,client,ap,rssi,pinned\n1,p,{A},-50,{A}\n1,p,{B},-60,\n2,p,{A},-50,\n"
    first, second = with_inventory(tmp_path, text, f"ap,background\n{A},0.5\n{B},\n", without=A.upper()).slots
    assert (levels(first), first.pinned, first.background) == ({"p": {B: -60}}, {}, {})
    assert list(second.unserved) == ["p"] and noted(first, "warning: the pins .* are void")


@pytest.mark.parametrize("people", [1, 2, 3, 7, 300])
def test_people_are_spread_evenly(tmp_path, people):
    points, crowd = (
        with_inventory(tmp_path, SURVEY, OWN),
        with_inventory(tmp_path, SURVEY, OWN, people=people),
    )
    places = [client.partition("#")[0] for client in crowd.clients]
    assert len(set(crowd.clients)) == people
    assert {Counter(places)[point] for point in "pqr"} <= {people // 3, -(-people // 3)}
    assert list(betas(crowd).values()) == [betas(points)[place] for place in places]
    assert crowd.contention == points.contention


def test_people_take_over_what_is_known_of_their_point_in_every_slot(tmp_path):
    text = "slot,name,x,y,a,b,current,pinned\n1,p,0,1,-50,-60,b,yes\n1,q,5,5,-95,,,\n2,p,0,1,-50,-60,,\n"
    first, second = read(tmp_path, text, people=4).slots
    assert first.current == first.pinned == {"p#1": "b", "p#2": "b"}
    assert (list(first.unserved), first.client_positions["q#2"]) == (["q#1", "q#2"], (5, 5))
    assert second.clients == ("p#1", "p#2", "p#3", "p#4")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"without": "e"}, "no AP or device 'e'"),
        ({"without": ["box1", "box2"]}, "leaves no AP"),
        ({"people": 0}, "--people must be a whole number"),
        ({"people": 2.5}, "--people must be a whole number"),
        ({"people": float("inf")}, "--people must be a whole number"),
        ({"people": 10**12}, "more than 5,000,000 people"),
        ({"streams": "2"}, "--streams must be a whole number"),
        ({"width_mhz": 40}, "wifi radio has no choice of width"),
        ({"radio": "80211n", "width_mhz": 80}, "no width of 80"),
        ({"contention": "off"}, "cannot read .*off"),
        ({"contention": True}, "auto, none or the path"),
    ],
)
def test_bad_options(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        with_inventory(tmp_path, SURVEY, OWN, **options)


@pytest.mark.parametrize(("site", "channels"), [("HCXY", 2), ("SYL", 9)])
def test_public_surveys_with_their_inventories(data, site, channels):
    folder = data / "surveys"
    network = load(
        folder / f"Training_{site}_AP_Avg.csv", inventory=folder / f"{site}_aps.csv", radio="80211n"
    )
    assert len(set(network.channels.values())) == channels
    assert len(network.ap_positions) == len(network.devices) == len(network.aps) < 2 * len(network.contention)
    pairs = [(ap, other) for ap, others in network.contention.items() for other in others]
    assert all(network.channels[ap] == network.channels[other] for ap, other in pairs)
