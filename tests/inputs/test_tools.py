"""What other programs write: read, or refused by name."""

import io
import json
import random
import zipfile

import numpy as np
import pytest

from common.errors import InputError
from daa.inputs import entries, load
from daa.inputs.parsing import json_text
from tests.inputs.samples import A, B, betas, levels, noted, read

PHONE, TV = "02:00:5E:00:AA:01", "02:00:5E:00:AA:02"


def dawn_link(signal, rcpi=-1, freq=5180):
    return {"signal": signal, "rcpi": rcpi, "rsni": -1, "freq": freq, "num_sta": 2, "score": 100}


def test_dawn(tmp_path):
    clients = {
        PHONE: {A: dawn_link(-48, 100), B: dawn_link(0, 81, 5500)},
        TV: {A: dawn_link(2**32 - 70, 2**32 - 1), B: dawn_link(0, freq=5500)},
    }
    network = read(tmp_path, "root@ap:~# ubus call dawn get_hearing_map\n" + json.dumps({"Shop": clients}))
    assert levels(network) == {PHONE: {A: -48, B: -69.5}, TV: {A: -70}}
    assert noted(network, "warning: 1 level of 0 dBm is no reading")


def test_dawn_with_several_networks(tmp_path):
    def heard_on_guest(client):
        return json.dumps({"Shop": {PHONE: {A: dawn_link(-50)}}, "Guest": {client: {B: dawn_link(-60)}}})

    assert noted(read(tmp_path, heard_on_guest(TV)), "warning: it lists 2 networks")
    assert levels(read(tmp_path, heard_on_guest(TV), ssid="Shop")) == {PHONE: {A: -50}}
    with pytest.raises(InputError, match=r"2 networks.*--ssid"):
        read(tmp_path, heard_on_guest(PHONE))


def test_a_key_that_ubus_repeats_loses_no_link(tmp_path):
    tables = (f'"Shop": {json.dumps({PHONE: {ap: dawn_link(-50)}})}' for ap in (A, B))
    assert levels(read(tmp_path, "{" + ", ".join(tables) + "}")) == {PHONE: {A: -50, B: -50}}


NEAR, FAR = "hostapd.phy0-ap0", "192.0.2.7#hostapd.phy0-ap0"


def usteer(**clients):
    def nodes(links):
        return {node: {"connected": connected, "signal": signal} for node, connected, signal in links}

    return json.dumps({{"phone": PHONE, "tv": TV}[name]: nodes(links) for name, links in clients.items()})


def test_usteer(tmp_path):
    text = usteer(phone=[(NEAR, True, -60), (FAR, True, -75)], tv=[(NEAR, False, 255), (FAR, False, -70)])
    network = read(tmp_path, text)
    assert (levels(network), network.current) == (
        {PHONE: {NEAR: -60, FAR: -75}, TV: {FAR: -70}},
        {PHONE: NEAR},
    )
    assert noted(network, "warning: counted 1 of 2 clients connected nowhere.*--only-connected")
    assert read(tmp_path, text, only_connected=True).clients == (PHONE,)


def test_usteers_nodes_on_one_radio(tmp_path):
    text = usteer(
        phone=[(NEAR, True, -60), ("hostapd.phy0-ap1", False, -60), ("hostapd.phy1-ap0", False, -50)]
    )
    assert noted(read(tmp_path, text), r"warning: .* one radio \(hostapd.phy0-ap0, hostapd.phy0-ap1\)")


def heatmap_point(x, y, level):
    heard = {
        A: {"ssid": "Shop", "frequency": 5180, "signal_mbm": level},
        B: {"ssid": "Shop", "signal_mbm": -70},
    }
    return {"x": x, "y": y, "result": {"scan_results": heard}}


def test_a_heatmaps_points_are_clients(tmp_path):
    points = [heatmap_point(1, 2.5, -5200), {"x": 0, "y": 0, "result": None}, heatmap_point(9, 2, -61)]
    network = read(tmp_path, json.dumps({"survey_points": points}))
    assert levels(network) == {"1,2.5": {A: -52, B: -70}, "9,2": {A: -61, B: -70}}
    assert (network.client_positions["9,2"], str(network.channels[A])) == ((9, 2), "36")


