"""The page of `daa steer` in headless Chromium."""

import asyncio
import contextlib
import threading

import pytest
from playwright.sync_api import expect

from tests.dashboard.harness import HOSTILE, serve
from tests.dashboard.test_browser import browser, page  # noqa: F401
from tests.steering.standin import Air, ApRadio, Hostapd, Phone

pytestmark = pytest.mark.browser


@contextlib.contextmanager
def on_the_air(air, folder):
    """Playwright keeps this thread, so the stand-in answers from another."""
    loop = asyncio.new_event_loop()
    for number, bss in enumerate(air.bsses.values()):
        loop.call_soon(bss.start, folder / f"ap{number}")
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    try:
        yield loop.call_soon_threadsafe
    finally:
        for bss in air.bsses.values():
            loop.call_soon_threadsafe(bss.stop)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def steer(tmp_path, sockets, *words):
    return serve(tmp_path, "steer", sockets, "--dashboard", "--http", "127.0.0.1:0", *words)


def test_it_shows_who_hears_whom_each_move_and_what_is_wrong(page, sockets, tmp_path):  # noqa: F811
    air = Air()
    attic, hall, shed = aps = [
        Hostapd(ApRadio(air, channel), name) for channel, name in ((36, "attic"), (40, "hall"), (44, "shed"))
    ]
    for manner, levels in (("refuses", (-55, -50, -80)), ("obeys", (-72, -50, -81))):
        Phone(air, dict(zip(air.radios, levels, strict=True)), manner=manner).join(hall, ago_s=100)
    stubborn, willing = air.phones

    with on_the_air(air, sockets) as call, steer(tmp_path, sockets, "--apply") as site:
        page.goto(site.url)
        expect(page.locator("#phase")).to_have_text("Steering")
        expect(page.locator("#moved b")).to_have_text("1")
        assert willing.bss is attic
        expect(page.locator("#unmoved span")).to_have_text("1 refused")
        moved, refused = (page.locator("#moves li", has_text=each.mac) for each in (willing, stubborn))
        expect(moved.locator(".tag")).to_have_text("moved")
        expect(moved).to_contain_text("hall has a load of 200% and attic of 0%, at -72 dBm")
        expect(refused).to_contain_text("hall → attic: it finds the target unsuitable")

        expect(page.locator("#hearing-head .name")).to_have_text([bss.name for bss in aps])
        row = page.locator("#hearing tr", has_text=stubborn.mac)
        for kind, level in ((".usable", "-55"), (".own", "-50"), (":not(.usable, .own)", "-80")):
            expect(row.locator(f".level{kind}")).to_have_text(level)
        expect(row).to_contain_text("backed off: refused")
        page.get_by_label("Find a client or an AP").fill("ATTIC")
        expect(page.locator("#hearing th")).to_have_text([willing.mac])

        call(shed.stop)
        expect(page.locator("#troubles")).to_contain_text("start hostapd")
        expect(page.locator("#loads .name")).to_have_text(["attic", "hall"])
        assert site.stop()[0] == 0
        expect(page.locator("#phase")).to_have_text("Disconnected")


def test_it_shows_own_and_shared_airtime_and_whom_a_busy_ap_shares_with(page, sockets, tmp_path):  # noqa: F811
    air = Air()
    attic, hall = (Hostapd(ApRadio(air, 36), name) for name in ("attic", HOSTILE))
    for bss, demand_mbps in ((attic, 13.75), (hall, 5.5)):
        Phone(air, dict.fromkeys(air.radios, -50), demand_mbps).join(bss, ago_s=100)

    with on_the_air(air, sockets), steer(tmp_path, sockets) as site:
        page.goto(site.url)
        expect(page.locator("#sharers")).to_contain_text(f"attic shares with {HOSTILE}.")
        expect(page.locator("#loads tr", has_text="attic").locator(".split")).to_have_text(["50%", "20%"])
        expect(page.locator("main img")).to_have_count(0)


def test_a_dry_run_of_a_large_site_fits_a_phone_and_names_stay_text(page, sockets, tmp_path):  # noqa: F811
    air = Air(one_room=False)
    crowded, free, *others = (
        Hostapd(ApRadio(air, 36 + 4 * (number % 4)), HOSTILE if number == 1 else f"ap{number}")
        for number in range(10)
    )
    for _ in range(2):
        Phone(air, {crowded.radio: -50, free.radio: -60}).join(crowded, ago_s=100)
    for bss in 30 * others:
        last = Phone(air, {bss.radio: -50}, demand_mbps=0).join(bss, ago_s=100)

    with on_the_air(air, sockets), steer(tmp_path, sockets) as site:
        page.set_viewport_size({"width": 390, "height": 800})
        page.goto(site.url)
        expect(page.locator("#phase")).to_have_text("Dry run")
        expect(page.locator("#moves .tag")).to_have_text(["advised"])
        expect(page.locator("#moves")).to_contain_text(f"ap0 → {HOSTILE}")
        expect(page.locator("#hearing tr").first).to_contain_text(f"{HOSTILE} -60")
        expect(page.locator("#hearing-note")).to_contain_text("The 200 busiest of 242 clients")
        page.get_by_label("Find a client or an AP").fill(last.mac)
        expect(page.locator("#hearing .own")).to_have_text(["ap9 -50"])
        expect(page.locator("main img")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert not air.sent("request")
