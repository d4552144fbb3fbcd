"""What steering is for, and the estimates behind it."""

import pytest

from daa.inputs.site.inventory import read_inventory


def total_mbps(phones):
    return sum(phone.throughput_mbps for phone in phones)


@pytest.mark.parametrize(("speed", "rate_scale"), [(1, 1), (0.7, 1), (1.5, 1), (0.025, 0.025)])
async def test_a_crowd_is_spread_within_a_minute_with_no_spare_move(rig, speed, rate_scale):
    aps = [rig.ap(speed=speed) for _ in range(3)]
    phones = rig.phones(9, aps[0])
    before = total_mbps(phones)
    await rig.start(rate_scale=rate_scale).run(60)
    assert rig.counts() == [3, 3, 3]
    assert total_mbps(phones) == pytest.approx(3 * before)
    assert rig.outcomes() == ["moved"] * 6


async def test_equally_full_aps_are_told_apart_by_how_many_want_more(rig):
    one, two = rig.ap(), rig.ap()
    rig.phones(7, one)
    rig.phones(1, two)
    await rig.start().run(5.5)
    await rig.run_until(lambda: all(ap["state"] == "busy" for ap in rig.view["aps"]))
    assert [(round(ap["airtime"], 1), round(ap["load"])) for ap in rig.view["aps"]] == [(0.9, 7), (0.9, 1)]
    await rig.run(50)
    assert rig.counts() == [4, 4]


async def test_streams_that_fit_are_not_chased_back_and_forth(rig):
    one, two = rig.ap(), rig.ap()
    phones = rig.phones(20, one, demand_mbps=1) + rig.phones(5, two, demand_mbps=2)
    await rig.start(rest=10).run(90)
    assert 0 < len(rig.requests()) <= 8
    assert rig.loop.time() - rig.requests()[-1][0] > 45
    assert total_mbps(phones) == 30


async def test_light_users_of_a_full_ap_are_not_taken_for_hungry(rig, three):
    (heavy,) = rig.phones(1, three[0], btm=False)
    light = rig.phones(3, three[0], demand_mbps=0.3)
    await rig.start(apply=False).run(10)
    assert [rig.client(phone)["hungry"] for phone in (heavy, *light)] == [True, False, False, False]
    assert rig.client(light[0])["throughput_mbps"] == pytest.approx(0.3, rel=0.01)


async def test_two_bands_of_one_box_are_two_aps_and_the_faster_takes_more(rig):
    slow, fast = rig.ap(6), rig.ap(36, vht=True)
    rig.phones(5, slow, probes=False)
    await rig.start().run(90)
    assert [ap["channel"] for ap in rig.view["aps"]] == [6, 36]
    assert len(fast.radio.phones) >= 4


async def test_a_station_is_offered_only_its_own_ssid_and_security(rig):
    home, other_ssid, other_key = rig.ap(), rig.ap(ssid=b"guest"), rig.ap(key_mgmt="SAE")
    shared = rig.ap(ssid=b"guest")
    right = rig.ap(radio=shared.radio, key_mgmt="WPA-PSK SAE")
    phones = rig.phones(6, home)
    await rig.start().run(3)
    for phone in phones:
        phone.probe()
    await rig.run(50)
    assert {target for *_, target in rig.requests()} == {right}
    assert not other_ssid.table and not other_key.table


async def test_all_ssids_of_a_radio_share_its_airtime_even_those_left_out(rig, three):
    guest = rig.ap(radio=three[1].radio, ssid=b"guest")
    rig.ap(radio=three[2].radio, ssid=b"guest")
    guests = rig.phones(6, guest)
    rig.phones(6, three[0])
    await rig.start(ssids=("ho*",)).run(60)
    assert rig.counts() == [3, 6, 3]
    assert {rig.client(phone)["fixed"] for phone in guests} == {"on another SSID"}


async def test_the_inventory_names_radios_limits_them_and_gives_their_background(rig, three, tmp_path):
    (tmp_path / "aps.csv").write_text(
        f"bssid,radio,background\n{three[0].bssid.upper()},hall,0\n{three[1].bssid},attic,25%\n"
    )
    rig.phones(6, three[0])
    await rig.start(inventory=read_inventory(tmp_path / "aps.csv")).run(60)
    assert {ap["name"]: ap["background"] for ap in rig.view["aps"]} == {"hall": 0, "attic": 0.25}
    assert rig.counts()[1:] in ([2, 0], [3, 0])


async def test_a_channel_that_neighbours_fill_is_no_target(rig, three):
    three[1].radio.channel_busy = 0.9
    rig.phones(2, three[0])
    await rig.start().run(30)
    assert rig.counts() == [1, 0, 1]
    assert rig.view["aps"][1]["background"] == pytest.approx(0.9, abs=0.01)


@pytest.mark.parametrize("options", [{"scans": (0,)}, {"probes": False}], ids=["passive", "silent"])
async def test_beacon_reports_alone_are_enough(rig, options):
    home, _ = rig.ap(36), rig.ap(100)
    rig.phones(2, home, **options)
    await rig.start().run(30)
    assert rig.counts() == [1, 1]


async def test_probe_requests_alone_are_enough(rig, three):
    phones = rig.phones(3, three[0])
    await rig.start(scan=False).run(20)
    assert not rig.air.frames
    phones[0].probe()
    await rig.run(10)
    assert rig.outcomes(phones[0]) == ["moved"]
    assert not rig.air.sent("scan")


@pytest.mark.parametrize("demand_mbps", [0.3, 99], ids=["too little to move", "one to move"])
async def test_a_busier_ap_does_not_keep_the_others_from_relief(rig, demand_mbps):
    worst, busy, free = rig.ap(), rig.ap(), rig.ap()
    rig.phones(12, worst, btm=False)
    rig.phones(1, worst, demand_mbps=demand_mbps)
    crowd = rig.phones(6, busy)
    await rig.start().run(16)
    assert free in [phone.bss for phone in crowd]
