"""`--check`."""

import pytest


def found(report, grade):
    findings = [*report.site, *(finding for ap in report.aps for finding in ap.findings)]
    return " | ".join(f"{each.text}: {each.remedy}" for each in findings if each.grade == grade)


async def test_a_sound_site_passes_and_no_station_hears_of_it(rig, three):
    rig.phones(2, three[0])
    rig.phones(1, three[0], btm=False)
    report = await rig.check([rig.folder, three[0].path])
    assert (len(report.aps), report.faults, found(report, "note")) == (3, 0, "")
    assert "3 stations, 2 with 802.11v" in found(report, "ok")
    assert not rig.air.frames


@pytest.mark.parametrize(
    ("second", "grade", "words"),
    [
        ({"lacks": ("BSS_TM_REQ",)}, "FIX", "cannot ask a station to move (802.11v): install a full hostapd"),
        ({"lacks": ("STA-FIRST", "STA-NEXT")}, "FIX", "in place of wpad-basic"),
        ({"lacks": ("STATUS",)}, "FIX", "give the socket of an AP's interface"),
        ({"bssid": "02:00:00:00:00:00"}, "FIX", "has the same BSSID"),
        ({"ssid": b"other"}, "FIX", "no two radios share an SSID"),
        ({"key_mgmt": ""}, "note", "have other security"),
        ({"lacks": ("REQ_BEACON",)}, "note", "only probe requests"),
        ({"rrm": False}, "note", "ieee80211k"),
        ({"channel": 36}, "note", "channel 36 overlaps that of ap2"),
    ],
)
async def test_each_lack_is_named_with_its_remedy(rig, second, grade, words):
    rig.ap(), rig.ap(**second)
    assert words in found(await rig.check(), grade)


@pytest.mark.parametrize(
    ("options", "grade", "words"),
    [
        ({"btm": False}, "note", "bss_transition=1"),
        ({"overrides": {"signal": 70}}, "FIX", "no signal in dBm"),
        ({"overrides": {"rx_bytes": None}}, "FIX", "counts no bytes"),
    ],
)
async def test_what_the_station_table_gives_away(rig, three, options, grade, words):
    rig.phones(2, three[0], **options)
    assert words in found(await rig.check(), grade)


async def test_addresses_that_lead_nowhere(rig, three, tmp_path):
    (tmp_path / "steer.toml").touch()
    three[0].mute, three[1].state = True, "DFS"
    report = await rig.check(
        [tmp_path / "gone", tmp_path, tmp_path / "steer.toml", three[0].path, three[1].path]
    )
    texts = [ap.findings[0].text for ap in report.aps]
    for text, words in zip(
        texts, ("no such file", "no control socket", "not a socket", "not answer", "DFS"), strict=True
    ):
        assert words in text


async def test_an_ssid_that_is_not_measured_or_not_there(rig, three):
    rig.ap(radio=three[0].radio, ssid=b"guest")
    assert "also carries ap4" in found(await rig.check([bss.path for bss in three]), "note")
    assert "the APs have 'guest', 'home'" in found(await rig.check(ssids=("Home",)), "FIX")
