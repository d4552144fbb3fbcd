"""APs on one channel. Each gain is judged by what the stand-in's stations then get."""

import pytest

from daa.steering.measuring import contention
from daa.steering.measuring.station import READING_LIFE_S


def total_mbps(rig):
    return sum(phone.throughput_mbps for phone in rig.air.phones)


def figures(rig, *keys):
    return [tuple(round(ap[key], 1) for key in keys) for ap in rig.view["aps"]]


@pytest.mark.parametrize(("given", "moves"), [(None, False), ({}, True)], ids=["auto", "none"])
async def test_nobody_is_shifted_within_one_busy_channel(rig, given, moves):
    home, _ = rig.ap(36), rig.ap(36)
    rig.phones(6, home)
    before = total_mbps(rig)
    await rig.start(contention=given).run(90)
    assert total_mbps(rig) == pytest.approx(before)
    assert bool(rig.requests()) == moves


async def test_it_says_whom_a_busy_radio_shares_with_and_remembers_it(rig):
    home, _ = rig.ap(36), rig.ap(36)
    rig.phones(4, home)
    await rig.start().run(READING_LIFE_S + 200)
    assert all(len(client["hears"]) == 1 for client in rig.view["clients"])
    assert len(rig.air.sent("scan")) == 4
    assert figures(rig, "own_airtime", "shared_airtime", "load", "shared_load") == [
        (0.9, 0, 4, 0),
        (0, 0.9, 4, 4),
    ]
    assert [ap["contention"] for ap in rig.view["aps"]] == [{"ap2": 1}, {"ap1": 1}]
    assert rig.view["status"].endswith("relieve a busy AP. ap1 shares its channel with ap2.")
    assert [line.text for line in rig.log_lines if line.fields["event"] == "sharing"] == [
        "ap1 uses 89% of its airtime itself, and loses 0% to ap2",
        "ap2 uses 0% of its airtime itself, and loses 89% to ap1",
    ]


async def test_what_nobody_has_heard_for_long_is_forgotten(rig, monkeypatch):
    monkeypatch.setattr(contention, "HEARING_LIFE_S", 30)
    home, _ = rig.ap(36), rig.ap(36)
    (phone,) = rig.phones(1, home)
    await rig.start(scan=False).run(3)
    phone.probe()
    await rig.run(READING_LIFE_S + 20)
    assert rig.view["aps"][0]["contention"]
    await rig.run(20)
    assert not rig.view["aps"][0]["contention"]


async def test_a_crowd_goes_to_the_free_channel_only(rig):
    home, _, free = rig.ap(36), rig.ap(36), rig.ap(44)
    rig.phones(6, home)
    before = total_mbps(rig)
    await rig.start().run(90)
    assert [target for *_, target in rig.requests()] == [free] * 3
    assert total_mbps(rig) == pytest.approx(2 * before)


async def test_two_aps_that_each_look_half_idle_are_found_to_fill_their_channel(rig):
    one, two, free = rig.ap(36), rig.ap(36), rig.ap(44)
    rig.phones(3, one), rig.phones(3, two)
    await rig.start().run(120)
    assert len(free.radio.phones) == 3
    assert {target for *_, target in rig.requests()} == {free}


async def test_aps_of_one_channel_that_nobody_hears_together_are_asked_ever_more_rarely(rig):
    rig.air.one_room = False
    for bss in (rig.ap(36), rig.ap(36)):
        for phone in rig.phones(3, bss, demand_mbps=4):
            phone.levels = {bss.radio: -50}
    await rig.start().run(400)
    times = [at for at, _, phone, _ in rig.air.sent("scan") if phone.bss is bss]
    assert [round(at - times[0], -1) for at in times] == [0, 100, 300]
    assert figures(rig, "airtime", "shared_airtime") == [(0.4, 0)] * 2


async def test_an_empty_ap_on_a_neighbours_full_channel_is_no_target(rig):
    home, neighbour, _ = rig.ap(36), rig.ap(44), rig.ap(44)
    rig.phones(4, home), rig.phones(4, neighbour, btm=False)
    await rig.start().run(60)
    assert len(rig.air.sent("scan")) == 4
    assert not rig.requests()


@pytest.mark.parametrize(("crowd", "moves"), [(1, 1), (4, 0)])
async def test_a_move_may_not_overload_a_third_radio(rig, crowd, moves):
    """The third suffers from the target, and the target not from the third."""
    home, _, third = rig.ap(), rig.ap(), rig.ap()
    rig.phones(3, home, btm=False), rig.phones(crowd, third, btm=False)
    rig.phones(1, home)[0].levels.pop(third.radio)
    await rig.start(contention={"ap3": {"ap2": 1.0}}).run(30)
    assert len(rig.requests()) == moves