def test_iw_scans_are_named_by_their_files(tmp_path):
    paths = [tmp_path / room / "scan.txt" for room in ("hall", "yard")]
    for path, level in zip(paths, (-50, -60), strict=True):
        path.parent.mkdir()
        path.write_text(f"BSS {A}(on wlan0)\n\tsignal: {level}.00 dBm\n")
    assert levels(load(paths[0], more_files=paths[1:])) == {"hall/scan": {A: -50}, "yard/scan": {A: -60}}


def test_iw_scan(tmp_path):
    text = f"""\
BSS {A}(on wlp3s0)
\tfreq: 2437.0
\tsignal: -61.-50 dBm
\tSSID: Caf\\xc3\\xa9
\tBSS Load:
\t\t * station count: 3
BSS {B}(on wlp3s0) -- associated
\tfreq: 5220
\tsignal: -48.00 dBm
\tSSID: Caf\\xc3\\xa9
BSS 06:00:5e:00:99:01(on wlp3s0)
\tsignal: -30.00 dBm
\tSSID: \\x00\\x00
"""
    network = read(tmp_path, text, ssid="Café")
    assert (levels(network), network.current) == ({"wlp3s0": {A: -61.5, B: -48}}, {"wlp3s0": B})
    with pytest.raises(InputError, match=r"'Café' \(2 APs, 2 rows\), a hidden SSID"):
        read(tmp_path, text)
    with pytest.raises(InputError, match="line 9: the signal '60/100' is not a level"):
        read(tmp_path, text.replace("-48.00 dBm", "60/100"))


def test_ragged_pairs(tmp_path):
    assert levels(read(tmp_path, "7:-52,12:-70.5\n\n12:-47\n")) == {
        "1": {"7": -52, "12": -70.5},
        "2": {"12": -47},
    }
    assert levels(read(tmp_path, f"hall {A}:-52 {B}:-70\n")) == {"hall": {A: -52, B: -70}}
    with pytest.raises(InputError, match="row 3: '9' is not a pair"):
        read(tmp_path, "7:-52\n8:-60\n7:-52,9\n")


def npy(array, **options):
    np.save(data := io.BytesIO(), array, **options)
    return data.getvalue()


def test_npy(tmp_path):
    dbm = np.asfortranarray([[-50, -60, 100], [-70, 100, -40]], dtype=">i2")
    assert levels(read(tmp_path, npy(dbm))) == {
        "c1": {"ap1": -50, "ap2": -60},
        "c2": {"ap1": -70, "ap3": -40},
    }
    shares = read(tmp_path, npy([[0.25, np.nan], [np.inf, np.nan], [0.5, 1]]))
    assert betas(shares) == {"c1": {"ap1": 0.25}, "c2": {}, "c3": {"ap1": 0.5, "ap2": 1}}


class Opens:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_npy_is_never_unpickled(tmp_path):
    with pytest.raises(InputError, match="never unpickled"):
        read(tmp_path, npy(np.array([[Opens(tmp_path / "ran")]]), allow_pickle=True))
    assert not (tmp_path / "ran").exists()


def archive(member):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as file:
        file.writestr(member, "{}")
    return data.getvalue()


