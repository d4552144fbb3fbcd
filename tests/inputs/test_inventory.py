import io
import json
import zipfile

import pytest

from common.errors import InputError
from common.model.channel import Channel
from daa.inputs.columns.identifiers import mac, ssid_matcher
from daa.inputs.site.inventory import OwnAp, read_inventory
from tests.inputs.samples import A, B, levels, noted, with_inventory
from tests.inputs.test_forms import FORMS


def inventory(folder, text):
    (folder / "own.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_inventory(folder / "own.csv")


@pytest.mark.parametrize(
    "text",
    [
        "02:00:5E:00:53:0A",
        "02-00-5e-00-53-0a",
        "0200.5e00.530a",
        "02005E00530A",
        "2:0:5e:0:53:a",
        "02005e-00530a",
    ],
)
def test_a_mac_in_any_spelling(text):
    assert mac(text) == "02:00:5e:00:53:0a"


@pytest.mark.parametrize("text", ["lobby", "02:00:5e:00:53", "02:00-5e:00:53:0a", "02005e00530g", ""])
def test_what_is_no_mac(text):
    assert mac(text) is None


@pytest.mark.parametrize(
    ("pattern", "fitting"),
    [
        ("Shop", ["Shop"]),
        ("Shop*", ["Shop", "Shop-5G", "Shop [staff]"]),
        ("*-?G", ["Shop-5G"]),
        ("Shop [staff]", ["Shop [staff]"]),
        ("*o*f*", ["Shop [staff]"]),
        ("*a" * 30 + "b", []),
    ],
)
def test_ssid_patterns(pattern, fitting):
    names = ["Shop", "shop", "Shop-5G", "Shop [staff]", "a" * 100]
    assert list(filter(ssid_matcher([pattern]), names)) == fitting


def test_rows_of_one_radio_are_one_ap(tmp_path):
    own = inventory(
        tmp_path,
        "AP name;BSSID;Radio;Channel;Background (%)\n"
        "east;02:00:5e:00:53:10;east-5;36;12,5\neast;0200.5e00.5311;east-5;;\n"
        "east;02:00:5e:00:53:20;east-2;auto;\nwest;02:00:5E:00:53:30;;6.0;0\n",
    )
    assert own.aps == (
        OwnAp("east-5", True, Channel("36"), 0.125, device="east"),
        OwnAp("east-2", True, device="east"),
        OwnAp("02:00:5E:00:53:30", False, Channel("6"), 0.0, device="west"),
    )
    assert own.find("02-00-5E-00-53-11") is own.find("east-5") is own.aps[0]
    assert own.find("west") is own.aps[2]
    assert own.find("east") is own.find("02:00:5e:00:53:40") is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "needs a header with a column ap or bssid"),
        ("ap\n", "no rows below"),
        ("ap,background\na,20", "row 2, column 2 .*0.2 or 20%"),
        ("ap,background\na,much", "row 2, column 2 .*not a number"),
        (
            "ap,radio,background\na,r,0.1\nb,r,0.2",
            "row 3, column 3 .*row 2 gives this radio another background",
        ),
        ("ap,radio,channel\na,r,1\nb,r,6", "row 3, column 3 .*another channel"),
        ("bssid,radio\n02005e005310,r\n02:00:5e:00:53:10,s", "row 3, column 1 .*another radio"),
        ("bssid,radio\n,r", "row 2, column 1 .*is empty"),
        ("bssid\n2.00001E+10", "not a MAC address"),
        ("ap,width_mhz\na,30", "row 2, column 2 .*not a width of 20, 40"),
        ("ap,radio,width\na,r,20\nb,r,40", "row 3, column 3 .*another width"),
        ("ap,power_db\na,17 dBm", "row 2, column 2 .*not a change of power"),
        ("ap,status\na,Down", "every radio is marked as down"),
        ("Standort,Kanal\na,1", "--rename TITLE=ap"),
        ('[{"ap": "a"}, 5]', "should be an object"),
    ],
)
def test_mistakes(tmp_path, text, message):
    with pytest.raises(InputError, match=f"the inventory .*own.csv: .*{message}"):
        inventory(tmp_path, text)


SITE = """\
ap,channel,width_mhz,device,x,y,floor,power_db
Büro,36,80,box1,1.5,-2,1,-3.5
hall,6,20,box1,4,8.25,2,0
"""


