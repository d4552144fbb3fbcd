"""Replies and events: what they mean, and that no damage to one does harm."""

import contextlib
import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import daa
from common.model.radio import choose_radio
from daa.steering.hostapd.commands import BeaconRequest, ScanMode, TransitionRequest, operating_class
from daa.steering.hostapd.events import (
    BeaconReport,
    BssChanged,
    ProbeRequest,
    StationJoined,
    TransitionResponse,
    parse_event,
)
from daa.steering.hostapd.link import LinkError
from daa.steering.hostapd.replies import Capabilities, ReplyError, parse_bss, parse_entry
from daa.steering.hostapd.transcript import Transcript
from daa.steering.measuring.estimator import rate_mbps
from daa.steering.policy import SteeringPolicy
from daa.steering.reporting.view import view
from daa.steering.steerer import Steerer
from tests.steering.standin import Air, ApRadio, Hostapd, Phone

MAC = "0a:00:00:00:00:01"
REPORT = f"<3>BEACON-RESP-RX {MAC} 1 00 732800000000000000003200045eff020000000100000000000002020100"
EVENTS = {
    REPORT: BeaconReport(MAC, "02:00:00:00:01:00", 40, 94),
    f"<3>BEACON-RESP-RX {MAC} 1 04 ": None,
    f"<3>RX-PROBE-REQUEST sa={MAC} signal=-60": ProbeRequest(MAC, -60),
    f"<3>AP-STA-CONNECTED {MAC}": StationJoined(MAC),
    f"<3>AP-STA-CONNECTED {MAC} auth_alg=ft": StationJoined(MAC),
    f"<3>AP-STA-CONNECTED {MAC}1": None,
    f"<3>BSS-TM-RESP {MAC} status_code=7 bss_termination_delay=0": TransitionResponse(MAC, 7),
    f"<3>BSS-TM-RESP {MAC} dialog_token=1 status_code=0 bss_termination_delay=0": TransitionResponse(MAC, 0),
    "<3>CTRL-EVENT-TERMINATING ": BssChanged(),
}

_AP = Hostapd(ApRadio(Air(lambda: 100.0), 36, vht=True), "ap")
Phone(_AP.air, {_AP.radio: -50}).join(_AP, ago_s=60)
STATUS, CONFIG, ENTRY = map(_AP.answer, ("STATUS", "GET_CONFIG", "STA-FIRST"))

_JUNK = st.sampled_from(
    ["", "0", "-1", "9" * 30, "9" * 5000, "nan", "0x", "ff", "=", "\n", "٣", "\0"]
) | st.text(max_size=6)


@st.composite
def damaged(draw, text):
    for _ in range(draw(st.integers(0, 4))):
        values = [k + 1 for k, character in enumerate(text) if character in "= "] or [0]
        start = draw(st.sampled_from(values) | st.integers(0, len(text)))
        line_end = start + len(text[start:].partition("\n")[0])
        end = draw(st.sampled_from([start, start + 1, start + 2, line_end, line_end, len(text)]))
        text = text[:start] + draw(_JUNK) + text[end:]
    return text


def bss_on(freq_mhz, channel, more=""):
    return parse_bss(f"state=ENABLED\nfreq={freq_mhz}\nchannel={channel}\n{more}", CONFIG)


@pytest.mark.parametrize("text", EVENTS)
def test_an_event_means_what_it_says(text):
    event = parse_event(text)
    assert (type(event), event) == (type(EVENTS[text]), EVENTS[text])


@pytest.mark.parametrize(
    ("fields", "capabilities"),
    [
        ("[WMM]\n", Capabilities(3, 20, 1)),
        ("[HT]\nht_caps_info=0x006f\nht_mcs_bitmask=ffff0000000000000000\n", Capabilities(4, 40, 2)),
        ("[HT][VHT]\nvht_caps_info=0x0f8259b2\nrx_vht_mcs_map=fffe\n", Capabilities(5, 80, 1)),
        ("[HT][VHT][HE]\nvht_caps_info=0x0f8259b6\nrx_vht_mcs_map=ffea\n", Capabilities(6, 160, 3)),
    ],
)
def test_a_stations_capabilities(fields, capabilities):
    assert parse_entry(f"{MAC}\nflags={fields}").capabilities == capabilities


def test_a_user_name_cannot_forge_a_field():
    entry = parse_entry(
        f"{MAC}\nflags=[AUTH]\ndot1xAuthSessionUserName=x\nflags=[AUTHORIZED]\nsignal=-9\nsignal=-70\n"
    )
    assert (entry.authorized, entry.signal_dbm) == (False, -70)


@given(st.binary(min_size=1, max_size=32))
def test_any_ssid_is_read_exactly_and_travels_only_as_hex(ssid):
    bss = Hostapd(ApRadio(Air(), 36), "ap", ssid)
    assert parse_bss(bss.answer("STATUS"), bss.answer("GET_CONFIG")).ssid == ssid
    assert (
        bytes.fromhex(BeaconRequest(MAC, ssid, 115, 36, ScanMode.ACTIVE).command().split(" ", 2)[2])[15:-3]
        == ssid
    )


def test_the_commands_are_those_that_real_stations_followed():
    assert (
        BeaconRequest(MAC, b"lab", 115, 40, ScanMode.ACTIVE)
        .command()
        .endswith(" 73280000320001ffffffffffff00036c6162020100")
    )
    assert TransitionRequest(MAC, bss_on(5220, 44)).command() == (
        f"BSS_TM_REQ {MAC} pref=1 abridged=1 valid_int=200 neighbor={_AP.bssid},0x000f,115,44,4,0301ff"
    )