REFUSED = {
    "airodump-ng.*one spot": f"\nBSSID, First time seen, Last time seen, channel, Power\n{A}, a, b, 1, -45\n",
    "Kismet.*one spot": f"Network;NetType;ESSID;BSSID;BestSignal;\n1;infrastructure;Shop;{A};-48;\n",
    "iwlist.*one spot": f"wlan0  Scan completed :\n    Cell 01 - Address: {A}\n",
    "netsh.*one spot": f"SSID 1 : Shop\n    BSSID 1      : {A}\n         Signal  : 80%\n",
    "terse.*nmcli.*one spot": "Shop:" + A.replace(":", "\\:") + ":44:82\n",
    "nmcli device wifi: it is one spot": "*:Shop:Infra:44:270 Mbit/s:82:WPA2\n",
    "wifi-heatmapper.*one AP": '{"surveyPoints": []}',
    "heatmap without scans": '{"survey_points": [{"x": 1, "y": 2, "result": {"signal_mbm": -50}}]}',
    "outside any object": '{"a": 1} 2 3',
    "iw station dump.*one AP": f"Station {A} (on wlan0)\n\tsignal:  \t-58 [-60, -62] dBm\n",
    "Aruba.*one AP": "Client List\n---\nName  IP Address  MAC Address  OS  ESSID  Access Point  Signal\n",
    "UniFi.*one AP": json.dumps({"data": [{"mac": PHONE, "ap_mac": A, "signal": -58}]}),
    "hostapd.*one AP": json.dumps({"freq": 5180, "clients": {PHONE: {"signal": -58}}}),
    "DAWN's network overview.*get_hearing_map": json.dumps(
        {"Shop": {A: {"num_sta": 1, "channel_utilization": 9, PHONE: {"signal": -58}}}}
    ),
    "usteer's connected_clients.*get_clients": json.dumps(
        {NEAR: {PHONE: {"signal": -58, "roam-state-machine": {}}}}
    ),
    "MATLAB.*export": b"MATLAB 5.0 MAT-file\0\0\xff",
    "Ekahau.*export": archive("accessPoints.json"),
    r"\.npz": archive("arr_0.npy"),
    "not shape \\(2,\\)": npy([-50.0, -60.0]),
    "cut short": npy([[-50.0, -60.0]])[:-1],
    "neither levels in dBm nor utilizations": npy([[-0.5, 0.3], [0.2, -1.2]]),
    "its keys are name": '{"name": {"x": 1}}',
    "line 2, column 1: not valid JSON": '{"Shop": {\n',
    "signal: 'loud' is not a number": json.dumps({"Shop": {PHONE: {A: {"signal": "loud"}}}}),
    "nested more than 32 deep": '{"a":' * 100_000,
    "more than 5,000,000 clients": npy([[-50.0]]).replace(b"(1, 1), }        ", b"(900000000, 1), }"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_format_or_the_cause(tmp_path, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, REFUSED[message])


@pytest.mark.parametrize(
    "text",
    [
        usteer(phone=[(NEAR, True, -60), (FAR, False, -75)]),
        json.dumps({"Shop": {PHONE: {A: dawn_link(-50), B: dawn_link(-60)}}}),
        "7:-52,12:-70\n",
        "".join(f"BSS {ap}(on wlan0)\n\tsignal: -50.00 dBm\n" for ap in (A, B)),
        f"room,bssid,rssi\np,{A},-50\np,{B},-60\n",
    ],
)
def test_limits_hold_for_every_format(tmp_path, monkeypatch, text):
    monkeypatch.setattr(entries, "MAX_APS", 1)
    with pytest.raises(InputError, match="more than 1 APs, which is the limit"):
        read(tmp_path, text)


def test_the_size_of_json_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(json_text, "MAX_JSON_BYTES", 2**20)
    with pytest.raises(InputError, match="larger than 1 MiB"):
        read(tmp_path, '{"a": 1}' + " " * 2**20)


KEYS = [
    "",
    "Shop",
    PHONE,
    TV,
    A,
    "signal",
    "rcpi",
    "connected",
    "freq",
    "room",
    "x",
    "result",
    "scan_results",
]
LEAVES = [None, True, 0, -50, 255, 1e308, float("nan"), "", "-60", "\ud800", [], {"signal": -50}]


def any_value(chance, depth=2):
    if not depth or chance.random() < 0.4:
        return chance.choice(LEAVES)
    values = [any_value(chance, depth - 1) for _ in range(chance.randrange(4))]
    return values if chance.random() < 0.3 else {chance.choice(KEYS): value for value in values}


@pytest.mark.parametrize(
    "around",
    [
        lambda key, value: {"Shop": {PHONE: {A: dawn_link(-50), B: dawn_link(-60) | {key: value}}}},
        lambda key, value: {PHONE: {NEAR: {"signal": -50, "connected": True} | {key: value}}, TV: {}},
        lambda key, value: [{"room": "p", "bssid": A, "signal": -50} | {key: value}],
        lambda key, value: {
            "survey_points": [heatmap_point(1, 2, -50), heatmap_point(3, 4, -60) | {key: value}]
        },
    ],
    ids=["dawn", "usteer", "records", "heatmap"],
)
def test_any_json_gives_a_network_or_an_input_error(tmp_path, around):
    chance, accepted = random.Random(0), 0
    for _ in range(150):
        value = any_value(chance)
        try:
            network = read(
                tmp_path, json.dumps(around(chance.choice(KEYS), value) if chance.random() < 0.8 else value)
            )
        except InputError:
            continue
        accepted += 1
        assert np.isfinite(network.link_signal).all()
    assert 50 < accepted < 150
