"""Each rule that protects the network, and each complaint about other steering daemons."""

import asyncio

import pytest

from daa.steering.deciding import moves
from daa.steering.deciding.advice import check_advice
from daa.steering.measuring.station import READING_LIFE_S


def crowd(rig, home, count=3, **options):
    """One station that could be moved, among others that cannot."""
    rig.phones(count, home, btm=False)
    return rig.phones(1, home, **options)[0]


async def test_without_apply_the_advice_is_shown_once_and_nobody_is_asked(rig, three):
    rig.phones(6, three[0])
    await rig.start(apply=False).run(40)
    assert not rig.requests()
    assert sorted(each["target"] for each in rig.view["advice"]) == ["ap2", "ap2", "ap3", "ap3"]
    assert len([line for line in rig.log_lines if line.fields["event"] == "advice"]) == 4


@pytest.mark.parametrize(
    ("counts", "demand_mbps", "policy"),
    [((6, 0, 0), 0, {}), ((6, 0, 0), 2, {}), ((6, 0, 0), 3, {"above": 0.8}), ((2, 2, 2), 99, {})],
    ids=["idle", "light", "below --above", "even"],
)
async def test_nobody_is_moved_while_nothing_is_to_be_gained(rig, three, counts, demand_mbps, policy):
    for bss, count in zip(three, counts, strict=True):
        rig.phones(count, bss, demand_mbps=demand_mbps)
    await rig.start(**policy).run(5)
    for phone in rig.air.phones:
        phone.probe()
    await rig.run(25)
    assert not rig.air.frames
    assert all(len(client["hears"]) == 3 for client in rig.view["clients"])


@pytest.mark.parametrize(("policy", "moves"), [({}, 1), ({"tolerance": 0.5}, 0)])
async def test_a_gain_within_the_tolerance_is_not_worth_a_move(rig, three, policy, moves):
    crowd(rig, three[0])
    await rig.start(**policy).run(25)
    assert len(rig.requests()) == moves


async def test_a_light_station_is_not_moved_alone_when_the_rest_of_the_plan_has_lapsed(rig, three):
    heavy = crowd(rig, three[0])
    (light,) = rig.phones(1, three[0], demand_mbps=0.3)
    await rig.start(apply=False).run(15)
    snapshot, plan = rig.steerer.snapshot, {heavy.mac: "ap2", light.mac: "ap3"}
    assert len(check_advice(snapshot, plan, 0.03)) == 2
    snapshot.stations[heavy.mac].why_fixed = "idle"
    assert not check_advice(snapshot, plan, 0.03)


async def test_a_stall_on_an_even_network_moves_nobody(rig, three):
    stalling, *_ = [rig.phones(3, bss) for bss in three]
    await rig.start().run(10)
    for phone in stalling:
        phone.want(0)
    await rig.run(10)
    for phone in stalling:
        phone.want(99)
    await rig.run(20)
    assert not rig.air.frames


async def test_nobody_leaves_an_ap_whose_downloads_have_just_ended(rig, three):
    phones = rig.phones(4, three[0])
    await rig.start(above=0.1, scan=False).run(10)
    for phone in phones:
        phone.want(1)
    await rig.run(6)
    for phone in phones:
        phone.probe()
    await rig.run(10)
    assert (rig.view["aps"][0]["state"], round(rig.view["aps"][0]["load"])) == ("busy", 4)
    assert not rig.requests()


@pytest.mark.parametrize(("level_dbm", "moves"), [(-69, 1), (-75, 0)])
async def test_a_gain_that_a_slightly_weaker_signal_would_undo_is_none(rig, level_dbm, moves):
    """By its reading either link has the top rate."""
    home, other = rig.ap(), rig.ap()
    other.radio.channel_busy = 0.4
    crowd(rig, home, 1, elsewhere_dbm=level_dbm)
    await rig.start().run(20)
    assert len(rig.requests()) == moves


