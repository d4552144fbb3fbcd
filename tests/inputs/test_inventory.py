import pytest

from common.errors import InputError
from common.model.channel import Channel
from daa.inputs.columns.identifiers import mac, ssid_matcher
from daa.inputs.site.inventory import OwnAp, read_inventory


def inventory(folder, text):
    (folder / "own.csv").write_text(text)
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
    ],
)
def test_mistakes(tmp_path, text, message):
    with pytest.raises(InputError, match=f"the inventory .*own.csv: .*{message}"):
        inventory(tmp_path, text)
