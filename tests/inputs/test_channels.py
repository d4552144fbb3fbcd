"""Channels in any spelling, and the spectrum that they take."""

import pytest

from daa.inputs.columns.channels import read_channel, read_channels
from tests.inputs.samples import A, read, with_inventory

SPELLINGS = {
    (
        "44",
        5210,
        5230,
    ): "44|44.0|44,0|044|44*|(44)*|44 (DFS)|ch44|Ch. 44|Auto (44)|5220|5.22|5,220|5220 MHz|44 (5220)",
    ("44", 5210, 5250): "44+|44,48|(44,48)*|44,+1|44+48|44/40|44 (40 MHz)|44 HT40+|44+/17.0/23.0|5220/40",
    ("36", 5170, 5250): "36E|36/80|36 (80)|36-48|36,40,44,48|36@80MHz|36 (5 GHz, 80 MHz)|36 VHT80",
    ("42", 5170, 5250): "42",
    ("100", 5490, 5650): "100S|100/160",
    ("6", 2427, 2447): "6|6 (20 MHz)|2437|2.437 GHz|6 (2.4 GHz)|2437000000",
    ("6", 2427, 2467): "6+|6,10|6/40",
    ("6", 2407, 2447): "6-|6,-1|6,2|6 HT40-",
    ("14", 2474, 2494): "14|2484",
    ("5 (6 GHz)", 5965, 5985): "5975|5 (6 GHz)|6GHz ch 5",
    ("37 (6 GHz)", 6125, 6145): "37|6135",
}


@pytest.mark.parametrize(
    ("cell", "meant"), [(cell, meant) for meant, cells in SPELLINGS.items() for cell in cells.split("|")]
)
def test_a_channel_in_any_spelling(cell, meant):
    [channel] = read_channels(cell)
    assert (str(channel), *channel.span) == meant


@pytest.mark.parametrize("cell", ["", "0", "-", "N/A", "auto", "#DIV/0!", "5 GHz", "2,4", "5000"])
def test_what_names_no_channel(cell):
    assert read_channel(cell).name == ""


@pytest.mark.parametrize(("cell", "name"), [("60480", "2 (60 GHz)"), ("A1", "A1"), ("200", "200")])
def test_what_is_no_channel_of_wifi_keeps_its_name(cell, name):
    assert str(read_channel(cell)) == name


@pytest.mark.parametrize("cell", ["6/44", "6, 44", "44;6", "6 (2.4 GHz, 20 MHz), 44 (5 GHz, 40 MHz)"])
def test_a_channel_for_each_band(cell):
    assert sorted(channel.name for channel in read_channels(cell)) == ["44", "6"]


def test_an_ap_is_on_the_channel_that_most_of_its_rows_give(tmp_path):
    rows = [f"p{n},{A},-50,{cell}" for n, cell in enumerate(["40", "40", "36", "36E", "36/80"])]
    channel = read(tmp_path, "\n".join(["room,bssid,rssi,channel", *rows])).channels[A]
    assert (channel.name, channel.width_mhz) == ("36", 80)


@pytest.mark.parametrize(("title", "cell"), [("frequency", "5955"), ("band", "6 GHz"), ("freq", "6G")])
def test_bands_reuse_their_numbers(tmp_path, title, cell):
    assert (
        str(read(tmp_path, f"room,bssid,rssi,channel,{title}\np,{A},-50,1,{cell}\n").channels[A])
        == "1 (6 GHz)"
    )


def test_the_inventory_outranks_the_measurements_which_fill_its_gaps(tmp_path):
    text = "room,ap,rssi,frequency,width\np,a,-50,5955,80\np,b,-60,5955,80\n"
    channels = with_inventory(tmp_path, text, "ap,channel,width\na,6,20\nb,,40\n").channels
    assert [(str(each), each.width_mhz) for each in channels.values()] == [("6", 20), ("1 (6 GHz)", 40)]


def test_a_bandwidth_without_a_channel_is_no_width(tmp_path):
    assert read(tmp_path, "client,ap,rssi,bandwidth\na,x,-50,40\n").channels == {}
