import json

import pytest

from common.errors import InputError
from daa import load
from tests.inputs.samples import A, B, levels, noted, read

HEADER = "Room,BSSID,SSID,RSSI (dBm),Time\n"
ROWS = f"""\
hall,{A},Shop,-60,09:00
hall,{B},Shop,-71,09:00
hall,{A},Shop,-40,09:01
hall,{A},Shop,-58,09:02
yard,{A},Shop,-66,09:05
yard,{B},Shop,-50,09:05
yard,{B},Shop,-53,09:06
"""
HEARD = {"hall": {A: -58, B: -71}, "yard": {A: -66, B: -51.5}}


def test_repeated_levels_give_their_median(tmp_path):
    network = read(tmp_path, HEADER + ROWS)
    assert levels(network) == HEARD
    assert noted(network, "median for 2 links")


@pytest.mark.parametrize(
    "header",
    [
        "location,MAC Address,Network Name,Signal Strength,timestamp",
        "Label,Beacon (BSSID),WiFi_SSID,level,scan_id",
        "device_id,bssid,essid,avg_rssi_dbm,server_time",
        "client,ap,ssid,rssi,note",
    ],
)
def test_other_titles(tmp_path, header):
    assert levels(read(tmp_path, f"{header}\n{ROWS}")) == HEARD


def test_unknown_titles_are_refused_until_they_are_renamed(tmp_path):
    text = "Messpunkt,Sender,Netz,Pegel,Zeit\n" + ROWS
    with pytest.raises(InputError, match="found neither"):
        read(tmp_path, text)
    assert levels(read(tmp_path, text, rename=["Messpunkt=room", "sender=bssid", "Pegel=rssi"])) == HEARD
    with pytest.raises(InputError, match="no column is titled 'Raum'"):
        read(tmp_path, text, rename="Raum=room")


@pytest.mark.parametrize(
    ("titles", "first", "second", "clients"),
    [
        ("scan,device,room,x,y", "1,pi,hall,0,0", "2,phone,hall,0,0", ("pi", "phone")),
        ("scan,room,x,y", "1,hall,0,0", "2,hall,5,0", ("hall",)),
        ("scan,x,y", "1,0.5,-3", "1,2,-3", ("0.5,-3", "2,-3")),
        ("lon,lat", "-70.5,-33", "-70.6,-33", ("-33,-70.5", "-33,-70.6")),
        ("floor,room", "1,lift", "2,lift", ("1/lift", "2/lift")),
    ],
)
def test_the_client_is_the_device_else_the_place_else_the_position(tmp_path, titles, first, second, clients):
    assert read(tmp_path, f"{titles},bssid,rssi\n{first},{A},-50\n{second},{A},-60\n").clients == clients


@pytest.mark.parametrize("title", ["scan", "scan_id", "time", "distance"])
def test_a_scans_number_or_time_is_never_the_client(tmp_path, title):
    with pytest.raises(InputError, match="nothing says who or where measured"):
        read(tmp_path, f"{title},bssid,rssi\n1,{A},-50\n2,{B},-60\n")


def test_one_phone_that_went_everywhere_gets_a_warning_whose_advice_works(tmp_path):
    text = "device," + HEADER + "".join(f"phone,{row}\n" for row in ROWS.splitlines())
    assert noted(
        read(tmp_path, text), "warning: the device 'phone' measured at several places.*--rename device=note"
    )
    assert levels(read(tmp_path, text, rename="device=note")) == HEARD


def test_a_label_that_never_changes_gets_a_warning_whose_advice_works(tmp_path):
    text = f"label,lat,lon,bssid,rssi\nUnknown,1,2,{A},-50\nUnknown,1,3,{A},-60\n"
    assert noted(read(tmp_path, text), "warning: every sample is from 'Unknown'.*--rename label=note")
    assert read(tmp_path, text, rename="label=note").clients == ("1,2", "1,3")


def test_without_bssids_the_aps_are_the_ssids(tmp_path):
    text = (
        "SSID,Signal,Location,Connected\nShop,-51,hall,✅\nCafe,-74,hall,\nShop,-60,yard,✅\nCafe,-69,yard,\n"
    )
    network = read(tmp_path, text)
    assert (network.aps, network.current) == (("Shop", "Cafe"), {"hall": "Shop", "yard": "Shop"})
    assert noted(network, "warning: no column gives the BSSID")
    assert read(tmp_path, text, ssid="Cafe").current == {}


def test_a_client_that_roams_is_where_its_last_row_says(tmp_path):
    text = f"device,bssid,rssi,time,connected\nd,{A},-50,1,yes\nd,{B},-60,1,no\nd,{B},-40,2,yes\n"
    assert read(tmp_path, text).current == {"d": B}


def test_an_address_is_one_ap_in_any_spelling(tmp_path):
    text = f"room,bssid,rssi\nhall,{A},-50\nhall,{A.upper().replace(':', '-')},-60\nyard,{A}:,-70\n"
    assert levels(read(tmp_path, text)) == {"hall": {A: -55}, "yard": {A: -70}}


def test_logs_that_were_joined(tmp_path):
    assert levels(read(tmp_path, f"{HEADER}{ROWS}# restarted\n\ufeff{HEADER}{ROWS}")) == HEARD


def test_single_quotes_may_hold_a_comma_or_an_apostrophe(tmp_path):
    text = f"room,bssid,ssid,rssi\n'Bob's, upstairs','{A}','Shop', '-50'\nyard,'{A}','Shop',-60\n"
    assert levels(read(tmp_path, text)) == {"Bob's, upstairs": {A: -50}, "yard": {A: -60}}


