"""The terminal, the metrics and the recording."""

import io
import re
import threading
from itertools import groupby

import pytest
from prometheus_client import generate_latest
from rich.console import Console

import daa
from common.errors import InputError
from daa import limits
from daa.dashboard.steering import SteeringMetrics
from daa.inputs.site.inventory import read_inventory
from daa.steering.reporting.output import BackgroundWriter, explain
from daa.steering.reporting.record import Recording
from daa.steering.reporting.terminal import live_view


@pytest.fixture
async def steered(rig):
    """One has moved and one has refused."""
    home, _ = (rig.ap(name=name, ssid=b"[red]\x1b[2J") for name in ("=hall", "attic"))
    rig.phones(1, home, manner="refuses")
    rig.phones(1, home, elsewhere_dbm=-70)
    await rig.start().run(35)
    return rig


def shown(state, width, height):
    console = Console(file=io.StringIO(), width=width, height=height)
    console.print(live_view(state, [], console))
    return console.file.getvalue()


async def test_the_terminal_shows_who_hears_whom_and_each_move_with_its_reason(steered):
    text = shown(steered.view, 160, 40)
    assert re.search(r"0a:00:00:00:00:01 .* backed off: refused +\*=hall -50  attic -60", text)
    assert re.search(
        r"=hall > attic .* refused +it finds the target unsuitable; =hall has a load of 200%", text
    )
    assert re.search(r"0a:00:00:00:00:02 +=hall > attic .* moved", text)
    assert r"[red]\x1b[2J" in text


async def test_a_narrow_terminal_cuts_no_level_no_reason_and_no_remedy(steered):
    trouble = {"address": "ssh://root@hall", "problem": 70 * "x", "remedy": "give the AP your key"}
    for width in range(66, 81):
        text = shown(steered.view | {"troubles": [trouble]}, width, 24)
        assert {" -50", " -70"} <= set(re.findall(r" -\d*", text)) <= {" -50", " -60", " -70"}
        assert "=hall has a load of 200% and attic of 0%, at -70 dBm" in text
        assert "your key" in " ".join(text.split())


@pytest.mark.parametrize("width", [80, 160])
async def test_the_terminal_and_the_metrics_show_own_and_shared_airtime_apart(rig, width):
    one, two = rig.ap(36), rig.ap(36)
    rig.phones(1, one, demand_mbps=13.75), rig.phones(1, two, demand_mbps=5.5)
    await rig.start().run(15)
    text = shown(rig.view, width, 24)
    assert re.search(r"airtime +own +shared +load +state +shares with", text)
    assert re.search(r"ap1 +36 +1 +70% +50% +20% +#+=+\.+ +\d+% +busy +ap2", text)
    metrics = generate_latest(SteeringMetrics(rig.steerer, rig.loop.time())).decode()
    assert float(re.search(r'shared_airtime{ap="ap2"} (.*)', metrics)[1]) == pytest.approx(0.5, abs=0.01)


async def test_a_large_site_fits_a_small_terminal(steered):
    state = steered.view
    text = shown(state | {key: 100 * state[key] for key in ("aps", "clients", "moves")}, 80, 24)
    assert len(text.splitlines()) <= 24
    assert text.count(" more") >= 3


async def test_the_status_never_denies_a_move_that_is_about_to_be_advised(rig):
    home, *_ = rig.ap(36), rig.ap(6), rig.ap(149)
    rig.phones(4, home)
    said = []
    await rig.start(apply=False).run_until(lambda: said.append(rig.view["status"]) or rig.view["advice"])
    assert [status.split()[0] for status, _ in groupby(said)] == [
        "Connecting.", "Measuring.", "Asking", "Working", "Some"
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("radios", "policy", "said"),
    [
        (2, {}, "No AP is busier than 60%"),
        (2, {"ssids": ("Home",)}, "--ssid and --inventory leave no AP"),
        (1, {}, "Only one radio"),
        (0, {}, "No AP is in reach"),
    ],
)
async def test_the_log_says_once_why_nothing_happens(rig, radios, policy, said):
    for _ in range(radios):
        rig.ap()
    lines = []
    explaining = rig.loop.create_task(explain(rig.start(**policy).steerer, lines.append))
    await rig.run(60)
    explaining.cancel()
    assert [line.text[: len(said)] for line in lines] == [said]


async def test_an_ap_that_cannot_steer_is_named_without_check(rig):
    home, _ = rig.ap(lacks=("BSS_TM_REQ",)), rig.ap()
    rig.phones(4, home)
    await rig.start().run(30)
    (warning,), (trouble,) = (
        [line for line in rig.log_lines if line.fields["event"] == "lack"],
        rig.view["troubles"],
    )
    assert "install a full hostapd" in warning.text and "install a full hostapd" in trouble["remedy"]
    assert not rig.air.frames


