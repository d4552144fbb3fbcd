"""APs that fail, tables that lie, and reports that make no sense."""

import asyncio
import threading

import pytest

from common.errors import RunError
from daa.steering import shell
from daa.steering.measuring import site
from tests.steering.standin import Phone


@pytest.mark.parametrize("crash", [False, True])
async def test_steering_goes_on_after_hostapd_restarts(rig, three, crash):
    await rig.start().run(5)
    three[0].stop(crash=crash)
    await rig.run(5)
    assert [ap["name"] for ap in rig.view["aps"]] == ["ap2", "ap3"]
    assert [each["address"] for each in rig.view["troubles"]] == [str(three[0].path)]
    three[0].start()
    rig.phones(3, three[0])
    await rig.run(40)
    assert rig.counts() == [1, 1, 1]
    assert not rig.view["troubles"]


async def test_aps_may_start_after_us(rig):
    await rig.start().run(3)
    assert rig.view["status"] == "No AP is in reach."
    home, _ = rig.ap(), rig.ap()
    rig.phones(2, home)
    await rig.run(30)
    assert rig.counts() == [1, 1]


@pytest.mark.parametrize("fault", ["stops", "hangs", "radar", "basic build", "no counters"])
async def test_nobody_is_sent_to_an_ap_that_cannot_be_seen_to_have_room(rig, fault):
    home, other = rig.ap(), rig.ap(lacks=("STA-FIRST", "STA-NEXT") if fault == "basic build" else ())
    phones = rig.phones(3, home, demand_mbps=0)
    if fault == "no counters":
        rig.phones(1, other, overrides={"rx_bytes": None, "tx_bytes": None})
    await rig.start().run(5)
    for phone in phones:
        phone.probe()
        phone.want(99)
    if fault == "stops":
        other.stop()
    elif fault == "hangs":
        other.mute = True
    elif fault == "radar":
        other.state = "DFS"
        other.emit("DFS-RADAR-DETECTED freq=5200")
    await rig.run(30)
    assert rig.view["aps"][0]["state"] == "busy"
    assert not rig.requests()


async def test_a_request_names_the_channel_that_the_target_has_now(rig):
    home, other = rig.ap(), rig.ap()
    await rig.start().run(3)
    other.radio.channel = 149
    other.emit("AP-CSA-FINISHED freq=5745 dfs=0")
    rig.phones(2, home)
    await rig.run(25)
    assert rig.outcomes() == ["moved"]


@pytest.mark.parametrize("overrides", [{}, {"connected_time": None}])
@pytest.mark.parametrize("old", [0, 1])
async def test_a_stale_entry_is_not_the_stations_home(rig, overrides, old):
    aps = rig.ap(), rig.ap()
    (phone,) = rig.phones(1, aps[old], overrides=overrides)
    phone.join(aps[1 - old])
    await rig.start().run(8)
    assert rig.client(phone)["ap"] == aps[1 - old].name
    phone.leave()
    await rig.run(4)
    assert phone in aps[old].table
    assert rig.client(phone) is None


async def test_a_station_that_roams_is_never_missing_from_the_load(rig, three):
    (phone,) = rig.phones(1, three[0], demand_mbps=5)
    await rig.start().run(10)
    for bss in 3 * three:
        phone.join(bss)
        await rig.run(0.01)
        assert rig.steerer.site.home_of(rig.steerer.site.stations[phone.mac]).radio == bss.name
        for _ in range(7):
            await rig.run(0.5)
            assert sum(ap["load"] for ap in rig.view["aps"]) == pytest.approx(0.2, abs=0.02)


async def test_a_move_counts_without_its_event(rig):
    home, other = rig.ap(), rig.ap()
    rig.phones(2, home)
    other.emit = lambda event: None
    await rig.start().run(25)
    assert rig.outcomes() == ["moved"]


async def test_a_station_that_vanished_is_not_asked(rig, three):
    phones = rig.phones(4, three[0])
    await rig.start(apply=False).run(15)
    assert rig.view["advice"]
    for phone in phones[1:]:
        phone.vanish()
    await rig.run(45)
    assert not rig.view["advice"]
    assert rig.view["aps"][0]["load"] == pytest.approx(1, abs=0.01)