def saved(folder, **texts):
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text)
    return [folder / f"{name}.csv" for name in texts]


def test_a_file_for_each_place(tmp_path):
    first, *more = saved(
        tmp_path,
        hall=f"device,bssid,rssi\nphone,{A},-50\nphone,{B},-70\n",
        yard=f"Signal;MAC;Channel\n-55;{B.upper()};36\n",
        upstairs=f"room,bssid,rssi\nattic,{A},-75\nhall,{A},-60\n",
    )
    network = load(first, more_files=more)
    assert levels(network) == {"hall": {A: -55, B: -70}, "yard": {B: -55}, "attic": {A: -75}}
    assert list(network.channels) == [B]
    assert levels(load(first, **network.input_options)) == levels(network)


def test_only_scans_are_read_together(tmp_path):
    first, survey = saved(tmp_path, hall=f"bssid,rssi\n{A},-50\n", survey="A,B\n-50,-60\n")
    with pytest.raises(InputError, match=r"survey\.csv: only scan logs .* this is a survey"):
        load(first, more_files=survey)


def test_records_in_json(tmp_path):
    titles = ("room", "bssid", "ssid", "level", "time")
    records = [dict(zip(titles, row.split(","), strict=True)) for row in ROWS.splitlines()]
    records = [record | {"level": int(record["level"])} for record in records]
    assert levels(read(tmp_path, json.dumps(records))) == HEARD
    assert levels(read(tmp_path, "\n".join(map(json.dumps, records)))) == HEARD


STRANGER = "06:00:5e:00:53:77"


@pytest.mark.parametrize(
    ("row", "note"),
    [
        (f"hall,{STRANGER},Yes, it is,-30,09:00".encode(), "unquoted separator as part of the SSID"),
        (f'hall,{STRANGER},"Best" wifi,-30,09:00'.encode(), "warning: row 37 has a misplaced quote"),
        (f"hall,{STRANGER},caf".encode() + b"\xe2\x98,-30,09:00", "not UTF-8"),
        (f"hall,{A},Shop,-30,09:00hall,{B},Shop,-30,09:00".encode(), "warning: left out 1 damaged row .*37"),
        (f"hall,{A},Shop,weak,09:00".encode(), "warning: left out 1 damaged row .*'weak'"),
        (f",{A},Shop,-30,09:00".encode(), "warning: left out 1 row with no place"),
        (f"hall,{A},Shop,,09:00".encode(), "warning: left out 1 sample with no level"),
        (f"hall,{'x' * 200},Shop,-30,09:00".encode(), "warning: left out 1 damaged row .*longer than 128"),
        (f"ha\x01ll,{A},Shop,-30,09:00".encode(), "warning: left out 1 damaged row .*control character"),
        (b"hall,02:00", "warning: left out 1 damaged row"),
    ],
)
def test_one_damaged_row_does_not_cost_a_long_log(tmp_path, row, note):
    network = read(tmp_path, (HEADER + ROWS * 5).encode() + row + b"\n", ssid="Shop")
    assert levels(network) == HEARD
    assert noted(network, note)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (f"hall,{A},Shop,-52,5,09:00\n", "row 2, column 6: .*needs quotes"),
        (f"hall,{A},Shop,85%,09:00\n", "row 2, column 4 .*'85%' is not a level in dBm"),
        (f"hall,{A},Shop,85,09:00\n", "row 2, column 4 .*minus sign"),
        (f"hall,{A},Shop,-50,09:00\n,{B},Shop,-60,09:00\n", "row 3, column 1 .*place is missing"),
        ("", "no rows below the header"),
    ],
)
def test_a_log_that_is_largely_wrong_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, HEADER + rows)


def test_wigle(tmp_path):
    text = f"""\
WigleWifi-1.6,appRelease=2.0,model=test,release=1,device=test,display=,board=,brand=,star=Sol,body=3,subBody=0
MAC,SSID,AuthMode,FirstSeen,Channel,Frequency,RSSI,CurrentLatitude,CurrentLongitude,AltitudeMeters,\
AccuracyMeters,RCOIs,MfgrId,Type
{A},Shop,[ESS],2031-05-01 10:00:00,1,2412,-52,-33.5,-70.25,-8,4,,,WIFI
{B},Shop,[ESS],2031-05-01 10:00:00,36,5180,-70,-33.5,-70.25,-8,4,,,WIFI
{STRANGER},Watch,Misc [LE],2031-05-01 10:00:00,0,7936,-40,-33.7,-70.25,-8,4,,76,BLE
00101_7_12345,Carrier,LTE;00101,2031-05-01 10:00:00,100,0,-90,-33.5,-70.25,-8,4,,,LTE
{A},Shop,[ESS],2031-05-01 10:00:09,1,2412,-30,0.0,0.0,0,0,,,WIFI
{B},Shop,[ESS],2031-05-01 10:00:30,36,5180,-49,-33.6,-70.25,-8,4,,,WIFI
"""
    network = read(tmp_path, text + text)
    assert levels(network) == {"-33.5,-70.25": {A: -52, B: -70}, "-33.6,-70.25": {B: -49}}
    assert network.client_positions["-33.6,-70.25"] == (-70.25, -33.6)
    assert noted(network, "left out 4 rows of other radios: BLE, LTE")
    assert noted(network, "warning: left out 2 rows with no position")
