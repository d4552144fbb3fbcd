"""Knowing when not to guess."""

import pytest

from common.errors import InputError
from tests.inputs.samples import A, B, betas, levels, noted, read

ONE_AP, NO_SURVEY = "only column . .* could be an AP", "nor a survey's columns"


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("SSID,Signal_Strength\nShop,-41\nCafe,-73\n", "nothing says who or where"),
        (f"Zeit;Ort2;Adresse;Pegel;Rauschen\n1;p;{A};-50;-95\n1;p;{B};-60;-94\n", ONE_AP),
        (f"Room,BSSID,RSSI1,RSSI2\np,{A},-50,-51\np,{B},-60,-61\n", "repeated readings of the AP"),
        (f"p,{A},Shop,-50\np,{B},Shop,-60\n", "with no header"),
        (f"room,bssid1,rssi1,bssid2,rssi2\np,{A},-50,{B},-60\nq,{B},-40,{A},-70\n", "pairs of a BSSID"),
        ("time,network,min,max,avg\n1,Shop,-60,-50,-55\n", NO_SURVEY),
        ("time,rssi_raw,rssi_filtered\n1,-60,-58\n2,-55,-57\n", NO_SURVEY),
        ("city,lat,long\nSantiago,-33.4,-70.6\nLima,-12.0,-77.0\n", NO_SURVEY),
        ("city,jan,feb\nOslo,-3,-2\nOulu,-9,-10\n", "mostly above -20"),
        ("0,Shop,50,-55,1,Cafe,40,-70,6\n1,Cafe,41,-69,6,Shop,51,-54,1\n", "pairs of a BSSID"),
        (f"BSSID,SSID,hall,yard\n{A},Shop,-50,-60\n{B},Shop,-70,-60\n", "a row for each AP"),
        ("room,ssid,rssi_2g,rssi_5g\nhall,Shop,-50,-60\nhall,Cafe,-55,-65\n", "repeated readings of the AP"),
        ("time,mx,my,mz\n1,-25.1,-30.2,-41\n", NO_SURVEY),
        (",".join(["-60"] * 600), "a series from one link"),
        ("room,Strongest 2.4 GHz (dBm),Strongest 5 GHz (dBm)\nhall,-44,-53\n", "best level of all APs"),
        ("room,max_rssi_2g,max_rssi_5g\nhall,-44,-53\n", "best level of all APs"),
        ("room,best_rssi_1,best_rssi_2\nhall,-44,-53\n", "best level of all APs"),
        ("Azimuth 1 (deg),Azimuth 2 (deg)\n-44,-53\n-50,-90\n", "are angles"),
        ("dir_1,dir_2\n-150,-53\n-50,-90\n130,-60\n-70,-61\n", "dir_1, dir_2 are angles"),
    ],
    ids=lambda value: value[:24],
)
def test_a_table_is_a_survey_only_on_evidence(tmp_path, text, reason):
    with pytest.raises(InputError, match=reason):
        read(tmp_path, text)


def test_a_summary_or_an_angle_is_left_out_beside_real_aps(tmp_path):
    text = "Triangle,Best Buy,Top 5,RSSI24,best_5_dbm,AoA\n-50,-60,-61,-62,-50,-70\n"
    assert read(tmp_path, text).aps == ("Triangle", "Best Buy", "Top 5", "RSSI24")


def test_naming_the_columns_is_evidence(tmp_path):
    assert read(tmp_path, "city,jan,feb\nOslo,-3,-2\n", columns="jan,feb").aps == ("jan", "feb")


def test_a_magnetometer_is_no_ap(tmp_path):
    assert read(tmp_path, "hall,Max,magX,magY,magZ\n-50,-60,-25.1,-30.2,-41\n").aps == ("hall", "Max")


def test_a_controllers_list_of_clients_is_not_a_log_of_its_locations(tmp_path):
    network = read(tmp_path, f"MAC Address,AP Name,RSSI,Location\n{A},north,-50,F1\n{B},north,-60,F1\n")
    assert network.clients == (A, B)


def test_an_impossible_rate_and_the_way_to_give_its_unit(tmp_path):
    text = "client,ap,tx rate\na,x,400000\n"
    assert noted(read(tmp_path, text), "warning: no radio reaches 400 Gbit/s.*--rename 'tx rate=rate_kbps'")
    network = read(tmp_path, text, rename="tx rate=rate_kbps")
    assert betas(network) == {"a": {"x": 0.5}} and not noted(network, "warning")


def test_an_rssi_that_is_not_dbm_gives_way_to_the_signal(tmp_path):
    assert levels(read(tmp_path, "client,ap,rssi,signal\na,x,38,-58\n")) == {"a": {"x": -58}}


@pytest.mark.parametrize(
    ("titles", "rows", "radio"),
    [
        ("signal,snr", ("-55,40", "-70,22"), "wifi"),
        ("signal,snr", ("-63.2,40", "-81.2,22"), "60ghz"),
        ("signal,snr", ("-50.7,20", "-60.7,10"), "80211ad"),
        ("snr,freq", ("40,5180", "22,2412"), "wifi"),
        ("rssi,freq", ("-50,60480", "-60,58320"), "80211ad"),
    ],
)
def test_the_file_may_show_its_radio(tmp_path, titles, rows, radio):
    text = "client,ap,{}\na,x,{}\na,y,{}\n".format(titles, *rows)
    assert read(tmp_path, text).input_options["radio"] == radio
    assert not noted(read(tmp_path, text, radio=radio), "warning")
    other = "60ghz" if radio == "wifi" else "wifi"
    if radio != "60ghz":
        assert noted(read(tmp_path, text, radio=other), f"warning: the {other} radio does not fit")


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        ("A,B\n-75,-70\n-72,-80\n-60,-75\n", {"radio": "80211ad"}, "2 of 3 clients .*80211ad radio"),
        ("client,ap,rate\na,x,72\nb,x,144\n", {}, "2 of 2 clients .*--demand-mbps"),
        ("client,ap,utilization\na,x,20\n", {}, "--rename utilization=utilization%"),
        ("client,ap,rssi\na,x,-0.4\na,y,-1.2\n", {}, "are they dBm"),
        ("client,ap,rssi\na,x,-50\nb,y,-60\n", {}, "nothing to balance"),
        ("client,ap,rssi\na,x,0\n", {}, "no reading"),
        (f"name,bssid,rssi\nShop,{A},-50\nShop,{B},-60\n", {}, "networks' names"),
        (f"sensor,mac,rssi\ns,{A},-50\ns,{B},-60\n", {}, "--rename mac=client --rename sensor=ap"),
    ],
)
def test_warnings(tmp_path, text, options, warning):
    assert noted(read(tmp_path, text, **options), f"warning: .*{warning}")
