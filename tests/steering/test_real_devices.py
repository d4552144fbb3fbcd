"""What hostapd says on newer bands and standards, and what phones and laptops do that the lab's do not."""

from dataclasses import replace

import pytest

from daa.steering.hostapd.commands import TransitionRequest
from daa.steering.hostapd.events import parse_event
from daa.steering.hostapd.replies import Capabilities, parse_entry
from daa.steering.hostapd.security import can_join
from daa.steering.measuring.scans import _steps_for
from daa.steering.measuring.site import ManagedBss
from tests.steering.test_parsers import MAC, bss_on


def signed(body):
    """As an iPhone writes the level: -55 dBm is 0xc9."""
    return body[:13] + bytes([(body[13] // 2 - 110) % 256]) + body[14:]


def heard(rig, phone):
    return {link["ap"]: link["signal_dbm"] for link in rig.client(phone)["hears"]}


def test_a_report_with_a_frame_body_and_a_signed_level_is_read():
    body = "0174" + "00" * 8 + "010000c923020000000100" + "00" * 5 + "01e0" + "00" * 224
    assert parse_event(f"<3>BEACON-RESP-RX {MAC} 2 00 {body}")[1:] == ("02:00:00:00:01:00", 116, 0xC9)


@pytest.mark.parametrize("garble", [None, signed], ids=["rcpi", "dBm"])
@pytest.mark.parametrize("home", [0, 1], ids=["own AP first", "own AP last"])
@pytest.mark.parametrize("level_dbm", [-30, -55, -70, -85])
async def test_a_level_is_read_right_in_either_encoding(rig, garble, home, level_dbm):
    aps = rig.ap(), rig.ap()
    phones = rig.phones(2, aps[home], elsewhere_dbm=level_dbm, probes=False, garble=garble)
    await rig.start(apply=False).run(15)
    assert heard(rig, phones[0]) == {aps[home].name: -50, aps[1 - home].name: level_dbm}
    assert bool(rig.view["advice"]) == (level_dbm > -75)


async def test_a_level_with_two_meanings_is_not_used_until_the_station_reports_its_own_ap(rig):
    home, _ = rig.ap(), rig.ap()
    not_home = lambda body: b"" if body[1] == 36 else signed(body)  # noqa: E731
    phones = rig.phones(2, home, elsewhere_dbm=-85, probes=False, garble=not_home)
    await rig.start().run(15)
    assert rig.air.sent("scan", phones[0])
    assert heard(rig, phones[0]) == {"ap1": -50}


@pytest.mark.parametrize(("stale_db", "counts"), [(0, [1, 1]), (14, [2, 0])], ids=["fresh", "from elsewhere"])
async def test_a_station_that_only_reports_from_memory_is_believed_unless_it_has_walked(
    rig, stale_db, counts
):
    home, _ = rig.ap(), rig.ap()
    remembered = lambda body: body[:13] + bytes([body[13] - 2 * stale_db * (body[1] == 36)]) + body[14:]  # noqa: E731
    rig.phones(2, home, scans=(2,), garble=remembered)
    await rig.start().run(30)
    assert len(rig.air.sent("scan")) == 2
    assert rig.counts() == counts


@pytest.mark.parametrize(
    ("places", "steps"),
    [
        ([(5180, 36), (5220, 44)], [(115, 0)]),
        ([(5975, 5), (6135, 37), (5975, 5)], [(131, 5), (131, 37)]),
        ([(5500, 100), (2437, 6), (5580, 116), (2412, 1)], [(121, 100), (81, 6), (121, 116), (81, 1)]),
        ([(5950 + 5 * n, n) for n in range(1, 200, 4)], [(131, n) for n in (1, 5, 9, 13, 17, 21)]),
    ],
)
def test_a_large_class_is_asked_for_channel_by_channel(places, steps):
    bsses = [ManagedBss("", "", bss_on(*place), "", True, True, 0, True, 0) for place in places]
    assert list(_steps_for(bsses)) == steps


def station(flags, akm=None, more=""):
    selector = f"AKMSuiteSelector=00-0f-ac-{akm}\n" if akm else ""
    return parse_entry(f"{MAC}\nflags=[AUTH][ASSOC][AUTHORIZED][WMM]{flags}\naid=1\n{selector}{more}")


@pytest.mark.parametrize(
    ("flags", "akm", "target", "freq_mhz", "can"),
    [
        ("", 2, "SAE", 5180, False),
        ("[MFP]", 2, "SAE", 5180, False),
        ("", 2, "WPA-PSK SAE", 5180, True),
        ("", 4, "WPA-PSK", 5180, True),
        ("", 2, "FT-PSK", 5180, False),
        ("[MFP]", 8, "SAE FT-SAE", 5975, True),
        ("", 8, "SAE", 5975, False),
        ("[MFP]", 8, "WPA-PSK", 5180, False),
        ("[MFP]", 24, "SAE", 5180, True),
        ("[MFP]", None, "SAE", 5180, False),
        ("[MFP]", None, "SAE WPA-PSK", 5180, True),
    ],
)
def test_a_station_of_a_mixed_ap_is_offered_only_the_security_that_it_has(flags, akm, target, freq_mhz, can):
    home = replace(bss_on(2437, 6), security=frozenset({"WPA-PSK", "SAE"}))
    there = replace(bss_on(freq_mhz, 5), security=frozenset(target.split()))
    assert can_join(station(flags, akm), home, there) == can


async def test_of_wpa2_and_wpa3_stations_only_the_latter_go_to_a_wpa3_ap(rig):
    home, other = rig.ap(key_mgmt="WPA-PSK SAE"), rig.ap(key_mgmt="SAE")
    wpa3 = {"AKMSuiteSelector": "00-0f-ac-8", "flags": "[AUTH][ASSOC][AUTHORIZED][MFP]"}
    old, new = rig.phones(5, home), rig.phones(1, home, overrides=wpa3)
    await rig.start().run(3)
    for phone in old:
        phone.probe()
    await rig.run(60)
    assert other.radio.phones == new == list({phone for _, _, phone, _ in rig.air.frames})


HE = "he_capab=" + "01" * 6 + "{}" + "00" * 10 + "{}{}\n"


@pytest.mark.parametrize(
    ("flags", "more", "capabilities"),
    [
        ("[HE][6GHZ]", "", (6, 160, 2)),
        ("[HE][6GHZ]", "supp_op_classes=8583848581\n", (6, 80, 2)),
        ("[HE][6GHZ]", HE.format("0c", "faff", "faff"), (6, 160, 2)),
        ("[HE][6GHZ]", HE.format("04", "feff", "feff"), (6, 80, 1)),
        ("[HE][EHT][6GHZ]", HE.format("0c", "faff", "faff") + "eht_capab=0000" + "e2" * 9, (7, 320, 2)),
        ("[HE][EHT][6GHZ]", HE.format("0c", "faff", "faff") + "eht_capab=0000" + "e0" * 9, (7, 160, 2)),
        ("[HT][VHT][HE][EHT]", "vht_caps_info=0x0f8259b6\nrx_vht_mcs_map=fffa\n", (7, 160, 2)),
    ],
)
def test_the_width_and_streams_of_a_station_at_6_ghz_and_with_80211be(flags, more, capabilities):
    assert station(flags, more=more).capabilities == Capabilities(*capabilities)


AX = "ieee80211ax=1\nhe_oper_chwidth={}\nhe_oper_centr_freq_seg0_idx={}\nhe_oper_centr_freq_seg1_idx=0\n"
BE = "ieee80211be=1\neht_oper_chwidth=9\neht_oper_centr_freq_seg0_idx={}\n" + AX.format(2, 47)


@pytest.mark.parametrize(
    ("more", "capabilities", "span"),
    [
        (AX.format(0, 37), (6, 20, 2), (6125, 6145)),
        ("secondary_channel=0\n" + AX.format(0, 35), (6, 40, 2), (6105, 6145)),
        ("ieee80211n=1\nht_mcs_bitmask=" + "00" * 10 + "\n" + AX.format(1, 39), (6, 80, 2), (6105, 6185)),
        (AX.format(2, 47), (6, 160, 2), (6105, 6265)),
        (BE.format(31), (7, 320, 2), (5945, 6265)),
        (BE.format(63), (7, 320, 2), (6105, 6425)),
    ],
)
def test_the_width_and_streams_of_an_ap_at_6_ghz(more, capabilities, span):
    status = bss_on(6135, 37, more)
    assert (status.capabilities, status.span) == (Capabilities(*capabilities), span)


@pytest.mark.parametrize(
    ("place", "more", "candidate"),
    [
        ((2437, 6), "ieee80211n=1", "0x082f,81,6,7"),
        ((5180, 36), "ieee80211ac=1", "0x182f,115,36,9"),
        ((5180, 36), "ieee80211ax=1", "0x582f,115,36,14"),
        ((6135, 37), "ieee80211ax=1", "0x402f,131,37,14"),
    ],
)
def test_a_candidate_has_the_bits_of_its_standard(place, more, candidate):
    assert TransitionRequest(MAC, bss_on(*place, more)).command().endswith(f",{candidate},0301ff")


@pytest.mark.parametrize(
    ("role", "fixed"), [(1, "a repeater or bridge"), (2, ""), (3, "a repeater or bridge")]
)
async def test_stations_of_a_multi_ap_backhaul_are_left_alone(rig, three, role, fixed):
    answer = three[0].answer
    three[0].answer = lambda text, sender: (
        answer(text, sender) + f"multi_ap={role}\n" * (text == "GET_CONFIG")
    )
    (phone,) = rig.phones(1, three[0])
    await rig.start().run(10)
    assert rig.client(phone)["fixed"] == fixed


def multi_link(*macs):
    peers = {f"peer_addr[{link}]": mac for link, mac in enumerate(macs)}
    return {"flags": "[AUTH][ASSOC][AUTHORIZED][HT][HE][EHT]", **peers}


@pytest.mark.parametrize("joined", [0, 1])
async def test_a_multi_link_ap_has_no_twin_and_its_station_counts_once(rig, joined):
    links = rig.ap(6), rig.ap(36)
    for number, bss in enumerate(links):
        bss.path = bss.path.rename(rig.folder / f"mld0_link{number}")
    (rig.folder / "mld0").symlink_to(links[0].path)
    both = multi_link("0e:00:00:00:00:01", "0e:00:00:00:00:02")
    (phone,) = rig.phones(1, links[joined], demand_mbps=5, overrides=both)
    links[1 - joined].table[phone] = links[joined].table[phone]
    links[1 - joined].radio.flow = links[joined].radio.flow
    await rig.start().run(10)
    for _ in range(5):
        await rig.run(1.5)
        assert [round(ap["own_airtime"], 1) for ap in rig.view["aps"]] == [0, 0.2]
    assert (rig.client(phone)["fixed"], rig.view["troubles"]) == ("uses several links", [])


async def test_a_probe_from_the_address_of_a_link_is_its_stations(rig, three):
    (phone,) = rig.phones(1, three[0], overrides=multi_link("0e:00:00:00:00:01"))
    await rig.start(scan=False).run(3)
    three[1].emit("RX-PROBE-REQUEST sa=0e:00:00:00:00:01 signal=-61")
    await rig.run(2)
    assert heard(rig, phone) == {"ap1": -50, "ap2": -61}


@pytest.mark.parametrize(
    ("foreign", "counts"), [(0, [1, 0]), (0.45, [0, 1])], ids=["slow link", "neighbours"]
)
async def test_a_lone_download_leaves_a_channel_only_if_others_really_use_it(rig, foreign, counts):
    """Either way it gets half of its estimated rate, and the channel is nearly full."""
    home, _ = rig.ap(speed=0.55), rig.ap(speed=0.55)
    (phone,) = rig.phones(1, home, demand_mbps=0)
    home.radio.channel_busy = foreign
    await rig.start().run(10)
    phone.want(99)
    home.radio.channel_busy = 0.95
    await rig.run(60)
    assert rig.counts() == counts


async def test_own_traffic_that_has_ended_is_no_background_while_the_average_lags(rig, three):
    (phone,) = rig.phones(1, three[0])
    three[0].radio.channel_busy = 0.85
    await rig.start().run(21)
    phone.want(0)
    await rig.run(61 + 61 + 20)
    assert rig.view["aps"][0]["background"] == 0


@pytest.mark.parametrize(("insist", "outcomes"), [(False, ["refused"] * 2), (True, ["refused", "moved"])])
async def test_only_on_request_is_a_station_that_refused_told_that_it_must_go(rig, insist, outcomes):
    home, _ = rig.ap(), rig.ap()
    rig.phones(2, home, btm=False), rig.phones(1, home, manner="needs a threat")
    await rig.start(insist=insist, rest=10).run(60)
    assert rig.outcomes() == outcomes


def channels_named(bss):
    return {bssid: int(entry[-4:-2], 16) for bssid, entry in bss.neighbours.items()}


async def test_neighbour_lists_follow_the_site_and_keep_what_others_wrote(rig, three):
    one, two, gone = three
    guest, bare = rig.ap(ssid=b"guest"), rig.ap(rrm=False)
    one.neighbours["02:00:00:00:99:00"] = "ssid=686f6d65 nr=0200000099000f000000510b06"
    await rig.start().run(25)
    assert channels_named(one) == {"02:00:00:00:99:00": 11, two.bssid: 40, gone.bssid: 44, bare.bssid: 52}
    assert guest.neighbours == bare.neighbours == {}

    await rig.stop()
    await rig.start().run(25)
    gone.stop()
    two.stop()
    two.radio.channel = 149
    two.start()
    await rig.run(50)
    assert channels_named(one) == {"02:00:00:00:99:00": 11, two.bssid: 149, bare.bssid: 52}
    assert channels_named(two) == {one.bssid: 36, bare.bssid: 52}
    assert sum(command.startswith("SET_NEIGHBOR") for command in one.commands) == 4


async def test_on_a_large_site_an_ap_names_only_those_that_its_stations_hear(rig):
    home, near, *_ = (rig.ap(36 + 4 * number) for number in range(8))
    (phone,) = rig.phones(1, home, demand_mbps=0)
    await rig.start().run(3)
    phone.probe([near.radio])
    await rig.run(20)
    assert list(home.neighbours) == [near.bssid]
