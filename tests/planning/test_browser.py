"""The pages in headless Chromium."""

import csv
import io
import re

import pytest

from daa.cli.main import main
from tests.dashboard.harness import HOSTILE
from tests.dashboard.test_browser import browser  # noqa: F401
from tests.planning.sites import EXAMPLE, building, files, plan
from tests.planning.test_pages import png

pytestmark = pytest.mark.browser

OVERLAPS = """map => {
    const boxes = [...map.querySelectorAll('.ap, .label')].map(each => each.getBoundingClientRect());
    const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 3
        && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3;
    return boxes.flatMap((a, i) => boxes.slice(0, i).filter(b => meet(a, b))).length;
}"""


@pytest.fixture
def show(browser):  # noqa: F811
    """Opens a file. It may fetch nothing, run nothing and break no policy."""
    page, problems = browser.new_page(viewport={"width": 1280, "height": 720}), []
    page.on("dialog", problems.append)
    page.on("console", lambda line: problems.append(line.text))
    page.on(
        "request",
        lambda sent: (
            sent.url.startswith("data:") or sent.is_navigation_request() or problems.append(sent.url)
        ),
    )

    def opened(path):
        page.goto(path.as_uri())
        return page

    yield opened
    page.close()
    assert problems == []


def is_on_first_screen(locator):
    box = locator.bounding_box()
    return box["y"] + box["height"] <= 720


def overflows(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")


def test_the_verdict_is_on_the_first_screen_and_the_page_fits_a_phone_and_paper(tmp_path, show):
    image = png(tmp_path / "plan.png", 40, 22)
    plan(*EXAMPLE, "--people", 300, "--report", tmp_path / "plan.html", "--floor-plan", image)
    page = show(tmp_path / "plan.html")
    assert page.locator("#verdict").inner_text().startswith("Not today. Yes after")
    assert is_on_first_screen(page.locator("#assumed"))
    assert [each.evaluate(OVERLAPS) for each in page.locator(".map").all()] == [0, 0]
    assert page.locator(".map use").first.bounding_box()["width"] > 300
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 3
    page.set_viewport_size({"width": 375, "height": 700})
    assert not overflows(page)


@pytest.mark.parametrize("placed", [True, False])
def test_hostile_names_stay_text(tmp_path, show, placed):
    def table(*rows):
        csv.writer(text := io.StringIO()).writerows(row if placed else row[:-3] for row in rows)
        return text.getvalue()

    one, other = f"{HOSTILE}</title></svg>", '"><script>alert(1)</script>' + "w" * 90
    links = [("client", "ap", "rssi_dbm", "client_x", "client_y", "floor")]
    links += [
        (f"p{k}", ap, -40 - 9 * (k != i), k, k, "") for k in (0, 1) for i, ap in enumerate((one, other))
    ]
    aps = [
        ("ap", "device", "channel", "x", "y", "floor"),
        (one, other, 36, 0, 0, one),
        (other, one, 36, 1, 1, one),
    ]
    found = plan(*files(tmp_path, table(*links), table(*aps)), "--report", tmp_path / "plan.html")
    page = show(tmp_path / "plan.html")
    assert page.locator("script, img").count() == 0
    assert page.locator("#changes bdi").first.inner_text() == found["changes"][0]["ap"]
    assert one in page.locator("figure" if placed else ".board").first.text_content()
    page.set_viewport_size({"width": 375, "height": 700})
    assert not overflows(page)


def test_a_thousand_radios(tmp_path, show, monkeypatch):
    monkeypatch.setattr("daa.planning.failures._STEERED_LINKS", 1)
    words = building(tmp_path, floors=10, columns=10, rows=5, places=500)
    plan(*words, "--max-changes", 0, "--report", tmp_path / "plan.html")
    page = show(tmp_path / "plan.html")
    assert (page.locator(".map").count(), page.locator(".map .ap").count()) == (10, 1000)
    assert sum(each.evaluate(OVERLAPS) for each in page.locator(".map").all()) == 0
    assert page.locator("#more-failures").is_hidden()
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 10

    assert main(["solve", *map(str, words), "--report", str(tmp_path / "result.html")]) == 0
    page = show(tmp_path / "result.html")
    assert is_on_first_screen(page.locator("#busiest"))
    assert page.locator(".map .ap").count() == 2000
