import pytest

from common.errors import InputError
from common.model.network import OUT_OF_RANGE
from tests.inputs.samples import A, B, betas, levels, noted, read, with_inventory

PRINTER, HIDDEN = "06:00:5e:00:99:01", "06:00:5e:00:77:01"
ROWS = f"""\
p,{A},Shop,-50
p,{PRINTER},DIRECT-printer,-40
q,{A},,-52
q,{B},Shop-5G,-60
q,{HIDDEN},,-45
r,{PRINTER},DIRECT-printer,-62
"""
LINKS, LOG = (f"{who},bssid,ssid,rssi\n{ROWS}" for who in ("client", "room"))
LISTING = r"4 networks.*'Shop' \(1 AP, 2 rows\), 'DIRECT-printer' \(1 AP, 2 rows\).*a hidden SSID.*--ssid"


def test_several_networks_are_a_warning_for_links_and_an_error_for_a_scan(tmp_path):
    assert noted(read(tmp_path, LINKS), f"warning: .*{LISTING}")
    with pytest.raises(InputError, match=LISTING):
        read(tmp_path, LOG)


@pytest.mark.parametrize("ssid", ["Shop*", ["Shop", "Shop-?G"]])
def test_choosing_networks(tmp_path, ssid):
    own = {"p": {A: -50}, "q": {A: -52, B: -60}}
    stations, places = read(tmp_path, LINKS, ssid=ssid), read(tmp_path, LOG, ssid=ssid)
    assert (stations.aps, levels(stations)) == ((A, B), own)
    assert noted(stations, "left out 2 networks: 'DIRECT-printer'") and noted(stations, "left out 1 client")
    assert (places.aps, levels(places), places.unserved) == ((A, B), own | {"r": {}}, {"r": OUT_OF_RANGE})


def test_an_ssid_that_chooses_nothing(tmp_path):
    with pytest.raises(InputError, match="no network is called 'shop'; there are 'Shop'"):
        read(tmp_path, LOG, ssid="shop")
    with pytest.raises(InputError, match="the file gives no SSIDs"):
        read(tmp_path, "client,ap,rssi\na,x,-60\n", ssid="Shop")
    assert noted(read(tmp_path, LOG, ssid=["Shop", "Stop"]), "warning: --ssid 'Stop' matches no network")


def test_a_surveys_ssids_are_in_its_titles(tmp_path):
    text = f"Shop ({A}),{B}_Shop,Printer {PRINTER},Cafe\n-50,-60,-40,-45\n,,-40,\n"
    network = read(tmp_path, text, ssid="Shop")
    assert levels(network) == {"1": {f"Shop ({A})": -50, f"{B}_Shop": -60}, "2": {}}


def test_an_inventory_leaves_out_strangers(tmp_path):
    inventory = f"bssid\n{A.upper().replace(':', '-')}\n{HIDDEN.replace(':', '')}\n02:00:5e:00:00:99\n"
    network = with_inventory(tmp_path, LOG, inventory)
    assert levels(network) == {"p": {A: -50}, "q": {A: -52, HIDDEN: -45}, "r": {}}
    assert noted(network, f"left out 2 APs not in the inventory: {PRINTER}, {B}")
    assert noted(network, "warning: left out 1 AP that only the inventory has: 02:00:5e:00:00:99")
    with pytest.raises(InputError, match="no AP is in the inventory"):
        with_inventory(tmp_path, LOG, "ap\nlobby\n")


def test_current_and_pins_follow_their_aps(tmp_path):
    text = "client,w,v,z,current,pinned\na,-50,-51,-60,v,v\nb,-50,-51,-60,z,z\n"
    network = with_inventory(tmp_path, text, "ap,radio\nw,north\nv,north\n")
    assert (network.aps, network.current, network.pinned) == (("north",), {"a": "north"}, {"a": "north"})
    assert noted(network, "warning: the pins to 'z' are void")


def survey(**columns):
    titles = [f"{name[1:3]}:00:5e:00:{name[3:5]}:{name[5:]}" for name in columns]
    return "\n".join(",".join(map(str, row)) for row in [titles, *zip(*columns.values(), strict=True)])


