"""`daa steer` against real hostapd and wpa_supplicant. What it did is read from the air and the stations."""

import re
from collections import Counter

import pytest

from lab.devices import Manner
from lab.steering import steering
from lab.waiting import wait_for

pytestmark = [pytest.mark.radio, pytest.mark.timeout(900)]

HEARS_ALL = [-45, -58, -60]
CAPTIVE = [-45, None, None]


def wait_for_spread(site, daa, *counts):
    def spread():
        daa.check()
        found = Counter(site.association().values())
        return tuple(found[ap.name] for ap in site.aps) == counts

    wait_for(f"{counts} stations on the APs", spread)


def test_advice_moves_nobody(site):
    site.arrange([HEARS_ALL] * 3)
    site.start_downloads()
    with steering(site) as daa:
        daa.wait_for("advice", source="ap1", target="ap2")
        daa.wait_for("advice", source="ap1", target="ap3")
        site.wait_for_traffic()

    assert set(site.association().values()) == {"ap1"}
    assert site.sent_by_aps("measurement")
    assert not site.sent_by_aps("transition")
    assert not site.sent_by_aps("disconnect")


def test_a_crowd_is_spread_and_outlives_daa(site):
    """Of the six, one cannot be steered and one hears the other APs only faintly, so those two stay."""
    site.arrange([HEARS_ALL, [-45, -80, -80], *[HEARS_ALL] * 4], {"sta1": Manner.INCAPABLE})
    site.start_downloads()
    settings = [ap.ask("GET_CONFIG") for ap in site.aps]
    with steering(site, "--apply") as daa:
        wait_for_spread(site, daa, 2, 2, 2)
        moves = daa.wait_for("outcome", 4, outcome="moved")
        daa.process.kill()

    site.wait_for_traffic()
    held = site.association()
    moved = site.stations[2:]
    assert {move["client"]: move["target"] for move in moves} == {each.mac: held[each.name] for each in moved}
    assert {frame.receiver for frame in site.sent_by_aps("transition")} == {each.radio for each in moved}
    assert not site.sent_by_aps("disconnect")
    assert [ap.ask("GET_CONFIG") for ap in site.aps] == settings
    # Nobody is banned from the AP that it was sent away from.
    moved[0].join(Manner.OBEYS, site.aps[0])


def test_a_crowd_is_not_shifted_within_its_channel_but_goes_to_a_free_one(site):
    """ap1 and ap2 are on one channel. ap3 has another, and is off the air at first."""
    site.arrange([HEARS_ALL] * 4, channels=(36, 36, 44))
    site.aps[2].stop()
    site.start_downloads()
    with steering(site, "--apply") as daa:
        # Said only when the status has held for 10 s, with every report in.
        daa.wait_for(
            "status", message="No move would clearly relieve a busy AP. ap1 shares its channel with ap2."
        )
        assert site.sent_by_aps("measurement")
        assert not site.sent_by_aps("transition")

        site.aps[2].start()
        daa.wait_for("ap", radio="ap3", state="up")
        # Its own next scan would come only after minutes.
        for station in site.stations[:4]:
            station.ask("SCAN TYPE=ONLY")
        wait_for_spread(site, daa, 2, 0, 2)
        moves = daa.wait_for("outcome", 2, outcome="moved")

    assert [move["target"] for move in moves] == ["ap3", "ap3"]
    assert len(site.sent_by_aps("transition")) == 2


def test_a_station_that_asks_its_ap_is_told_of_the_others(site):
    site.arrange([HEARS_ALL])
    station = site.stations[0]
    with steering(site, "--apply"):
        wait_for("the neighbour list", lambda: len(site.aps[0].ask("SHOW_NEIGHBOR").splitlines()) == 3)
    assert station.ask("NEIGHBOR_REP_REQUEST") == "OK\n"

    def told():
        log = site.machine.run(f"cat /tmp/{station.name}.log")
        return re.findall(r"RRM-NEIGHBOR-REP-RECEIVED bssid=(\S+) info=0xf op_class=115 chan=(\d+)", log)

    wait_for("both reports", lambda: len(told()) == 2)
    assert sorted(told()) == [(site.aps[1].bssid, "40"), (site.aps[2].bssid, "44")]


def test_disassociation_that_is_imminent_with_no_timer_throws_nobody_off(site):
    site.arrange([[-45, -58, None], CAPTIVE, CAPTIVE], {"sta1": Manner.IGNORES})
    site.start_downloads()
    with steering(site, "--apply", "--insist", "--rest", "10") as daa:
        daa.wait_for("outcome", 2, outcome="ignored")

    assert site.association()["sta1"] == "ap1"
    assert not site.sent_by_aps("disconnect")


def test_a_station_that_ignores_a_request_is_left_alone(site):
    """Only the first hears ap2, and only the second, which comes later, hears ap3."""
    site.arrange([[-45, -58, None], CAPTIVE, CAPTIVE], {"sta1": Manner.IGNORES})
    site.start_downloads()
    deaf, latecomer = site.stations[0], site.stations[3]
    with steering(site, "--apply") as daa:
        wait_for("a request", lambda: site.sent_by_aps("transition", deaf))
        site.place(latecomer, [-45, None, -58])
        latecomer.join(Manner.OBEYS, site.aps[0])
        latecomer.start_download()
        daa.wait_for("outcome", client=deaf.mac, outcome="ignored")
        daa.wait_for("outcome", client=latecomer.mac, outcome="moved")

    assert len(site.sent_by_aps("transition", deaf)) == 1
    assert site.association() == {"sta1": "ap1", "sta2": "ap1", "sta3": "ap1", "sta4": "ap3"}
    assert not site.sent_by_aps("disconnect")


@pytest.mark.parametrize("ssh", [False, True], ids=["socket", "ssh"])
def test_steering_goes_on_after_faults(site, ssh):
    """hostapd restarts, and every SSH connection is cut. Only then does traffic give a reason to steer."""
    site.arrange([HEARS_ALL] * 3)
    with steering(site, "--apply", ssh=ssh) as daa:
        daa.wait_for("ap", 3, state="up")
        site.aps[1].stop()
        daa.wait_for("ap", state="down")
        site.aps[1].start()
        daa.wait_for("ap", 4, state="up")
        if ssh:
            assert all(forward.drop_connections() for forward in site.ssh.forwards.values())
            daa.wait_for("ap", 7, state="up")
        assert not site.sent_by_aps("transition")

        site.start_downloads()
        wait_for_spread(site, daa, 1, 1, 1)
        daa.wait_for("outcome", 2, outcome="moved")

    wait_for("hostapd_cli to end on the APs", lambda: "hostapd_cli" not in site.machine.run("ps"))
    site.wait_for_traffic()