async def test_what_is_sent_to_a_long_silent_station_is_no_load(rig, three):
    rig.phones(1, three[0], overrides={"inactive_msec": 40_000})
    await rig.start().run(10)
    assert [(ap["clients"], ap["load"]) for ap in rig.view["aps"]] == [(1, 0), (0, 0), (0, 0)]


async def test_a_table_that_can_no_longer_be_read_goes_stale(rig, three):
    await rig.start().run(10)
    answer = three[1].answer
    three[1].answer = lambda command, sender: "FAIL\n" if command == "STA-FIRST" else answer(command, sender)
    await rig.run(35)
    assert [ap["state"] for ap in rig.view["aps"]] == ["calm", "measuring", "calm"]


async def test_a_request_that_has_waited_too_long_is_not_sent(rig, three, monkeypatch):
    monkeypatch.setattr(shell, "_ORDER_LIFE_S", -1)
    phones = rig.phones(2, three[0])
    await rig.start(scan=False).run(3)
    phones[0].probe()
    await rig.run(10)
    assert (rig.outcomes(), rig.requests()) == (["failed"], [])


async def test_a_station_that_leaves_during_the_walk_costs_no_other_its_place(rig, three):
    first, second, third = rig.phones(3, three[0], demand_mbps=1)
    await rig.start().run(5)
    answer = three[0].answer

    def leaving(command, sender):
        if command == f"STA-NEXT {third.mac}" and third.bss:
            third.leave()
        return answer(command, sender)

    three[0].answer = leaving
    for _ in range(5):
        await rig.run(1)
        assert rig.client(first) and rig.client(second)
    assert rig.client(third) is None


async def test_a_new_random_address_starts_from_nothing(rig, three):
    rig.phones(2, three[0], btm=False)
    (old,) = rig.phones(1, three[0], demand_mbps=0)
    await rig.start().run(5)
    old.probe()
    old.vanish()
    new = Phone(rig.air, {three[0].radio: -50}).join(three[0])
    await rig.run(12)
    assert rig.client(new)["fixed"] == "just joined"
    await rig.run(20)
    assert not rig.requests()


async def test_the_entry_of_an_old_address_does_not_make_its_ap_look_crowded(rig):
    home, other = rig.ap(), rig.ap()
    rig.phones(1, other)
    staying, old = rig.phones(2, home)
    await rig.start().run(9)
    staying.probe()
    old.vanish()
    Phone(rig.air, old.levels).join(home)
    await rig.run(40)
    assert not rig.requests()


async def test_a_radio_is_no_target_while_one_of_its_ssids_is_out_of_sight(rig):
    home, other = rig.ap(), rig.ap()
    guest = rig.ap(radio=other.radio, ssid=b"guest")
    rig.phones(3, home)
    rig.phones(3, guest)
    await rig.start().run(5)
    guest.mute = True
    await rig.run(45)
    assert [ap["state"] for ap in rig.view["aps"]] == ["busy", "measuring"]
    assert not rig.air.frames
    guest.stop()
    other.radio.bsses.remove(guest)
    await rig.run(45)
    assert rig.outcomes() == ["moved"]


async def test_passers_by_and_the_departed_take_no_memory(rig, three, monkeypatch):
    monkeypatch.setattr(site, "_FORGET_S", 10)
    (phone,) = rig.phones(1, three[0])
    await rig.start().run(3)
    for _ in range(20):
        Phone(rig.air, dict(phone.levels)).probe()
    phone.leave()
    await rig.run(1)
    assert list(rig.steerer.site.stations) == [phone.mac]
    await rig.run(12)
    assert not rig.steerer.site.stations


@pytest.mark.parametrize("bytes_now", [0, 2**63], ids=["reset", "leap"])
async def test_a_counter_that_jumps_is_no_traffic(rig, three, bytes_now):
    (phone,) = rig.phones(1, three[0], demand_mbps=1)
    await rig.start().run(9)
    phone.overrides = {"tx_bytes": bytes_now}
    await rig.run(4)
    assert 0 < rig.client(phone)["throughput_mbps"] <= 1


