"""Replies and events: what they mean, and that no damage to one does harm."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daa.steering.hostapd.commands import beacon_request, operating_class, transition_request
from daa.steering.hostapd.events import Answer, BeaconReport, Changed, Joined, Probe, parse_event
from daa.steering.hostapd.link import LinkError
from daa.steering.hostapd.replies import Abilities, ReplyError, parse_bss, parse_entry
from daa.steering.hostapd.transcript import Transcript
from daa.steering.policy import Policy
from daa.steering.rates import rate_mbps
from daa.steering.steerer import Steerer
from daa.steering.view import view
from tests.steering.standin import Air, Hostapd, Phone, Radio

MAC = "0a:00:00:00:00:01"
REPORT = f"<3>BEACON-RESP-RX {MAC} 1 00 732800000000000000003200045eff020000000100000000000002020100"
EVENTS = {
    REPORT: BeaconReport(MAC, "02:00:00:00:01:00", 40, -63),
    f"<3>BEACON-RESP-RX {MAC} 1 04 ": None,
    f"<3>RX-PROBE-REQUEST sa={MAC} signal=-60": Probe(MAC, -60),
    f"<3>AP-STA-CONNECTED {MAC}": Joined(MAC),
    f"<3>AP-STA-CONNECTED {MAC} auth_alg=ft": Joined(MAC),
    f"<3>AP-STA-CONNECTED {MAC}1": None,
    f"<3>BSS-TM-RESP {MAC} status_code=7 bss_termination_delay=0": Answer(MAC, 7),
    f"<3>BSS-TM-RESP {MAC} dialog_token=1 status_code=0 bss_termination_delay=0": Answer(MAC, 0),
    "<3>CTRL-EVENT-TERMINATING ": Changed(),
}

_AP = Hostapd(Radio(Air(lambda: 100.0), 36, vht=True), "ap")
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
    ("fields", "abilities"),
    [
        ("[WMM]\n", Abilities(3, 20, 1)),
        ("[HT]\nht_caps_info=0x006f\nht_mcs_bitmask=ffff0000000000000000\n", Abilities(4, 40, 2)),
        ("[HT][VHT]\nvht_caps_info=0x0f8259b2\nrx_vht_mcs_map=fffe\n", Abilities(5, 80, 1)),
        ("[HT][VHT][HE]\nvht_caps_info=0x0f8259b6\nrx_vht_mcs_map=ffea\n", Abilities(6, 160, 3)),
    ],
)
def test_a_stations_abilities(fields, abilities):
    assert parse_entry(f"{MAC}\nflags={fields}").abilities == abilities


def test_a_user_name_cannot_forge_a_field():
    entry = parse_entry(
        f"{MAC}\nflags=[AUTH]\ndot1xAuthSessionUserName=x\nflags=[AUTHORIZED]\nsignal=-9\nsignal=-70\n"
    )
    assert (entry.authorized, entry.signal_dbm) == (False, -70)


@given(st.binary(min_size=1, max_size=32))
def test_any_ssid_is_read_exactly_and_travels_only_as_hex(ssid):
    bss = Hostapd(Radio(Air(), 36), "ap", ssid)
    assert parse_bss(bss.answer("STATUS"), bss.answer("GET_CONFIG")).ssid == ssid
    assert bytes.fromhex(beacon_request(MAC, ssid, 115, [36], active=True).split(" ", 2)[2])[15:-3] == ssid


def test_the_commands_are_those_that_real_stations_followed():
    assert beacon_request(MAC, b"lab", 115, [40], active=True).endswith(
        " 73280000320001ffffffffffff00036c6162020100"
    )
    assert transition_request(MAC, bss_on(5220, 44)) == (
        f"BSS_TM_REQ {MAC} pref=1 abridged=1 valid_int=200 neighbor={_AP.bssid},0x0007,115,44,4,0301ff"
    )


def test_each_band_has_its_operating_class():
    classes = {(2437, 6): 81, (5180, 36): 115, (5320, 64): 118, (5500, 100): 121, (5745, 149): 124}
    classes |= {(5825, 165): 125, (5975, 5): 131, (60480, 2): 180}
    assert {place: operating_class(bss_on(*place)) for place in classes} == classes


@pytest.mark.parametrize(
    ("freq_mhz", "abilities", "nominal_mbps"),
    [(2437, Abilities(4, 20, 2), 130), (5180, Abilities(5, 80, 2), 780), (5975, Abilities(6, 160, 2), 2402)],
)
def test_a_rate_follows_the_standards_tables_and_the_lesser_end(freq_mhz, abilities, nominal_mbps):
    best = Abilities(6, 160, 4)
    rates = [rate_mbps(dbm, freq_mhz, best, abilities) for dbm in range(-100, -29)]
    assert rates[-1] == pytest.approx(0.65 * nominal_mbps, rel=1e-3)
    assert rates == sorted(rates) and 0 < rates[0] < 15
    assert rate_mbps(-30, freq_mhz, abilities, best) == rates[-1]


@given(st.sampled_from(list(EVENTS)).flatmap(damaged) | st.text())
def test_a_damaged_event_is_dropped_or_makes_sense(text):
    event = parse_event(text)
    assert getattr(event, "signal_dbm", None) is None or -110 < event.signal_dbm < 0
    assert getattr(event, "mac", "") in text


@given(damaged(STATUS), damaged(CONFIG), st.lists(damaged(ENTRY), min_size=3, max_size=3), damaged(REPORT))
def test_damaged_replies_leave_the_core_running_with_finite_figures(status, config, entries, event):
    steerer = Steerer(Policy(apply=True, above=0), 0)
    try:
        bss = parse_bss(status, config)
    except ReplyError:
        bss = parse_bss(STATUS, CONFIG)
    steerer.reached(0, "ap", "", bss, can_request=True)
    for now, entry in zip((2, 4, 6), entries, strict=True):
        with contextlib.suppress(ReplyError):
            steerer.site.enter(now, "ap", parse_entry(entry), now)
        steerer.site.table_read(now, "ap", set(steerer.site.stations))
        steerer.on_event(now, "ap", parse_event(event))
        steerer.advance(now)
    (ap,) = view(steerer, 6)["aps"]
    assert 0 <= ap["airtime"] <= 1 and 0 <= ap["load"] < 1e6
    assert not steerer.orders
    assert transition_request(MAC, bss).count(" ") == 5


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