@pytest.mark.parametrize("form", FORMS)
def test_an_inventory_reads_the_same_however_it_is_saved(tmp_path, form):
    assert inventory(tmp_path, FORMS[form](SITE)).aps == (
        OwnAp("Büro", False, Channel("36", None, 80), None, -3.5, "box1", (1.5, -2), "1"),
        OwnAp("hall", False, Channel("6", None, 20), None, 0, "box1", (4, 8.25), "2"),
    )


def esx(**parts):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, records in parts.items():
            archive.writestr(f"{name}.json", json.dumps({name: records}))
    return data.getvalue()


BOXES = {"north wing": [(1, 20), (36, 80)], "south": [(11, 20), (149, 40)]}
NARROW = "channelByCenterFrequencyDefinedNarrowChannels"
TWO_BANDS = {
    "a row for each band": "AP,Channel,Width\n"
    + "".join(f"{box},{c},{w}\n" for box, radios in BOXES.items() for c, w in radios),
    "columns for each band": "Name,2.4 GHz Channel,Width (2.4G),Channel 5GHz,5G width,ch_6\n"
    "north wing,1,20,36,80,-\nsouth,11,20,149,40,Disabled\n",
    "both in one cell": 'Hostname,Channel\nnorth wing,"1 (20 MHz), 36 (80 MHz)"\nsouth,11 HT20 | 149+\n',
    "radios named by band": "AP name,Radio,Channel\nnorth wing,2.4 GHz,1/20\nnorth wing,5 GHz,36E\n"
    "south,2.4 GHz,11/20\nsouth,5 GHz,149+\n",
    "numbered radios": "device,radio,freq,htmode\nnorth wing,radio0,2412,HT20\nnorth wing,radio1,5180,VHT80\n"
    "south,radio0,2462,HT20\nsouth,radio1,5745,HE40\n",
    "two commands' output": f"""\
wlc# show radios 24
AP Name         Mac Address         Slot  Radio Type     Oper State    Width  Channel
-------------------------------------------------------------------------------------
north wing      {A}   0     802.11 b/g     Up            20     (1)*
south           {B}   0                    Up            20     (11)
spare           0200.5e00.0900      0     802.11 b/g     Down          20     (6)

wlc# show radios 5
AP Name    Mac Address        Slot  Radio Type  Oper State  Width  Channel
north wing {A}  1     802.11 ax   Up          80     (36,40,44,48)*
south      {B}  1     802.11 ax   Up          40     (149,153)
wlc#
""",
    "markdown": "| AP | ch 2.4 | ch 5 |\n|---|---|---|\n| north wing | 1/20 | 36/80 |\n"
    "| south | 11/20 | 149/40 |\n",
    "nested json": json.dumps(
        {
            "meta": {"ok": True},
            "data": [
                {"name": box, "uplink": {"name": "switch"}}
                | {
                    "radio_table": [
                        {"name": f"wifi{k}", "channel": c, "bw": w} for k, (c, w) in enumerate(radios)
                    ]
                }
                for box, radios in BOXES.items()
            ],
        }
    ),
    "json by name": json.dumps(
        {
            box: {"2.4GHz": {"channel": f"{a}/{v}"}, "5GHz": {"channel": b, "width": w}}
            for box, ((a, v), (b, w)) in BOXES.items()
        }
    ),
    "ekahau": esx(
        accessPoints=[{"id": box, "name": box, "mine": box in BOXES} for box in (*BOXES, "cafe")],
        simulatedRadios=[
            {"accessPointId": "north wing", NARROW: [2412]},
            {"accessPointId": "north wing", NARROW: [5180, 5200, 5220, 5240]},
            {"accessPointId": "south", "channel": [11]},
            {"accessPointId": "cafe", "channel": [6]},
        ],
        measuredRadios=[{"accessPointId": "south", "accessPointMeasurementIds": ["m1", "m2"]}],
        accessPointMeasurements=[
            {"id": f"m{k}", "mac": mac, NARROW: [5745, 5765]} for k, mac in ((1, A), (2, B))
        ],
    ),
}


@pytest.mark.parametrize("form", TWO_BANDS)
def test_boxes_with_a_radio_for_each_band(tmp_path, form):
    own = inventory(tmp_path, TWO_BANDS[form])
    radios = {box: [(int(r.channel.name), r.channel.width_mhz) for r in own.radios(box)] for box in BOXES}
    assert (radios, len(own.aps)) == (BOXES, 4)
    assert not any(note.startswith("warning") for note in own.notes)


def channels(network):
    return {ap: str(channel) for ap, channel in network.channels.items()}