HERE, ALMOST, ELSEWHERE = (-50, -60, -70, -45), (-51, -58, -79, -45), (-75, -60, -48, -80)


def test_bssids_of_one_radio(tmp_path):
    text = survey(_020110=HERE, _02011f=ALMOST, _060110=HERE, _020113=ELSEWHERE, _020210=HERE)
    apart = read(tmp_path, text)
    assert len(apart.aps) == 5
    assert noted(apart, "warning: 3 APs look like 1 radio.*--merge-bssids")
    merged = read(tmp_path, text, merge_bssids=True)
    assert merged.aps == ("02:00:5e:00:01:10", "02:00:5e:00:01:13", "02:00:5e:00:02:10")
    assert [heard["02:00:5e:00:01:10"] for heard in levels(merged).values()] == list(HERE)
    assert noted(merged, "merged 3 APs into 1 radio") and not noted(merged, "warning")


@pytest.mark.parametrize(
    "text",
    [
        survey(_020110=(-50, -105, -105, -105), _020111=(-105, -105, -105, -50)),
        survey(_020110=(-50, -50, -50, 100, 100), _020111=(100, 100, -50, -50, -50)),
        "ap1,ap2\n-50,-50\n-60,-60\n",
        "AP-01-10,AP-01-11\n-50,-50\n-60,-60\n",
        f"room,bssid,rssi,band\np,{A},-50,2.4\np,{A[:-1]}f,-51,5\n",
        f"room,bssid,rssi,freq\np,{A},-50,2412\np,{A[:-1]}f,-51,5180\n",
    ],
    ids=[
        "agree only on a filler",
        "hardly overlap",
        "not addresses",
        "numbered names",
        "stated bands",
        "two bands",
    ],
)
def test_what_is_not_one_radio(tmp_path, text):
    assert len(read(tmp_path, text, merge_bssids=True).aps) == 2
    assert not noted(read(tmp_path, text), "look like")


@pytest.mark.parametrize("form", ["3a:7{}", "Shop (01:3A:7{})", "xx:xx:xx:01:3a:7{}", "01-3a-7{}"])
def test_shortened_addresses_of_one_radio(tmp_path, form):
    text = f"{form.format(0)},{form.format(1)},9c:20\n-50,-51,-50\n-60,-60,-60\n"
    assert read(tmp_path, text, merge_bssids=True).aps == (form.format(0), "9c:20")


def test_ssids_are_chosen_before_bssids_are_merged(tmp_path):
    text = f"room,bssid,ssid,rssi\np,{A[:-1]}e,Guest,-52\np,{A},Shop,-50\n"
    assert levels(read(tmp_path, text, ssid="Shop", merge_bssids=True)) == {"p": {A: -50}}


def test_merged_rates_may_differ_but_one_bssids_may_not(tmp_path):
    text, inventory = "client,ap,rate\na,x,400\na,y,1200\n", "ap,radio\nx,north\ny,north\n"
    assert betas(with_inventory(tmp_path, text, inventory)) == {"a": {"north": 0.25}}
    with pytest.raises(InputError, match="row 2 gives this link another value"):
        with_inventory(tmp_path, text + "a,x,500\n", inventory)


def test_an_inventory_that_makes_one_radio_of_two_gets_a_warning(tmp_path):
    text = "hall,yard\n" + "".join(f"{a},{b}\n" for a, b in ((-40, -70), (-75, -50), (-60, -80)))
    network = with_inventory(tmp_path, text, "ap,radio\nhall,ceiling\nyard,ceiling\n")
    assert noted(network, "warning: the inventory makes hall, yard one radio, but their readings disagree")


@pytest.mark.parametrize("odd", ["inf", "about 36", "63"])
def test_one_odd_channel_does_not_split_a_radio(tmp_path, odd):
    rows = [
        f"{room},02:00:5e:00:01:1{k},{level},36"
        for room, level in zip("pqr", (-50, -60, -70), strict=True)
        for k in (0, 1)
    ]
    text = "\n".join(["room,bssid,rssi,channel", *rows]).replace(",36", f",{odd}", 1)
    assert read(tmp_path, text, merge_bssids=True).aps == ("02:00:5e:00:01:10",)