def at(index, value):
    return lambda body: body[:index] + bytes([value]) + body[index + 1 :]


@pytest.mark.parametrize(
    "garble",
    [
        lambda body: body[:20],
        lambda body: b"",
        at(13, 255),
        at(13, 0),
        at(13, 220),
        at(1, 149),
        at(15, 0x66),
    ],
    ids=["cut", "empty", "unavailable", "zero", "0 dBm", "other channel", "stranger"],
)
async def test_a_senseless_report_moves_nobody(rig, garble):
    home, _ = rig.ap(), rig.ap()
    phones = rig.phones(4, home, elsewhere_dbm=-85, probes=False, garble=garble)
    await rig.start().run(15)
    assert len(rig.air.sent("scan")) == 4
    assert [len(rig.client(phone)["hears"]) for phone in phones] == [1] * 4


@pytest.mark.parametrize("probe_after_s", [0, 1], ids=["probe first", "report first"])
@pytest.mark.parametrize(("probed_dbm", "reported_dbm"), [(-79, -50), (-50, -79)])
async def test_of_two_ends_that_disagree_the_weaker_is_believed(rig, probe_after_s, probed_dbm, reported_dbm):
    home, other = rig.ap(), rig.ap()
    rig.phones(3, home, btm=False)
    (phone,) = rig.phones(1, home, elsewhere_dbm=reported_dbm, probes=False)
    await rig.start().run_until(lambda: rig.air.sent("scan"))
    await rig.run(probe_after_s)
    other.emit(f"RX-PROBE-REQUEST sa={phone.mac} signal={probed_dbm}")
    await rig.run(8)
    assert [link["signal_dbm"] for link in rig.client(phone)["hears"]] == [-50, -79]
    assert not rig.requests()


async def test_a_plan_that_fails_is_reported_and_the_next_one_runs(rig, monkeypatch):
    def fail(*_, **__):
        raise RunError("the search did not finish")

    home, _ = rig.ap(), rig.ap()
    rig.phones(2, home)
    with monkeypatch.context() as patch:
        patch.setattr(shell, "solve", fail)
        await rig.start().run(15)
    assert [line.text for line in rig.log_lines if "did not finish" in line.text]
    assert not rig.requests()
    await rig.run_until(lambda: rig.outcomes() == ["moved"])


async def test_the_aps_are_read_while_the_solver_works(rig, monkeypatch):
    solve, started, may_end = shell.solve, threading.Event(), threading.Event()

    def slow(*args, **options):
        started.set()
        assert may_end.wait(30)
        return solve(*args, **options)

    monkeypatch.setattr(shell, "solve", slow)
    monkeypatch.setattr(type(rig.loop), "run_in_executor", asyncio.BaseEventLoop.run_in_executor)
    home, other = rig.ap(), rig.ap()
    rig.phones(2, home)
    await rig.start().run_until(started.is_set, most_s=36_000)
    (late,) = rig.phones(1, other, demand_mbps=0)
    await rig.run_until(lambda: rig.client(late))
    assert not rig.requests()
    may_end.set()
    await rig.run_until(rig.requests, most_s=36_000)


@pytest.mark.parametrize("signal", ["0", "41", "-128", "", "nan"])
async def test_a_probe_without_a_level_is_no_reading(rig, three, signal):
    (phone,) = rig.phones(1, three[0])
    await rig.start().run(3)
    three[1].emit(f"RX-PROBE-REQUEST sa={phone.mac} signal={signal}")
    three[2].emit(f"RX-PROBE-REQUEST sa={phone.mac} signal=-61")
    await rig.run(2)
    assert [link["ap"] for link in rig.client(phone)["hears"]] == ["ap1", "ap3"]


async def test_a_report_that_nobody_asked_for_is_not_believed(rig, three):
    phones = rig.phones(3, three[0], probes=False)
    await rig.start(scan=False).run(3)
    phones[0].scan(three[0], 9, bytes([115, 0, 0, 0, 0, 0, 2]))
    await rig.run(15)
    assert not rig.requests()