async def test_metrics_count_outcomes_and_hold_no_address(rig, three, tmp_path):
    (tmp_path / "aps.csv").write_text("bssid\n" + "".join(f"{bss.bssid}\n" for bss in three))
    rig.phones(3, three[0], manner="refuses")
    await rig.start(inventory=read_inventory(tmp_path / "aps.csv")).run(16)
    text = generate_latest(SteeringMetrics(rig.steerer, rig.loop.time())).decode()
    assert 'daa_steer_outcomes_total{outcome="refused"} 1.0' in text
    assert 'daa_steer_outcomes_total{outcome="moved"} 0.0' in text
    assert 'daa_steer_ap_clients{ap="ap1"} 3.0' in text
    assert not re.search("[0-9a-f]{2}:[0-9a-f]{2}", text)


async def test_a_recording_is_a_trace_that_solve_reads_and_is_added_to(steered, tmp_path):
    path = tmp_path / "trace.csv"
    for _ in range(2):
        recording = Recording(path)
        recording.add(steered.steerer.snapshot, 1_700_000_000)
        recording.close()
    trace = daa.load(path)
    assert len(trace.slots) == 2
    homes = {"0a:00:00:00:00:01": "'=hall", "0a:00:00:00:00:02": "attic"}
    assert trace.slots[1].current == trace.slots[1].pinned == homes
    busiest = max(ap["airtime"] for ap in steered.view["aps"])
    assert daa.solve(trace).slots[1].max_utilization == pytest.approx(busiest, abs=1e-3)
    assert path.stat().st_mode & 0o077 == 0


async def test_a_recording_names_its_format_and_one_that_does_not_is_still_added_to(steered, tmp_path):
    path = tmp_path / "trace.csv"
    Recording(path).close()
    title, header = path.read_text().splitlines()
    assert title == "# daa steer recording, format 2"
    path.write_text(f"# daa steer recording, format 3\n{header}\n")
    with pytest.raises(InputError, match="has format 3, and this release of daa knows formats up to 2"):
        Recording(path)

    path.write_text(
        "slot,client,ap,rssi_dbm,rate_mbps,demand_mbps,current,pinned\n"
        "7,0a:00:00:00:00:09,attic,-50.0,25.000000,5.000000,yes,\n"
    )
    recording = Recording(path)
    recording.add(steered.steerer.snapshot, 1_700_000_000)
    recording.close()
    assert [len(slot.clients) for slot in daa.load(path).slots] == [1, 2]


async def test_solve_finds_the_shared_channel_of_a_recording(rig, tmp_path):
    one, two, _ = rig.ap(36), rig.ap(36), rig.ap(44)
    rig.phones(1, one, demand_mbps=13.75), rig.phones(1, two, demand_mbps=5.5)
    await rig.start(apply=False).run(15)
    recording = Recording(tmp_path / "trace.csv")
    for slot in (1, 2):
        recording.add(rig.steerer.snapshot, slot)
    recording.close()
    (network, _) = daa.load(recording.path).slots
    loads = network.loads(network.links_for(network.current))
    assert dict(zip(network.aps, loads, strict=True)) == pytest.approx(
        {"ap1": 0.7, "ap2": 0.7, "ap3": 0}, abs=0.01
    )


async def test_a_recorded_station_is_fixed_where_it_was_in_each_slot(rig, three, tmp_path):
    (phone,) = rig.phones(1, three[0], btm=False)
    recording = Recording(tmp_path / "trace.csv")
    rig.start()
    for slot, bss in enumerate(three):
        phone.join(bss)
        await rig.run(5)
        phone.probe()
        recording.add(rig.steerer.snapshot, slot)
    recording.close()
    assert [slot.pinned for slot in daa.load(recording.path).slots] == [
        {phone.mac: bss.name} for bss in three
    ]


async def test_a_recording_overwrites_nothing_and_stops_at_the_limit(steered, tmp_path, monkeypatch):
    (tmp_path / "survey.csv").write_text("name,hall\n")
    with pytest.raises(InputError, match="not a recording"):
        Recording(tmp_path / "survey.csv")
    assert (tmp_path / "survey.csv").read_text() == "name,hall\n"
    monkeypatch.setattr(limits, "MAX_SLOTS", 1)
    recording = Recording(tmp_path / "trace.csv")
    recording.add(steered.steerer.snapshot, 1)
    with pytest.raises(InputError, match="as large as"):
        recording.add(steered.steerer.snapshot, 2)
    recording.close()


def test_output_that_nobody_reads_holds_up_nothing():
    writer, stuck, done = BackgroundWriter(2), threading.Event(), []
    writer.do(stuck.wait)
    for number in range(100):
        writer.do(lambda number=number: done.append(number))
    stuck.set()
    writer.close()
    assert done in ([0], [0, 1])