@pytest.mark.parametrize("neighbours", [False, True], ids=["its own radios", "those on their channels"])
async def test_radios_are_measured_between_two_moves_however_soon_a_plan_is_ready(
    rig, monkeypatch, neighbours
):
    delays_s, at_once = [2.4], type(rig.loop).run_in_executor

    async def slow_at_first(*args):
        await asyncio.sleep(delays_s.pop() if delays_s else 0)
        return await at_once(*args)

    monkeypatch.setattr(type(rig.loop), "run_in_executor", slow_at_first)
    aps = [rig.ap(channel) for channel in (36, 44, 36, 44)]
    rig.phones(6, aps[0], btm=False)
    first, second = rig.phones(1, aps[0]) + rig.phones(1, aps[2 * neighbours])
    await rig.start(scan=False).run(3)
    first.probe([aps[1].radio, aps[2].radio])
    await rig.run_until(rig.requests)
    second.probe([aps[1 + 2 * neighbours].radio])
    await rig.run(30)
    (earlier, *_), (later, *_) = rig.requests()
    assert later - earlier >= 10


async def test_a_return_after_a_long_time_is_no_strike(rig, three, monkeypatch):
    monkeypatch.setattr(moves, "UNDO_S", 10)
    phone = crowd(rig, three[0], manner="returns")
    await rig.start().run(45)
    assert (phone.bss, rig.outcomes()) == (three[0], ["moved"])


async def test_only_active_stations_of_a_busy_ap_are_disturbed(rig, three):
    heavy = rig.phones(3, three[0])
    rig.phones(2, three[0], demand_mbps=0.01)
    rig.phones(2, three[1], demand_mbps=1)
    await rig.start().run(40)
    assert {frame[2] for frame in rig.air.frames} == set(heavy)


@pytest.mark.parametrize(
    ("level_dbm", "policy", "moves"), [(-76, {}, 0), (-75, {}, 1), (-66, {"min_signal": -65}, 0)]
)
async def test_no_weak_link_is_offered(rig, three, level_dbm, policy, moves):
    phone = crowd(rig, three[0], 8, elsewhere_dbm=level_dbm)
    await rig.start(**policy).run(20)
    assert len(rig.client(phone)["hears"]) == 3
    assert len(rig.requests()) == moves


async def test_a_link_that_is_weak_only_towards_the_ap_is_not_offered(rig, three):
    phone = crowd(rig, three[0], elsewhere_dbm=-70, probes=False, overrides={"signal": -58})
    await rig.start().run(20)
    assert [link["signal_dbm"] for link in rig.client(phone)["hears"]] == [-58, -78, -78]
    assert not rig.requests()


async def test_old_readings_expire(rig):
    home, _ = rig.ap(), rig.ap()
    phone = crowd(rig, home, 1)
    await rig.start(apply=False, scan=False).run(3)
    phone.probe()
    await rig.run(READING_LIFE_S - 5)
    assert rig.view["advice"]
    await rig.run(20)
    assert not rig.view["advice"]
    assert len(rig.client(phone)["hears"]) == 1


async def test_readings_are_dropped_when_the_station_walks(rig, three):
    phone = crowd(rig, three[0], demand_mbps=0)
    await rig.start(scan=False).run(3)
    phone.probe()
    await rig.run(3)
    phone.levels[three[0].radio] = -62
    phone.want(99)
    await rig.run(20)
    assert not rig.requests()


async def test_a_station_that_hears_nobody_else_is_scanned_ever_more_rarely(rig):
    home, _ = rig.ap(), rig.ap()
    phone = crowd(rig, home, 1, elsewhere_dbm=-90)
    await rig.start().run(620)
    first, second, third = (at for at, *_ in rig.air.sent("scan", phone))
    assert (second - first, third - second) == pytest.approx((200, 400), abs=3)


async def test_the_site_has_a_limit_on_moves(rig, three):
    rig.phones(9, three[0])
    await rig.start(moves_per_minute=2).run(100)
    times = [at for at, *_ in rig.requests()]
    assert len(times) == 4
    assert times[2] - times[1] >= 60


async def test_a_moved_station_rests_even_if_the_crowd_follows_it(rig):
    one, two = rig.ap(), rig.ap()
    phone = crowd(rig, one)
    await rig.start(rest=60).run_until(lambda: phone.bss is two)
    for other in rig.air.phones:
        if other is not phone:
            other.join(two)
    await rig.run(130)
    (first, *_), (second, *_) = rig.requests()
    assert second - first >= 60


async def test_a_station_has_a_limit_for_the_day(rig, monkeypatch):
    monkeypatch.setattr(moves, "MOST_A_DAY", 1)
    one, two = rig.ap(), rig.ap()
    phone = crowd(rig, one)
    await rig.start(rest=10).run(40)
    assert rig.client(phone)["fixed"] == "moved enough for a day"
    assert phone.bss is two


