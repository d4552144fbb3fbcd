"""The page in headless Chromium, over real agents."""

import os
import re
import shutil
import subprocess
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect, sync_playwright

import daa
from tests.dashboard.harness import HOSTILE, dashboard, serve, until, write_links
from tests.deploy.running import DAA, deploy, free_ports, start_bundle
from tests.deploy.running import write_links as write_rows

pytestmark = pytest.mark.browser
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser):
    page = browser.new_page(viewport={"width": 1280, "height": 800})
    problems = []
    page.on("pageerror", problems.append)
    page.on("console", lambda line: "Content Security Policy" in line.text and problems.append(line.text))
    page.on("request", lambda sent: sent.url.startswith("http://127.0.0.1:") or problems.append(sent.url))
    yield page
    page.close()
    assert problems == []


def expect_settled(page, maximum, served):
    expect(page.locator("#maximum b")).to_have_text(maximum)
    expect(page.locator("#served b")).to_have_text(served)
    expect(page.locator("#phase")).to_have_text("Settled")


def test_it_converges_loses_an_ap_and_recovers(page, tmp_path):
    # Total loss holds back any result until the page has seen how things start.
    with dashboard(tmp_path, write_links(tmp_path / "links.csv"), "--drop", 1) as site:
        page.goto(site.url)
        expect(page.locator("#loss-value")).to_have_text("100%")
        expect(page.locator("#phase")).not_to_have_text("Settled")
        page.get_by_label("Message loss").fill("0")
        expect_settled(page, "40.0%", "6")
        expect(page.locator("#baseline b")).to_have_text("76.0%")
        expect(page.locator("#rounds")).to_contain_text("40.0%")
        expect(page.locator("#background-key")).to_be_hidden()
        expect(page.locator(".sharing:visible")).to_have_count(0)
        expect(page.locator("#prices path.line")).to_have_count(3)
        expect(page.locator("#map-title")).to_have_text("Graph of links")

        page.get_by_role("button", name="Kill north").click()
        expect_settled(page, "47.0%", "5")
        expect(page.locator("#loads tr.down")).to_contain_text("north")
        expect(page.locator("#log")).to_contain_text("AP north was killed")
        page.get_by_label("Find a client").fill("a")
        expect(page.locator("#why")).to_have_text("Unserved: its APs are dead.")

        page.get_by_role("button", name="Restart north").click()
        expect(page.locator("#why")).to_contain_text("On north")
        expect_settled(page, "40.0%", "6")

        page.get_by_role("button", name="Kill coordinator").click()
        expect(page.locator("#leader")).to_have_text("coordinator down · led by north")

        site.stop()
        expect(page.locator("#phase")).to_have_text("Disconnected")


def test_a_page_that_is_opened_late_shows_the_earlier_handovers(page, tmp_path):
    with dashboard(tmp_path, write_links(tmp_path / "links.csv")) as site:
        site.result()
        site.control({"agent": "ap:north", "running": False})
        site.result(failed=["north"])
        page.goto(site.url)
        expect(page.locator("#timeline rect.moves").first).to_be_visible()


def test_a_page_on_a_running_deployment_has_its_past_and_the_inventorys_background(page, tmp_path):
    links, inventory = write_links(tmp_path / "links.csv"), tmp_path / "inventory.csv"
    inventory.write_text("ap,background\nnorth,0\neast,30%\nsouth,0\n")
    options = ("--target=systemd", "--port", free_ports(5), "--inventory", inventory, "--tolerance=0")
    etc = deploy(links, tmp_path / "site", *options) / "hosts/localhost/etc"
    with ExitStack() as stack:
        words = ("monitor", "--settings", etc / "monitor.toml", "--http=127.0.0.1:0")
        monitor = stack.enter_context(serve(tmp_path, *words))
        page.goto(monitor.url)
        expect(page.locator("#rounds")).to_contain_text("No price round")
        page.goto("about:blank")
        agents = start_bundle(etc, stack)
        best = daa.solve(daa.load(links, inventory=inventory), algorithm="exact").max_utilization
        until(lambda: monitor.json("/result").get("max_utilization") == pytest.approx(best))
        saved = tmp_path / "result.json"
        saved.write_text(subprocess.check_output([*DAA, "status", "--json", "--url", monitor.url], text=True))
        assert daa.Result.from_json(saved.read_text()).background == {"east": 0.3}
        subprocess.run([*DAA, "verify", links, saved], check=True)
        assert 'daa_ap_background{ap="east"} 0.3' in monitor.request("/metrics").text

        agents["ap-north"].stop()
        after = monitor.result(failed=["north"])["max_utilization"]
        page.goto(monitor.url)
        expect_settled(page, f"{after:.1%}", "5")
        expect(page.locator("#timeline rect.moves").first).to_be_visible()
        hatched = page.locator("#loads tr", has=page.locator(".background:visible"))
        expect(hatched.locator(".name")).to_have_text(["east"])
        expect(page.locator("#background-key")).to_be_visible()


def test_an_ap_named_with_html_stays_text(page, tmp_path):
    with dashboard(tmp_path, write_links(tmp_path / "links.csv", HOSTILE)) as site:
        page.goto(site.url)
        expect_settled(page, "40.0%", "6")
        expect(page.locator("#loads .name")).to_have_text(["north", HOSTILE, "south"])
        page.get_by_label("Find a client").fill("c")
        expect(page.locator("#links .name").first).to_have_text(HOSTILE)
        expect(page.locator("#why")).to_contain_text(f"On {HOSTILE}")
        page.get_by_role("button", name="Close").click()
        page.get_by_role("button", name=f"Kill {HOSTILE}").click()
        expect(page.locator("#log")).to_contain_text(f"AP {HOSTILE} was killed")
        expect(page.locator("main img")).to_have_count(0)
        assert page.title() == "daa"


def test_own_and_shared_airtime_are_apart_and_the_busiest_names_whom_it_shares_with(page, tmp_path):
    links, pairs = tmp_path / "links.csv", tmp_path / "pairs.csv"
    write_rows(links, [("a", "north", 0.4), ("b", HOSTILE, 0.2)])
    write_rows(pairs, [("north", HOSTILE, 0.5)], ("ap", "other", "share"))
    with dashboard(tmp_path, links, "--contention", pairs) as site:
        page.goto(site.url)
        expect_settled(page, "50.0%", "2")
        expect(page.locator("#loads td.sharing:visible")).to_have_text(["40.0%", "10.0%", "20.0%", "20.0%"])
        expect(page.locator("#shares-with")).to_have_text(f"The busiest, north, loses 10.0% to {HOSTILE}.")
        expect(page.locator("main img")).to_have_count(0)


def test_a_click_on_the_map_selects_a_client_at_any_width(page, tmp_path):
    links = tmp_path / "links.csv"
    links.write_text(
        "client,ap,utilization,client_x,client_y,ap_x,ap_y\nmid,west,0.1,0,0,-5,-5\nmid,east,0.2,0,0,5,5\n"
    )
    with dashboard(tmp_path, links) as site:
        page.goto(site.url)
        expect_settled(page, "10.0%", "1")
        for width in (1280, 380):
            page.set_viewport_size({"width": width, "height": 800})
            page.locator("#map").click()
            expect(page.locator("#client-name")).to_be_visible()
            expect(page.locator("#links tr")).to_have_text(
                [re.compile("west.*10.0%"), re.compile("east.*20.0%")]
            )
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            page.keyboard.press("Escape")
            expect(page.locator("#client")).to_be_hidden()