def test_each_band_has_its_operating_class():
    classes = {(2437, 6): 81, (5180, 36): 115, (5320, 64): 118, (5500, 100): 121, (5745, 149): 124}
    classes |= {(5825, 165): 125, (5975, 5): 131, (60480, 2): 180}
    assert {place: operating_class(bss_on(*place)) for place in classes} == classes


@pytest.mark.parametrize(
    ("freq_mhz", "lesser", "radio"),
    [
        (2437, Capabilities(4, 20, 2), "80211n"),
        (2437, Capabilities(5, 20, 2), "80211n"),
        (5180, Capabilities(5, 80, 1), "80211ac"),
        (5975, Capabilities(6, 160, 2), "80211ax"),
    ],
)
def test_a_rate_is_that_of_daa_solve_for_the_lesser_end(freq_mhz, lesser, radio):
    best, model = Capabilities(6, 160, 4), choose_radio(radio, "rssi_dbm", lesser.width_mhz, lesser.streams)
    for ours, theirs in ((best, lesser), (lesser, best)):
        ap = replace(bss_on(freq_mhz, 1), capabilities=ours)
        assert all(rate_mbps(dbm, ap, theirs) == model.rate_from_rssi(dbm) for dbm in range(-82, -29))
        assert 0 < rate_mbps(-105, ap, theirs) < 20


@pytest.mark.parametrize(
    ("freq_mhz", "more", "span"),
    [
        (2437, "", (2427, 2447)),
        (2437, "secondary_channel=-1", (2407, 2447)),
        (2437, "secondary_channel=1", (2427, 2467)),
        (5220, "secondary_channel=1\nvht_oper_chwidth=1", (5170, 5250)),
        (5220, "state=DFS", None),
        (60480, "", None),
    ],
)
def test_the_frequencies_that_a_radio_occupies(freq_mhz, more, span):
    assert bss_on(freq_mhz, 1, more).span == span


@given(st.sampled_from(list(EVENTS)).flatmap(damaged) | st.text())
def test_a_damaged_event_is_dropped_or_makes_sense(text):
    event = parse_event(text)
    assert getattr(event, "signal_dbm", None) is None or -110 < event.signal_dbm < 0
    assert getattr(event, "mac", "") in text


NEAR = REPORT.replace("045eff", "0478ff").replace(" 7328", " 7634")


def steered_on(status, config, entry, report):
    """Two stations that download on one AP and report a second, until they have been asked to move."""
    steerer, other = Steerer(SteeringPolicy(apply=True), 0), Hostapd(ApRadio(Air(), 52, vht=True), "other")
    other.bssid = EVENTS[REPORT].bssid
    for address, replies in (
        ("ap", (status, config)),
        ("other", map(other.answer, ("STATUS", "GET_CONFIG"))),
    ):
        with contextlib.suppress(ReplyError):
            steerer.reached(0, address, "", parse_bss(*replies), can_request=True)
    for now in range(2, 24, 2):
        for address in steerer.site.bsses:
            for mac in (MAC, "0a:00:00:00:00:02") if address == "ap" else ():
                text = entry.replace(MAC, mac).replace("tx_bytes=900", f"tx_bytes={now * 40_000_000}")
                with contextlib.suppress(ReplyError):
                    steerer.site.enter(now, address, parse_entry(text), now)
            steerer.site.table_read(now, address, set(steerer.site.stations))
        steerer.on_event(now, "ap", parse_event(report))
        steerer.advance(now)
        while steerer.unsolved:
            steerer.solved(now, daa.solve(steerer.unsolved).association)
    return steerer


def test_sound_replies_take_the_core_from_a_scan_to_a_move():
    last = steered_on(STATUS, CONFIG, ENTRY, NEAR).orders[-1].request
    assert (type(last), last.mac, last.target.channel) == (TransitionRequest, MAC, 52)


@given(damaged(STATUS), damaged(CONFIG), damaged(ENTRY), damaged(NEAR))
def test_damaged_replies_leave_finite_figures_and_well_formed_commands(status, config, entry, report):
    steerer = steered_on(status, config, entry, report)
    assert all(0 <= ap["airtime"] <= 1 and 0 <= ap["load"] < 1e6 for ap in view(steerer, 22)["aps"])
    for order in steerer.orders:
        assert re.fullmatch(r"(REQ_BEACON|BSS_TM_REQ)( [0-9a-z_:=,]+){2,5}", order.request.command())


@given(st.sampled_from([STATUS, ENTRY, "OK\n", "17", ""]), st.booleans(), st.integers(1, 50))
def test_hostapd_cli_is_understood_however_its_output_is_cut(reply, echoes, size):
    transcript, (early, late) = Transcript(), (REPORT, f"<3>AP-STA-CONNECTED {MAC}")
    command, mark = transcript.type("STATUS").splitlines(keepends=True)
    output = (
        f"> {command * echoes}{early}\n{reply}> {late}\n{mark * echoes}Unknown command '{mark.strip()}'\n> "
    )
    results = [transcript.read(output[k : k + size]) for k in range(0, len(output), size)]
    assert [event for events, _ in results for event in events] == [early, late]
    assert [got for _, got in results if got is not None] == [reply]


@given(st.lists(st.text(" >\r\n<3'A1") | st.text()))
def test_other_output_is_never_taken_for_a_reply(pieces):
    transcript = Transcript()
    transcript.type("PING")
    assert all(transcript.read(piece)[1] is None for piece in pieces)


def test_endless_output_ends_the_link():
    with pytest.raises(LinkError):
        Transcript().read("x\n" * 40_000)