async def test_moves_to_two_aps_of_one_channel_add_up(rig):
    home, *_ = rig.ap(36), rig.ap(44), rig.ap(44)
    rig.phones(8, home)
    await rig.start(apply=False).run(40)
    assert len(rig.view["advice"]) == 4


@pytest.mark.parametrize(("home_dbm", "other_dbm", "moves"), [(-82, -50, 1), (-76, -50, 0), (-82, -75, 0)])
async def test_within_a_channel_only_a_clearly_faster_link_is_worth_a_move(rig, home_dbm, other_dbm, moves):
    home, other, _ = rig.ap(36), rig.ap(36), rig.ap(44)
    rig.phones(2, home, btm=False)
    (far,) = rig.phones(1, home)
    far.levels = {home.radio: home_dbm, other.radio: other_dbm}
    before = total_mbps(rig)
    await rig.start(tolerance=0).run(40)
    assert len(rig.requests()) == moves
    assert (total_mbps(rig) > 1.2 * before) == bool(moves)


@pytest.mark.parametrize(("other_channel", "moves"), [(40, 1), (44, 0)])
async def test_a_weak_link_that_a_hidden_ap_would_spoil_is_not_worth_a_move(rig, other_channel, moves):
    home, target, faint = rig.ap(36), rig.ap(44), rig.ap(other_channel, ssid=b"guest")
    rig.phones(1, home, btm=False)
    (phone,) = rig.phones(1, home)
    phone.levels = {home.radio: -50, target.radio: -74, faint.radio: -83}
    await rig.start(scan=False).run(3)
    phone.probe()
    await rig.run(20)
    assert len(rig.requests()) == moves


async def test_a_managed_neighbour_counts_once_beside_the_channels_use(rig):
    one, two = rig.ap(36), rig.ap(36)
    phones = rig.phones(1, one, demand_mbps=5.5) + rig.phones(1, two, demand_mbps=8.25)
    one.radio.channel_busy = two.radio.channel_busy = 0.6
    await rig.start(scan=False, above=1).run(10)
    keys = ("own_airtime", "shared_airtime", "background", "airtime")
    assert figures(rig, *keys) == [(0.2, 0, 0.4, 0.6), (0.3, 0, 0.3, 0.6)]
    phones[0].probe()
    await rig.run(3)
    assert figures(rig, *keys) == [(0.2, 0.3, 0.1, 0.6), (0.3, 0.2, 0.1, 0.6)]


async def test_many_light_users_beside_a_full_neighbour_are_not_taken_for_hungry(rig):
    one, two = rig.ap(36), rig.ap(36)
    rig.phones(1, one), rig.phones(12, two, demand_mbps=0.5)
    await rig.start(contention={"ap1": {"ap2": 1}, "ap2": {"ap1": 1}}).run(10)
    assert [client["hungry"] for client in rig.view["clients"]] == [True] + [False] * 12


@pytest.mark.parametrize("by_ap", [False, True], ids=["turns by station", "turns by AP"])
async def test_all_downloads_are_hungry_however_their_channel_is_shared_out(rig, by_ap):
    one, two = rig.ap(36), rig.ap(36)
    if by_ap:
        rig.air.one_room, one.radio.speed, two.radio.speed = False, 0.5, 0.5
    rig.phones(1, one), rig.phones(12, two)
    await rig.start(contention={"ap1": {"ap2": 1}, "ap2": {"ap1": 1}}).run(10)
    assert figures(rig, "load") == [(13,), (13,)]


async def test_a_file_names_radios_or_bssids_and_a_name_that_is_neither_is_reported(rig, three):
    given = {"ap1": {three[1].bssid.upper(): 0.5, "atic": 1}}
    rig.phones(1, three[1], demand_mbps=11)
    await rig.start(contention=given).run(60)
    assert figures(rig, "shared_airtime") == [(0.2,), (0,), (0,)]
    (trouble,), (warning,) = rig.view["troubles"], [line for line in rig.log_lines if line.level > 20]
    (finding,) = (await rig.check(contention=given)).site
    for text in (trouble["problem"], warning.text, finding.text):
        assert "no radio in sight is called atic" in text


async def test_wide_channels_that_overlap_are_shared_and_others_are_not(rig):
    home, *_ = (rig.ap(channel, vht=True) for channel in (36, 48, 52))
    (phone,) = rig.phones(1, home)
    await rig.start(scan=False).run(3)
    phone.probe()
    await rig.run(3)
    assert [list(ap["contention"]) for ap in rig.view["aps"]] == [["ap2"], ["ap1"], []]