def test_the_measurements_band_chooses_among_a_boxs_radios(tmp_path):
    text = "client,ap,rssi,band\np,north wing,-50,2.4\np,north wing,-60,5\np,south,-70,5\n"
    network = with_inventory(tmp_path, text, TWO_BANDS["columns for each band"])
    assert levels(network) == {"p": {"north wing 2.4 GHz": -50, "north wing 5 GHz": -60, "south": -70}}
    assert channels(network) == {"north wing 2.4 GHz": "1", "north wing 5 GHz": "36", "south": "149"}
    assert noted(
        with_inventory(tmp_path, text, "ap\nnorth wing\nsouth\n"), "warning: .*north wing are from several"
    )
    survey = with_inventory(tmp_path, "south_2G,south (5 GHz)\n-50,-60\n", TWO_BANDS["columns for each band"])
    assert channels(survey) == {"south_2G": "11", "south (5 GHz)": "149"}


def test_a_sites_own_numbers_for_its_radios_still_join_them(tmp_path):
    assert [own.name for own in inventory(tmp_path, "ap,radio\nw,1\nv,1\nz,2\n").aps] == ["1", "2"]


def test_several_addresses_in_one_cell(tmp_path):
    own = inventory(tmp_path, f"radio,BSSIDs\nnorth,{A} {B}\n")
    assert own.find(A) is own.find(B) is own.aps[0]


def test_a_transmit_power_is_no_change_of_power(tmp_path):
    assert inventory(tmp_path, "ap,Power,Power (dBm),tx_power\na,17,17,17\n").aps[0].power_db is None


def test_a_spreadsheets_error_costs_its_cell(tmp_path):
    own = inventory(tmp_path, "ap,channel,background\na,#REF!,0.1\nb,6,#DIV/0!\n#N/A,1,\n")
    assert [(ap.name, str(ap.channel), ap.background) for ap in own.aps] == [("a", "", 0.1), ("b", "6", None)]
    assert sum(note.startswith("warning: row") for note in own.notes) == 3


def test_what_terminals_and_spreadsheets_add(tmp_path):
    own = inventory(tmp_path, "ap,width_mhz\n\x1b[32mnorth\u00a0wing\x1b[0m,80\nsouth,40\nTotal,120\n")
    assert own.aps == (own.find("north wing"), own.find("south"))


@pytest.mark.parametrize(
    ("title", "cell"), [("band", "upper"), ("width", "wide"), ("x", "left"), ("device", "a\0b")]
)
def test_a_cell_that_is_not_understood_gets_a_warning(tmp_path, title, cell):
    own = inventory(tmp_path, f"ap,{title}\na,{cell}\n")
    assert own.aps == (OwnAp("a", device="a"),)
    assert own.notes[0].startswith(f"warning: row 2, column 2 ({title})")


@pytest.mark.parametrize("blank", ["N/A", "-", "none", "00:00:00:00:00:00"])
def test_rows_that_lack_the_same_thing_stay_apart(tmp_path, blank):
    own = inventory(
        tmp_path, f"ap,bssid,radio,device\na,{blank},{blank},{blank}\nb,{blank},{blank},{blank}\n"
    )
    assert own.aps == (OwnAp("a", device="a"), OwnAp("b", device="b"))


def test_a_box_of_unknown_band_keeps_what_its_radios_have_in_common(tmp_path):
    network = with_inventory(tmp_path, "a,b\n-50,-60\n", "ap,ch_24,ch_5,background\na,1,36,0.2\nb,,44,\n")
    assert (network.background, channels(network)) == ({"a": 0.2}, {"b": "44"})
    assert noted(network, r"warning: the inventory has several channels for 1 AP \(a 1/36\)")


def test_a_row_of_units(tmp_path):
    assert inventory(tmp_path, "ap,width,x,y\n,MHz,m,m\na,40,1 m,2\n").aps[0].position == (1, 2)
    assert inventory(tmp_path, "ap,background\n,%\na,5\n").aps[0].background == 0.05


def test_renaming_an_inventorys_columns(tmp_path):
    text, own = "Punkt,ap,rssi,Kanal\np,a,-50,1\n", "Standort,Kanal,Soll\na,6,11\n"
    renames = ["Punkt=room", "standort=ap", "Soll=channel", "inventory:Kanal=note"]
    assert channels(with_inventory(tmp_path, text, own, rename=renames)) == {"a": "11"}
    with pytest.raises(InputError, match="no column is titled 'Ort', here or in the network's file"):
        with_inventory(tmp_path, text, own, rename=[*renames, "Ort=floor"])