@pytest.mark.parametrize(
    ("options", "pins", "why"),
    [
        ({"mac": "0a:11:22:33:44:55"}, ("0a:11:22:33:44:55",), "pinned"),
        ({"mac": "0a:11:22:33:44:55"}, ("0a:11:22",), "pinned"),
        ({"btm": False}, (), "no 802.11v"),
        ({"overrides": {"ext_capab": None}}, (), "no 802.11v"),
        ({"overrides": {"flags": "[AUTH][ASSOC][AUTHORIZED][WDS]"}}, (), "a repeater or bridge"),
        ({"overrides": {"signal": 0}}, (), "no signal reading"),
        ({"overrides": {"signal": 37}}, (), "no signal reading"),
    ],
)
async def test_a_station_that_must_or_can_not_be_steered_is_fixed_load(rig, options, pins, why):
    home, other = rig.ap(), rig.ap()
    (fixed,), (free,) = rig.phones(1, home, **options), rig.phones(1, home, elsewhere_dbm=-66)
    await rig.start(pins=pins).run(20)
    assert rig.client(fixed)["fixed"] == why
    assert {frame[2] for frame in rig.air.frames} == {free}
    assert free.bss is other


@pytest.mark.parametrize(
    ("manner", "outcomes"),
    [
        ("refuses", ["refused"]),
        ("ignores", ["ignored"]),
        ("pretends", ["ignored"]),
        ("returns", ["moved", "undone"]),
    ],
)
async def test_requests_to_a_station_that_does_not_follow_them_die_away(rig, manner, outcomes):
    home, _ = rig.ap(), rig.ap()
    phone = crowd(rig, home, 1, manner=manner)
    await rig.start(rest=10).run(400)
    first, second, third = (at for at, *_ in rig.requests())
    assert second - first >= 20 and third - second >= 80
    assert rig.outcomes() == 3 * outcomes
    assert rig.client(phone)["fixed"] == "never follows requests"
    assert rig.air.frames[-1][0] == third


async def test_others_move_in_place_of_those_that_will_not(rig):
    home, other = rig.ap(), rig.ap()
    rig.phones(2, home, manner="ignores", elsewhere_dbm=-52)
    willing = rig.phones(2, home)
    await rig.start().run(70)
    assert other.radio.phones == willing


@pytest.mark.parametrize(("manner", "outcome"), [("strays", "elsewhere"), ("quits", "left")])
async def test_only_the_target_can_confirm_a_move(rig, three, manner, outcome):
    crowd(rig, three[0], manner=manner)
    await rig.start().run(35)
    assert rig.outcomes() == [outcome]


async def test_a_back_off_follows_the_station_to_another_ap_and_outlasts_its_absence(rig, three):
    phone = crowd(rig, three[0], 1, manner="refuses")
    rig.phones(2, three[1], btm=False)
    await rig.start().run_until(rig.outcomes)
    phone.leave()
    await rig.run(10)
    phone.join(three[1])
    await rig.run(40)
    assert rig.client(phone)["fixed"] == "backed off: refused"
    assert len(rig.requests()) == 1


async def test_aps_with_one_bssid_are_reported_and_left_out(rig):
    home, good, twin = rig.ap(), rig.ap(), rig.ap()
    rig.ap(bssid=twin.bssid)
    rig.phones(4, home)
    await rig.start().run(40)
    assert {target for *_, target in rig.requests()} == {good}
    assert [line.text for line in rig.log_lines if "have one BSSID" in line.text]
    assert len(rig.view["troubles"]) == 2


async def test_aps_with_one_name_are_told_apart(rig):
    home, _ = rig.ap(name="wlan0"), rig.ap(name="wlan0")
    rig.phones(2, home)
    await rig.start().run(20)
    assert {ap["name"]: ap["clients"] for ap in rig.view["aps"]} == {"wlan0": 1, "wlan0 (2)": 1}


async def test_stopping_leaves_nothing_behind_on_an_ap(rig, three):
    rig.phones(3, three[0])
    await rig.start().run(5)
    assert all(bss.listeners for bss in three)
    await rig.stop()
    assert not any(bss.listeners for bss in three)
    assert asyncio.all_tasks() == {asyncio.current_task()}
